"""Our own store: writes, the guard, standing violations, and its directory's lock."""

import pickle
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import oxshex
import pyoxigraph
import pytest
import rdflib
from support import EX, PEOPLE, PERSONS, PREFIXES, PROJECT, command, in_store, local, python, validator, verdicts


def can_be_written_by_another_process(path):
    return command("update", "-l", path, "-u", "").returncode == 0


def pyoxigraph_can_open_in_another_process(path):
    return python("import pyoxigraph, sys; pyoxigraph.Store(sys.argv[1])", path).returncode == 0


def test_the_guard_refuses_each_kind_of_write(tmp_path):
    with oxshex.Store(tmp_path, validator=validator(), guard=PERSONS) as store:
        store.update("INSERT DATA { :ada a :P ; :name 'Ada' }")
        writes = [
            lambda: store.update("INSERT DATA { :ada :name 7 }"),
            lambda: store.update("DELETE WHERE { :ada :name ?name }", dry_run=True),
            lambda: store.load(text=PREFIXES + ":ada :knows :nobody ."),
            lambda: store.edit(remove=[(EX + "ada", EX + "name", rdflib.Literal("Ada"))]),
        ]
        for write in writes:
            with pytest.raises(oxshex.WriteRefused, match="ada") as refusal:
                write()
            assert verdicts(refusal.value.report) == {"ada": False}
        assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
        store.update("INSERT DATA { :a :b :c }", dry_run=True)
    with oxshex.Store(tmp_path, read_only=True) as store:
        assert len(store) == 2
        with pytest.raises(oxshex.StoreError, match="read-only"):
            store.update("CLEAR ALL")


def test_violations_and_verdicts_follow_the_writes():
    store = in_store(PEOPLE, validator=validator(), monitor=PERSONS)
    assert verdicts(store.violations()) == {"cy": False, "di": False}
    assert verdicts(store.violations(":Person", offset=1, limit=1)) == {"di": False}
    assert not store.validator.conforms(store, ":cy", ":Person")
    store.update("DELETE { ?s :knows ?o } WHERE { ?s :knows ?o FILTER(!shex:conforms(?o, :Person)) }")
    assert verdicts(store.violations()) == {"di": False}
    assert store.validator.conforms(store, ":cy", ":Person")
    with pytest.raises(oxshex.StoreError, match="no shape map"):
        oxshex.Store().violations()


def test_a_store_of_one_graph_writes_and_guards_it():
    store = oxshex.Store(validator=validator(), guard=PERSONS, graph=EX + "g")
    store.load(text=PREFIXES + ":ada a :P ; :name 'Ada' .")
    store.load(text=PREFIXES + ":bob a :P .", graph=EX + "h")
    store.edit(add=[pyoxigraph.Quad(*map(pyoxigraph.NamedNode, (EX + "a", EX + "b", EX + "c")))])
    assert [local(row.g) for row in store.query("SELECT ?g { GRAPH ?g { ?s ?p ?o } } ORDER BY ?g")] == list("gggh")
    with pytest.raises(oxshex.WriteRefused):
        store.update("INSERT DATA { :cy a :P }")


def test_a_failed_write_leaves_nothing():
    store, good = oxshex.Store(), (EX + "a", EX + "p", EX + "b")
    for bad in ("not an IRI", "_:a b", oxshex.Literal("a", language="not a tag"), oxshex.Literal("a", "a>b")):
        with pytest.raises(oxshex.DataError):
            store.edit(add=[good, (EX + "a", EX + "p", bad)])
    with pytest.raises(oxshex.DataError):
        store.load(text=PREFIXES + ":a :p :b . :broken")
    assert len(store) == 0


def test_rows_are_of_one_state_and_closing_ends_them(tmp_path):
    store = in_store(PEOPLE, path=tmp_path, validator=validator())
    rows, unread = (store.query("SELECT ?s { ?s a :P FILTER(shex:conforms(?s, :Person)) }") for _ in range(2))
    store.update("CLEAR ALL")
    assert sorted(local(row.s) for row in rows) == ["ada", "bob"]
    store.close()
    assert can_be_written_by_another_process(tmp_path)
    with pytest.raises(oxshex.QueryError, match="closed"):
        next(unread)
    with pytest.raises(oxshex.StoreError, match="closed"):
        len(store)


def test_threads_share_a_store():
    store = oxshex.Store(validator=validator(), guard=PERSONS)

    def write_and_read(number):
        store.update(f"INSERT DATA {{ :n{number} a :P ; :name 'N' }}")
        return store.validator.validate(store, PERSONS).conforms

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(write_and_read, range(40)))
    assert len(store) == 80


def test_a_mistake_in_the_guard_creates_no_store(tmp_path):
    with pytest.raises(oxshex.ShapeMapError):
        oxshex.Store(tmp_path / "store", validator=validator(), guard="{FOCUS a :P}@:Nobody")
    assert not (tmp_path / "store").exists()


def test_an_old_directory_is_upgraded_only_on_request(tmp_path):
    old = shutil.copytree(PROJECT / "integration-tests/fixtures/oxigraph-0.4", tmp_path / "old")
    with pytest.raises(oxshex.StoreError, match="upgrade=True"):
        oxshex.Store(old)
    assert len(oxshex.Store(old, upgrade=True)) > 0


def test_an_error_of_rocksdb_is_an_exception(tmp_path):
    in_store(PEOPLE, path=tmp_path).close()
    (tmp_path / "CURRENT").write_text("MANIFEST-999999\n")
    for read_only in (True, False):
        with pytest.raises(oxshex.StoreError, match="MANIFEST"):
            oxshex.Store(tmp_path, read_only=read_only)


@pytest.mark.parametrize("holder", [pyoxigraph.Store, oxshex.Store])
def test_opening_a_directory_keeps_the_lock_of_its_writer(holder, tmp_path):
    path = tmp_path / "store"
    writer = holder(str(path))
    writer.update(f"{PREFIXES} INSERT DATA {{ {PEOPLE} }}")
    with pytest.raises(oxshex.StoreError, match="in use"):
        oxshex.Store(path)
    with oxshex.Store(path, read_only=True) as reader:
        assert len(validator().validate(reader, PERSONS)) == 4
        reader.backup(tmp_path / "backup")
    with pytest.raises(oxshex.DataError, match="oxshex.Store"):
        validator().validate(path, PERSONS)
    assert len(oxshex.Store(tmp_path / "backup")) == 11
    assert not can_be_written_by_another_process(path) and not pyoxigraph_can_open_in_another_process(path)
    del writer
    assert can_be_written_by_another_process(path)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the locks for it")
@pytest.mark.parametrize("read_only", [True, False])
def test_pyoxigraph_cannot_open_what_we_have_open(read_only, tmp_path):
    in_store(PEOPLE, path=tmp_path).close()
    with oxshex.Store(tmp_path, read_only=read_only):
        with pytest.raises(OSError, match="lock"):
            pyoxigraph.Store(str(tmp_path))
        oxshex.Store(tmp_path, read_only=True).close()
        assert not pyoxigraph_can_open_in_another_process(tmp_path)
    assert len(pyoxigraph.Store(str(tmp_path))) == 11


def test_a_store_that_is_left_open_keeps_its_writes(tmp_path):
    script = """import oxshex, sys
store = oxshex.Store(sys.argv[1])
store.update('INSERT DATA { <a:a> <a:b> 1, 2 }')
rows = store.query('SELECT * { ?s ?p ?o }')
next(rows)"""
    run = python(script, tmp_path)
    assert (run.returncode, run.stderr, len(oxshex.Store(tmp_path))) == (0, "", 2)

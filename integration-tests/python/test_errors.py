"""Bad input is an exception with its place, and long work can be interrupted."""

import os
import signal
import threading
from contextlib import suppress

import oxshex
import pytest
from support import EX, KINDS, PEOPLE, PERSONS, PREFIXES, in_memory, in_store, python, validator

ENDLESS = "".join(f"?s{n} ?p{n} ?o{n} FILTER EXISTS {{ " for n in range(14)) + "FILTER(RAND() > 1)" + "}" * 14


def place(error):
    return error.value.file, error.value.line, error.value.column


def test_errors_carry_the_place(tmp_path):
    schema, data = tmp_path / "a.shex", tmp_path / "a.ttl"
    schema.write_text(PREFIXES + "\n:S { :p ] }")
    data.write_text(PREFIXES + "\n\n:a :b ] .")
    with pytest.raises(oxshex.SchemaError) as error:
        oxshex.Validator.from_file(schema)
    assert place(error) == (str(schema), 2, 9)
    with pytest.raises(oxshex.DataError) as error:
        validator().validate(data, PERSONS)
    assert place(error) == (str(data), 3, 7)
    with pytest.raises(oxshex.ShapeMapError, match="did you mean :Person") as error:
        validator().validate(in_memory(PEOPLE), "\n:ada@:Persn")
    assert error.value.line == 2
    with pytest.raises(oxshex.QueryError) as error:
        validator().query(in_memory(PEOPLE), "SELECT *\n{ ?s }")
    assert error.value.line == 2
    with pytest.raises(oxshex.DataError, match="missing.ttl") as error:
        validator().validate(tmp_path / "missing.ttl", PERSONS)
    assert place(error) == (None, None, None)


def test_a_spent_budget_is_no_verdict():
    hard = validator(":S { (:p [1 2 3] ; :p [2 3 4] | :p [1 4] {2}){2} }", matching_budget=1)
    data = in_memory(":a :p 1, 2, 3, 4 .")
    with pytest.raises(oxshex.LimitError, match="matching_budget"):
        hard.conforms(data, ":a", ":S")
    with pytest.raises(oxshex.LimitError):
        list(hard.query(data, "SELECT * { ?s :p 1 FILTER(shex:conforms(?s, :S)) }"))


def test_doubts_are_warnings_at_the_callers_line():
    with pytest.warns(oxshex.ShExWarning, match="occurs in no triple") as caught:
        assert not validator().conforms(in_memory(PEOPLE), ":adda", ":Person")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("expected", "call"),
    [
        (TypeError, lambda: oxshex.Validator(None)),
        (TypeError, lambda: validator().validate(7, PERSONS)),
        (TypeError, lambda: validator().conforms(in_memory(PEOPLE), 7)),
        (TypeError, lambda: oxshex.Store().edit(add=[(oxshex.Literal("a"), EX, EX)])),
        (ValueError, lambda: validator(threads=0)),
        (ValueError, lambda: validator(format="shacl")),
        (TypeError, lambda: oxshex.Validator("\ud800")),
        (ValueError, lambda: validator().validate(PREFIXES + PEOPLE, PERSONS)),
        (ValueError, lambda: validator().validate(in_memory(PEOPLE), PERSONS, graph="no> IRI")),
        (ValueError, lambda: validator().validate(in_memory(PEOPLE), PERSONS).serialize("pdf")),
        (ValueError, lambda: oxshex.infer(in_memory(PEOPLE), threshold=float("nan"))),
        (ValueError, lambda: oxshex.Endpoint("http://localhost/", timeout=-1)),
        (ValueError, lambda: oxshex.Store(guard=PERSONS)),
        (oxshex.DataError, lambda: oxshex.Witness.from_json("[" * 100_000)),
        (oxshex.DataError, lambda: oxshex.MemoryGraph.parse(b"\xff\x00\xfe")),
        (oxshex.ShapeMapError, lambda: validator().repair(in_memory(PEOPLE), "{FOCUS a :None}@:Person")),
        (oxshex.ShapeMapError, lambda: validator().witness(in_memory(PEOPLE), "{FOCUS a :None}@:Person")),
    ],
)
def test_a_wrong_argument_is_an_exception(expected, call):
    with pytest.raises(expected):
        call()


def test_deep_input_does_not_end_the_interpreter_even_on_a_small_stack():
    script = """import oxshex, threading
def attempt(call):
    try:
        call()
    except (oxshex.Error, ValueError, RecursionError):
        pass
def attempts():
    plain, data = oxshex.Validator('<a:S> {}'), oxshex.MemoryGraph.parse('<a:a> <a:p> 1 .')
    for depth in (60, 200, 50_000):
        term = '<<( <a:a> <a:p> ' * depth + '1' + ' )>>' * depth
        attempt(lambda: oxshex.Validator('<a:S> ' + '{ <a:p> ' * depth + '.' + '}' * depth).serialize('shexj'))
        attempt(lambda: list(plain.query(data, 'SELECT * ' + '{' * depth + '}' * depth)))
        attempt(lambda: plain.validate(data, term + '@<a:S>').serialize('json'))
        attempt(lambda: list(plain.query(oxshex.MemoryGraph.parse(f'<a:a> <a:p> {term} .'), 'SELECT * { ?s ?p ?o }')))
        attempt(lambda: oxshex.Store().update('INSERT { <a:a> <a:p> 1 } WHERE { FILTER(' + '1+' * depth + '1) }'))
    print('done')
threading.stack_size(512 << 10)
threading.Thread(target=attempts).start()"""
    run = python(script)
    assert (run.returncode, run.stdout) == (0, "done\n"), run.stderr


def interrupted(work):
    """The signal comes from a Python thread, which can only run while the work has released the GIL."""
    timer = threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            work()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("kind", KINDS)
def test_ctrl_c_ends_an_endless_query(kind):
    data = kind(PEOPLE)
    interrupted(lambda: list(validator().query(data, f"SELECT (COUNT(*) AS ?n) {{ {ENDLESS} }}")))
    assert validator().conforms(data, ":ada", ":Person")


def test_ctrl_c_ends_an_update_and_nothing_is_written():
    store = in_store(PEOPLE)
    count = f"SELECT (COUNT(*) AS ?n) {{ {ENDLESS} }}"
    interrupted(
        lambda: store.update(f"INSERT DATA {{ <a:a> <a:b> 1 }}; INSERT {{ <a:a> <a:b> ?n }} WHERE {{ {count} }}")
    )
    store.update("INSERT DATA { <a:a> <a:b> 2 }")
    assert len(store) == 12


def test_ctrl_c_ends_the_reading_of_an_endless_file(tmp_path):
    os.mkfifo(tmp_path / "endless.nt")

    def feed():
        with suppress(BrokenPipeError), open(tmp_path / "endless.nt", "wb", buffering=0) as pipe:
            while True:
                pipe.write(b"<a:a> <a:b> <a:c> .\n" * 1000)

    feeder = threading.Thread(target=feed)
    feeder.start()
    interrupted(lambda: validator().validate(tmp_path / "endless.nt", PERSONS))
    # It ends only once the reader has closed the file.
    feeder.join()

"""Runs the `pycon` blocks of the README and of docs/python.md, each page in one session."""

import doctest
import inspect
import re
import shutil

import oxshex
import pytest
from support import DATASETS, PROJECT


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_print_what_they_show(page, tmp_path, monkeypatch):
    shutil.copytree(DATASETS, tmp_path / "datasets")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```pycon\n(.*?)```", (PROJECT / page).read_text(), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert failed == 0 and attempted > 0


def test_the_package_has_docstrings_and_its_example_runs():
    assert doctest.testmod(oxshex) == (0, 4)
    for item in map(vars(oxshex).get, oxshex.__all__):
        members = [member for name, member in vars(item).items() if not name.startswith("_")]
        documented = [item, *(member for member in members if inspect.isfunction(member) or type(member) is property)]
        assert [each for each in documented if not each.__doc__] == []

"""What the tests of files share. They work in the current folder."""

import warnings
from pathlib import Path

import pytest

import nx_localspanner as nls
from nx_localspanner._cli import main

CASES = Path(__file__).parent / "cases"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edges(name, data="weight", **options):
    """Of a case or of a file here, which must be read without a warning."""
    with warnings.catch_warnings(action="error"):
        G = nls.read_graph(name if Path(name).exists() else CASES / name, **options)
    return sorted(G.edges(data=data))


def saved(content, name="g.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def command(*arguments):
    assert main.run(list(map(str, arguments))) == 0

"""The command, run in the tests' own process."""

import io
import sys

import pytest

from nx_localspanner._cli import main


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs the command here. Its `notes` are the last run's lines of standard error."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, stdin="", fails=False):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        status = main.run(list(map(str, arguments)))
        out, err = capsys.readouterr()
        assert bool(status) == fails, err
        invoke.notes = err.splitlines()
        if fails:
            assert len(err.splitlines()) == 1
            assert "NLS_TRACEBACK" not in err
        return err if fails else out

    return invoke

"""Running a page's examples, and comparing what they print. As a script: manual.py PAGE

It needs only the standard library, so that it can try any installation.
"""

import doctest
import io
import re
import subprocess
import sys
from contextlib import redirect_stdout
from itertools import takewhile
from pathlib import Path

BLOCK = re.compile(r"^```(python|pycon|sh|console|cypher)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SET_UP = re.compile(r"^.*(pip install|scripts/|\.ci/run).*\n", re.MULTILINE)  # .ci/run tries these


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [(kind, code) for kind, whole in blocks if (code := SET_UP.sub("", whole)).strip()]


def without_server(blocks):
    return list(takewhile(lambda block: "NEO4J_URI" not in block[1], blocks))


def run(blocks, cypher=None):
    """In an output, ... stands for any text."""
    names = {"__name__": "example"}
    for kind, code in blocks:
        if kind == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(code, names)
            assert not printed.getvalue(), f"the page does not show what this prints:\n{code}"
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, "example", None, 0)
            runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
        elif kind == "sh":
            shell(code)
        elif kind == "console":
            for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", code):
                printed = shell(command).expandtabs()
                is_same = doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)
                assert is_same, f"{command}\nprinted:\n{printed}"
        else:
            assert cypher(code)


def shell(code):
    return subprocess.check_output(["bash", "-eo", "pipefail", "-c", code], text=True)


if __name__ == "__main__":
    run(examples(Path(sys.argv[1])))

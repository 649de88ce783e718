"""A first build after installing, when nothing is compiled."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nx_localspanner as nls

BUILD = """
import sys
from nx_localspanner._cli.main import run
from nx_localspanner._rules import RULES
RULES["size"].worth_compiling = int(sys.argv[1])
run("build g.csv -o h.csv".split())
print("numba" in sys.modules)
"""


def build(folder, worth_compiling, **environment):
    (folder / "g.csv").write_text("u,v\n" + "".join(f"{v},{v + 1}\n" for v in range(6000)))
    usual = {name: x for name, x in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    ended = subprocess.run(
        [sys.executable, "-c", BUILD, str(worth_compiling)],
        cwd=folder, env=usual | environment, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert "Kept 6,000" in ended.stdout
    return ended.stdout.endswith("True\n"), ended.stderr.count("note: compiling the size rule")


def test_it_compiles_only_what_pays_and_says_so_once(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert build(tmp_path, 10_000, **cache) == (False, 0)
    assert build(tmp_path, 0, **cache) == (True, 1)
    assert build(tmp_path, 10_000, **cache) == (True, 0)
    compiled = {path.name.partition(".")[0] for path in tmp_path.glob("cache/**/*.nbi")}
    assert compiled == {"pairs_kernel", "kernel", "groups_kernel"}


def test_an_installation_that_cannot_be_written_to_caches_elsewhere(tmp_path):
    """A file in the place of each __pycache__ stops even root."""
    copy = tmp_path / "nx_localspanner"
    shutil.copytree(Path(nls.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(copy.glob("**/__init__.py")):
        package.with_name("__pycache__").touch()
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    assert [build(tmp_path, 0, **home) for _ in range(2)] == [(True, 1), (True, 0)]
    assert list(tmp_path.glob("cache/**/*.nbi"))

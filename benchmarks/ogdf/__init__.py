"""OGDF's greedy spanner, from the package `ogdf-wheel`. It is under the GPL, and never shipped."""

import subprocess
import sys
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
VERSION = "2025.10"
MOST_SECONDS = 45  # of one run
INSTALLED = HERE.parent.parent / ".cache" / f"ogdf-{VERSION}"


class CannotBuild(Exception):
    pass


def build_driver(scratch: Path) -> Path:
    """It needs pip, a wheel for this platform, and a C++ compiler."""
    libraries, headers, driver = INSTALLED / "lib", INSTALLED / "include", scratch / "ogdf-greedy"
    if not (libraries / "libOGDF.so").exists():
        install = [sys.executable, "-m", "pip", "install", f"ogdf-wheel=={VERSION}"]
        only_there = ["--prefix", str(INSTALLED), "--ignore-installed", "--no-deps"]
        _run(*install, *only_there, "--only-binary", ":all:")
        (libraries / "libOGDF-debug.so").unlink(missing_ok=True)  # nine tenths of the size
    _run(
        "c++", "-std=c++17", "-O3", "-DNDEBUG", str(HERE / "greedy.cpp"), "-o", str(driver),
        f"-I{headers}", f"-I{headers / 'ogdf-release'}",
        f"-L{libraries}", f"-Wl,--disable-new-dtags,-rpath,{libraries}", "-lOGDF", "-lCOIN",
    )  # fmt: skip
    return driver


def _run(*command: str) -> None:
    try:
        subprocess.run(command, check=True, capture_output=True, text=True)
    except FileNotFoundError:
        raise CannotBuild(f"{command[0]} is not installed") from None
    except subprocess.CalledProcessError as error:
        raise CannotBuild(error.stderr.strip()[-500:]) from None


def greedy_spanner(driver: Path, triangle: Any, stretch: float) -> tuple[float, int | None]:
    """One run on a SciPy array that has each edge once: its seconds, and the edges it keeps.

    Those are None if it was stopped.
    """
    entries = triangle.tocoo()
    edges = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    graph = f"{triangle.shape[0]}\n" + "".join(f"{u} {v} {weight!r}\n" for u, v, weight in edges)
    command = [str(driver), str(stretch), str(MOST_SECONDS)]
    seconds, kept = subprocess.check_output(command, input=graph, text=True).split()
    return float(seconds), None if kept == "-1" else int(kept)

"""The manual's examples print what it shows, and it describes all that is public."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import manual
import networkx as nx
import pytest
from graphs import data_file, town
from surface import describe

import neo4j_oracle
import nx_localspanner as nls
from nx_localspanner._cli.main import command

ROOT = Path(__file__).parent.parent
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
EXAMPLES = {name: manual.examples(page) for name, page in PAGES.items()}
OFFLINE = {name: manual.without_server(blocks) for name, blocks in EXAMPLES.items()}
PUBLIC = {
    name: getattr(package, name) for package in (nls, neo4j_oracle) for name in package.__all__
}


def text(name):
    return PAGES[name].read_text("utf-8")


@pytest.fixture(scope="session")
def demo_files(tmp_path_factory):
    command = sys.executable, ROOT / "benchmarks/roads.py", "40000", "town_edges.csv"
    subprocess.check_call(command, cwd=(made := tmp_path_factory.mktemp("demo")))
    return made


@pytest.fixture
def folder(name, demo_files, tmp_path, monkeypatch):
    """The files that the examples name: the demo's network, one saved by OSMnx, an extract."""
    import osmnx as ox

    for public in "test.osm.pbf", "migrations.json", "mobility_network_Buffalo.csv":
        if public in text(name):
            shutil.copy(data_file(public), tmp_path)
    if "streets.shp" in text(name):
        for part in "shp", "shx", "dbf", "prj":
            shutil.copy(data_file(f"streets.{part}"), tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copytree(demo_files, tmp_path, dirs_exist_ok=True)
    city = town(kind=nx.MultiDiGraph)
    city.graph["crs"] = "epsg:4326"
    ox.save_graphml(city, "city.graphml")


@pytest.mark.parametrize("name", [name for name in PAGES if OFFLINE[name]])
def test_examples(name, folder, monkeypatch):
    monkeypatch.delenv("NEO4J_URI", raising=False)
    manual.run(OFFLINE[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PAGES if EXAMPLES[name] != OFFLINE[name]])
def test_examples_on_neo4j(name, folder, sandbox, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", sandbox.server.uri)
    monkeypatch.setenv("NEO4J_USERNAME", sandbox.server.auth[0])
    monkeypatch.setenv("NEO4J_PASSWORD", sandbox.server.auth[1])
    ours = [(kind, code.replace("Intersection", sandbox.label)) for kind, code in EXAMPLES[name]]
    manual.run(ours, sandbox.run)


def call(name, function):
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return name + str(inspect.Signature(bare)).replace("'", '"').replace("Ellipsis", "...")


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_its_full_arguments(name):
    page, thing = re.sub(r"\s+", " ", text("api.md")), PUBLIC[name]
    described = describe(thing)
    assert re.search(rf"\b{name}\b", page)
    for member in described["members"]:
        assert re.search(rf"\b{member}\b", page), member
    is_oracle = name != "Oracle" and "Oracle" in described["bases"]
    for method in described["calls"]:
        if not method:
            assert call(name, thing) in page
        elif not (is_oracle and hasattr(nls.Oracle, method)):
            assert call(f".{method}", getattr(thing, method)) in page


def test_every_command_and_flag_is_described():
    for name, own in command.commands.items():
        assert f"| `{name} " in text("command-line.md")
        for flag in (flag for option in own.params for flag in option.opts if flag[:2] == "--"):
            assert re.search(rf"{flag}\b(?!-)", text("command-line.md")), flag


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text(name)):
        path = PAGES[name].parent / target if target else PAGES[name]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_files_that_code_and_pages_name_exist():
    sources = [x for package in ("nx_l*", "neo4j_oracle") for x in ROOT.glob(f"{package}/**/*.py")]
    files = [f"/{x.relative_to(ROOT)}" for top in "bdnt" for x in ROOT.glob(f"{top}*/**/*.*")]
    for path in *PAGES.values(), *sources:
        for named in re.findall(r"\b[\w/]+\.(?:py|md)\b(?!\)|#)", path.read_text("utf-8")):
            assert any(file.endswith(f"/{named}") for file in files), f"{path} names {named}"

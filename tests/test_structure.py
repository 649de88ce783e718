"""The shape of the source: its imports, its names, and what `help` shows."""

import ast
import dataclasses
import inspect
import re
from collections import Counter
from pathlib import Path

import grimp
import networkx as nx
import pytest

import neo4j_oracle
import nx_localspanner as nls

PACKAGES = nls, neo4j_oracle
PUBLIC = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
#: These have nothing of their own to refuse.
NEVER_RAISE = {
    "NetworkXOracle", "Oracle", "Oracle.read_many", "Oracle.attributes", "Oracle.count_round_trip",
    "LocalSpanner.view", "StoreOracle.close", "Neo4jOracle.close",
}  # fmt: skip


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count, and so do those for type checkers."""
    found = grimp.build_graph(*(package.__name__ for package in PACKAGES), cache_dir=None)
    imports = nx.DiGraph({x: found.find_modules_directly_imported_by(x) for x in found.modules})
    assert imports.number_of_edges() > 500
    assert [circle for circle in nx.strongly_connected_components(imports) if len(circle) > 1] == []


def test_no_two_classes_have_one_name():
    files = [x for package in PACKAGES for x in Path(package.__file__).parent.rglob("*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def documented_things():
    for name, thing in PUBLIC.items():
        yield pytest.param(name, thing, id=name)
        for member in vars(thing) if inspect.isclass(thing) else ():
            is_inherited = thing is not nls.Oracle and hasattr(nls.Oracle, member)
            method = getattr(thing, member)
            is_method = inspect.isfunction(method) or inspect.ismethod(method)
            if member[0] != "_" and is_method and not is_inherited:
                yield pytest.param(f"{name}.{member}", method, id=f"{name}.{member}")


def sections_of(thing):
    pieces = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__))
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


def entries_in(section):
    """The names of the entries that have a description."""
    heads = re.findall(r"(?m)^([\w*][\w*, ]*?)(?: : .*)?\n {4}\S", section)
    return [name.strip(" *") for head in heads for name in head.split(",")]


@pytest.mark.parametrize(("name", "thing"), list(documented_things()))
def test_help_is_enough_by_itself(name, thing):
    sections, is_class = sections_of(thing), inspect.isclass(thing)
    assert not re.search(r"(?i)\bas for `|\$\w", thing.__doc__)
    assert ">>> " in sections["Examples"]
    if is_class and issubclass(thing, Exception):
        return
    signature = inspect.signature(thing)
    arguments = [p for p in signature.parameters.values() if p.name != "self"]
    names = [p.name for p in arguments if p.kind != p.VAR_KEYWORD]
    if "Attributes" in sections and (dataclasses.is_dataclass(thing) or issubclass(thing, tuple)):
        assert sorted(entries_in(sections["Attributes"])) == sorted(names)
        return
    described = entries_in(sections.get("Parameters", ""))
    if len(names) < len(arguments):  # the further keywords are spelt out after the others
        assert len(described) > len(names)
        described = described[: len(names)]
    assert described == names
    if not is_class and signature.return_annotation not in (None, "None"):
        assert sections["Returns"].strip()
    assert name in NEVER_RAISE or entries_in(sections["Raises"])

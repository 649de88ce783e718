"""An error names the option that settles it, in the words of whoever called."""

import ast
import inspect
import pickle
from pathlib import Path

import networkx as nx
import pytest

import neo4j_oracle
import nx_localspanner as nls
from nx_localspanner._cli.main import with_flags
from nx_localspanner._core.errors import Hint


def test_the_keyword_is_one_that_the_called_function_has(tmp_path):
    G = nx.Graph([(1j, 2j)])
    with pytest.raises(nls.IdError, match=r"\(pass key=\.\.\.\)$"):
        nls.local_spanner(G)
    with pytest.raises(nls.IdError, match=r"labels_to_integers.*key=\.\.\. to local_spanner\)$"):
        nls.write_spanner(G, tmp_path / "h.csv")
    assert nls.write_spanner(nx.convert_node_labels_to_integers(G), tmp_path / "h.csv").kept == 1
    with pytest.raises(nls.BudgetError, match=r"budget=\.\.\. to LocalSpanner\)$") as caught:
        nls.LocalSpanner(nx.path_graph(3), budget=1).has_edge(0, 1)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.hint.option) == (str(caught.value), "budget")


@pytest.mark.parametrize(
    ("hint", "flags"),
    [
        (Hint("directed", True, False, of=""), " (use --directed or --undirected)"),
        (Hint("header", of=""), " (use --header or --no-header)"),
        (Hint("text_ids", True, of=""), " (use --text-ids)"),
        (Hint("columns", (2, 3), of=""), " (use --columns 2 3)"),
        (Hint("memory", of=""), " (use --memory SIZE)"),
        (Hint("key", of="", has_namesake=True), ""),
        (None, ""),
    ],
)
def test_the_command_shows_flags(hint, flags):
    assert with_flags(nls.OptionError("raise memory", hint=hint)) == "raise memory" + flags


def test_every_hint_names_a_function_that_takes_its_option():
    packages, checked = (nls, neo4j_oracle), 0
    public = {name: getattr(package, name) for package in packages for name in package.__all__}
    for file in (x for package in packages for x in Path(package.__file__).parent.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Hint":
                option, of = node.args[0], node.keywords[0].value
                if isinstance(option, ast.Constant) and isinstance(of, ast.Constant):
                    assert option.value in inspect.signature(public[of.value]).parameters, file
                    checked += 1
    assert checked > 10

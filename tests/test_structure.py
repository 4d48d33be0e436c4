"""The seams that import-linter and ruff cannot see."""

import ast
import gc
import weakref
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import meshrange as mr

PACKAGE = Path(mr.__file__).parent
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


def nodes(kind):
    return [(path, node) for path, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, kind)]


def test_no_private_name_is_imported():
    names = [(path, alias.name) for path, node in nodes(ast.ImportFrom) for alias in node.names]
    assert len(names) > 500
    assert [(path, name) for path, name in names if name.startswith("_") and not name.endswith("__")] == []


def test_nothing_outside_the_models_asks_which_model_it_has():
    tests = [node for _, node in nodes(ast.Call) if getattr(node.func, "id", "") in ("isinstance", "issubclass")]
    asked = [ast.unparse(node) for node in tests]
    asked += [ast.unparse(node) for path, node in nodes(ast.Compare) if path.parts[0] != "models"]
    words = ("SteppingStone", "Particles", "'stepping-stone'", "'particles'")
    assert len(tests) > 20
    assert [question for question in asked if any(word in question for word in words)] == []


def test_no_folder_has_more_than_fourteen_modules():
    assert max(Counter(path.parent for path in TREES if path.name != "__init__.py").values()) <= 14


def undocumented():
    """Functions and methods, but not properties, whose name some other module uses."""
    users = defaultdict(set)
    for path, node in nodes(ast.Attribute):
        users[node.attr].add(path)
    for path, node in nodes(ast.alias):
        users[node.name].add(path)
    for path, tree in TREES.items():
        classes = [node for node in tree.body if isinstance(node, ast.ClassDef) and not node.name.startswith("_")]
        for node in (node for scope in (tree, *classes) for node in scope.body if isinstance(node, ast.FunctionDef)):
            called = not node.name.startswith("_") and not any(
                "property" in ast.unparse(d) for d in node.decorator_list
            )
            if called and users[node.name] - {path} and not ast.get_docstring(node):
                yield f"{path}:{node.name}"


def test_every_function_that_another_module_calls_has_a_docstring():
    assert list(undocumented()) == []


@pytest.mark.slow
@pytest.mark.parametrize("model", [mr.SteppingStone(2), mr.Particles(2)], ids=lambda model: model.kind)
def test_nothing_keeps_a_surface_or_its_fields_alive(model):
    surface = mr.landscape(60, 60, [mr.Cone((30, 30), 12, 12)], resolution=2)
    wave, run = mr.wavefront(surface), mr.simulate(surface, model, distance=40, seed=1)
    data = mr.ensemble(surface, model, 2, distance=40, seed=1, endpoints=[(10, 40)])
    mr.mean_lineages(surface, data), mr.distance(surface, (1, 1), (20, 50))
    mr.viz.Map(surface).sectors(run).descendants(wave, 40)
    alive = [weakref.ref(one) for one in (surface, wave.field, run.history.domain)]
    del surface, wave, run
    gc.collect()
    assert [one() for one in alive] == [None] * 3

"""The seams that import-linter and ruff cannot see."""

import ast
import gc
import inspect
import pickle
import weakref
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

import numpy as np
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


def test_only_surfaces_and_parsers_ask_which_kind_of_start_they_have():
    questions = [(path, node) for path, node in nodes(ast.Call) if getattr(node.func, "id", "") == "isinstance"]
    questions += nodes(ast.MatchClass)
    kinds = {"Edge", "Patch", "Curve", "Starts", "Single"}
    asking = {path for path, node in questions if kinds & {getattr(name, "id", "") for name in ast.walk(node)}}
    # A Strain checks its argument.
    assert {path.parent.as_posix() for path in asking - {Path("genetics/strains.py")}} == {"surface/starts"}


def test_at_most_three_files_know_whether_the_ground_is_even():
    knowing = {path for path, node in nodes(ast.Attribute) if node.attr == "is_even"}
    knowing |= {path for path, node in nodes(ast.Name) if node.id in ("EvenSpeed", "FaceSpeeds")}
    assert 0 < len(knowing) <= 3


def test_every_array_that_a_surface_keeps_is_read_only():
    surface = mr.landscape(30, 30, [mr.Cone((15, 15), 8, 8)], resolution=3).with_speed(lambda at: 1 + at[:, 0])
    for copy in (surface, pickle.loads(pickle.dumps(surface))):
        values = [getattr(copy, name) for name in dir(copy) if not name.startswith("_")]
        values += [*copy.vertex_points, copy.graph.data, copy.graph.indices, copy.metric.speed]
        arrays = [value for value in values if isinstance(value, np.ndarray)]
        assert len(arrays) > 25 and not any(array.flags.writeable for array in arrays)
    with pytest.raises(AttributeError, match="cannot be changed"):
        del surface.vertices


@pytest.mark.parametrize("call", [mr.wavefront, partial(mr.simulate, model=mr.SteppingStone(2))])
def test_a_warning_points_at_the_callers_line(call):
    with pytest.warns(mr.MeshrangeWarning, match="lay far") as caught:
        call(mr.landscape(30, 30, resolution=3), start=mr.Patch((15, 15, 1.5), 2))
    assert {warning.filename for warning in caught} == {__file__}


def test_the_types_that_functions_return_are_exported():
    returned = {
        inspect.signature(getattr(mr, name)).return_annotation
        for name in mr.__all__
        if name[0].islower() and callable(getattr(mr, name))
    }
    ours = {kind.__name__ for kind in returned if getattr(kind, "__module__", "").startswith("meshrange")}
    assert {"Wavefront", "Forecast", "Expansion", "OriginFit"} <= ours <= set(mr.__all__)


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

"""The source declares what it rests on: contracts and not probes, real types, and named tolerances."""

import ast
import re

import pytest
from source import PACKAGES, SOURCES, TOP_FOLDERS, tree_of

import greda as g

by_folder = pytest.mark.parametrize("folder", PACKAGES, ids=str)


def nodes_in(folder, kind):
    paths = (path for path in SOURCES if folder in (path.parent, None))
    return [(path, node) for path in paths for node in ast.walk(tree_of(path)) if isinstance(node, kind)]


def test_few_contracts_are_probes():
    """Those that remain ask about foreign objects, such as a stream or an executor."""
    probes = [
        f"{path}:{call.lineno}"
        for path, call in nodes_in(None, ast.Call)
        if ast.unparse(call.func) in ("getattr", "hasattr") and isinstance(call.args[1], ast.Constant)
    ]
    assert len(probes) <= 20, "\n".join(probes)


@by_folder
def test_very_small_and_very_large_numbers_have_names(folder):
    unnamed = {
        f"{path}:{number.lineno}: {number.value}"
        for path, function in nodes_in(folder, ast.FunctionDef)
        for statement in function.body
        for number in ast.walk(statement)
        if isinstance(number, ast.Constant) and type(number.value) is float and number.value
        if not 1e-3 < number.value < 1e4
    }
    assert not unnamed, "\n".join(sorted(unnamed))


def test_warnings_come_from_one_place():
    calls = nodes_in(None, ast.Call)
    places = {str(path) for path, call in calls if ast.unparse(call.func).startswith("warnings.warn")}
    assert places == {"framework/base/warning.py"}


def public_definitions():
    """The public functions and classes with their bases, and the classes that any of them returns."""
    from greda.frontends import opensees

    names = {*g.__all__, *opensees.__all__}
    for each in (getattr(g, name) for name in g.__all__):
        names |= {base.__name__ for base in each.__mro__} if isinstance(each, type) else set()
    defined = {}
    for path in SOURCES:
        for node in tree_of(path).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.setdefault(node.name, []).append((path, node))
    for name in names | RETURNED:
        for path, node in defined.get(name, ()):
            yield path, node


RETURNED = {
    *("Named", "Hinge", "Onset", "Energy", "EnergyHistory", "SectionStrains", "Deflection", "Extremes"),
    *("Modes", "BucklingModes", "Collapse", "CollapseDomain", "Mechanism", "Shakedown", "RitzSolution"),
    *("MaterialHistory", "SectionHistory", "InteractionCurve", "SweepResults", "Table", "Step"),
    *("StoredHistory", "ModelFile"),
}


def annotations_of(node):
    """Those that a caller sees. The further keywords of a function may be of any type."""
    if isinstance(node, ast.ClassDef):
        for member in node.body:
            if isinstance(member, ast.AnnAssign) and not ast.unparse(member.target).startswith("_"):
                yield member.annotation
            elif isinstance(member, ast.FunctionDef) and not re.match(r"_[a-z]|__\w+state__", member.name):
                yield from annotations_of(member)
    else:
        given = node.args
        parameters = filter(None, [*given.posonlyargs, *given.args, *given.kwonlyargs, given.vararg])
        yield from filter(None, [*(each.annotation for each in parameters), node.returns])


@pytest.mark.parametrize("top", TOP_FOLDERS)
def test_no_public_signature_says_any(top):
    vague = [
        f"{path}:{annotation.lineno}: {ast.unparse(annotation)}"
        for path, node in public_definitions()
        for annotation in annotations_of(node)
        if path.parts[0] == top and re.search(r"\bAny\b", ast.unparse(annotation))
    ]
    assert not vague, "\n".join(sorted(vague))

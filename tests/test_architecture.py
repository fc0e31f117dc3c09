"""The tree: imports run one way, folders stay small, and importing greda stays light."""

import ast
import graphlib
import re
import runpy
import subprocess
import sys

import pytest
from models import ROOT
from source import PACKAGES, SOURCES, imports_of

import greda as g

MIDDLE = {"materials", "sections", "elements", "analyses"}
BELOW = {
    "framework": set(),
    **{folder: {"framework"} for folder in MIDDLE},
    "postprocess": {"framework", *MIDDLE},
    "frontends": {"framework", "postprocess", *MIDDLE},
}


def test_the_top_folders_import_one_way():
    for path in SOURCES:
        top = path.parts[0]
        allowed = {top, *BELOW[top], *["api"] * (top in ("postprocess", "frontends"))}
        assert {each.parts[0] for each in imports_of(path)} <= allowed, path


@pytest.mark.parametrize("unit", [lambda path: path, lambda path: path.parent], ids=["files", "folders"])
def test_no_import_runs_in_a_circle(unit):
    """Imports inside functions and under TYPE_CHECKING count too."""
    order = graphlib.TopologicalSorter()
    for path in SOURCES:
        order.add(unit(path), *{unit(each) for each in imports_of(path)} - {unit(path)})
    assert len(list(order.static_order())) >= len(PACKAGES)


@pytest.mark.parametrize("package", PACKAGES, ids=str)
def test_a_package_imports_only_what_its_docstring_allows(package):
    docstring = ast.get_docstring(ast.parse((ROOT / package / "__init__.py").read_text("utf-8")))
    (rule,) = re.findall(r"^May import: (.*)\.$", docstring, re.MULTILINE)
    named = re.findall(r"`(\w+)`", rule)
    allowed = [each for each in PACKAGES if each.name in named and each.parent in package.parents]
    assert len(allowed) == len(named) and not set(allowed) & set(package.parents)
    allowed += [package] * ("its own sub-packages" in rule)
    for path in (path for path in SOURCES if path.parent == package):
        for each in imports_of(path):
            is_near = each.parent == package or each.parts[0] == "api"
            assert is_near or any(map(each.is_relative_to, allowed)), f"{path} imports {each}"


def test_no_folder_has_more_than_twenty_files():
    for folder in {*PACKAGES, *(path.parent for path in (ROOT / "tests").rglob("*.py"))}:
        assert len(list((ROOT / folder).glob("*.py"))) <= 20, folder


def test_the_folders_of_the_tests_mirror_the_tree():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert {str(each) for each in folders - set(PACKAGES)} == {".", "release1"}


def test_importing_loads_nothing_heavy():
    loaded = subprocess.check_output(
        [sys.executable, "-c", "from greda import *; import sys; print(*sys.modules)"], text=True
    )
    heavy = {"numba", "matplotlib", "h5py", "sympy", "plotly", "pandas", "scipy.optimize", "scipy.special"}
    assert not heavy & set(loaded.split())


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert reference == runpy.run_path(str(ROOT / "docs" / "write_reference.py"))["page"]()
    assert all(f"`{name}`" in reference for name in g.__all__)

"""Imports run one way, and importing greda stays light."""

import ast
import runpy
import subprocess
import sys

import pytest
from models import ROOT

import greda as g

MIDDLE = {"materials", "sections", "elements", "analyses"}
ALLOWED = {
    "framework": set(),
    **{folder: {"framework"} for folder in MIDDLE},
    "postprocess": {"framework", *MIDDLE},
    "frontends": {"framework", "postprocess", *MIDDLE},
}


def folders_imported(path):
    depth = len(path.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            yield from [node.module.split(".")[0]] if node.module else ["api"]
        elif isinstance(node, ast.ImportFrom) and node.level == 0 and node.module.split(".")[0] == "greda":
            yield "api"
        elif isinstance(node, ast.Import):
            yield from ("api" for name in node.names if name.name.split(".")[0] == "greda")


@pytest.mark.parametrize("folder", sorted(ALLOWED))
def test_imports_run_one_way(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert len(paths) > 1
    on_top = {"api"} if folder in ("postprocess", "frontends") else set()
    for path in paths:
        assert set(folders_imported(path)) <= ALLOWED[folder] | on_top | {folder}, path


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

"""The examples and the code in the docs run as printed. Their own asserts hold the numbers."""

import re
import runpy
import shutil
import sys
import types

import pytest
from models import ROOT

BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def label(path):
    return path.relative_to(ROOT).as_posix()


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["example"])


@pytest.mark.parametrize("path", sorted((ROOT / "examples").rglob("*.py")), ids=label)
def test_example(path, scratch):
    runpy.run_path(str(path), run_name="__main__")


@pytest.mark.parametrize("path", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=label)
def test_code_in_page(path, scratch, monkeypatch):
    module = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", module)
    for code in BLOCK.findall(path.read_text("utf-8")):
        exec(compile(code, str(path), "exec"), vars(module))


@pytest.mark.parametrize("path", PAGES, ids=label)
def test_links_lead_somewhere(path):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", path.read_text("utf-8"))):
        assert (path.parent / target).exists(), target

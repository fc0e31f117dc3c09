"""greda's own source files, for the tests that read them. Paths are relative to the root."""

import ast
from functools import cache
from pathlib import Path

from models import ROOT

TOP_FOLDERS = ("framework", "materials", "sections", "elements", "analyses", "postprocess", "frontends")
SOURCES = sorted(path.relative_to(ROOT) for top in TOP_FOLDERS for path in (ROOT / top).rglob("*.py"))
PACKAGES = sorted({path.parent for path in SOURCES})


@cache
def tree_of(path):
    return ast.parse((ROOT / path).read_text("utf-8"))


def _file_of(module):
    if module == Path():
        return Path("api", "__init__.py")
    return next(
        (each for each in (module / "__init__.py", module.with_suffix(".py")) if each in SOURCES), None
    )


@cache
def imports_of(path):
    """The files of greda that a file imports, wherever in it the statement stands."""
    found = set()
    for node in ast.walk(tree_of(path)):
        if isinstance(node, ast.Import):
            absolute = (each.name.split(".") for each in node.names)
            found |= {_file_of(Path(*rest)) for first, *rest in absolute if first == "greda"}
        elif isinstance(node, ast.ImportFrom):
            parts = node.module.split(".") if node.module else []
            if node.level or parts[0] == "greda":
                module = path.parents[node.level - 1].joinpath(*parts) if node.level else Path(*parts[1:])
                found |= {_file_of(module / each.name) or _file_of(module) for each in node.names}
    return found

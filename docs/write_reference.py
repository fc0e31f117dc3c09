"""Write reference.md from the public names and their docstrings: `python docs/write_reference.py`."""

import inspect
from pathlib import Path
from typing import Any

import greda as g

HEAD = """# Reference

Every name is in `greda`. `help(g.Name)` gives its equation, parameters and source. The OpenSeesPy dialect is
the module [`greda.frontends.opensees`](openseespy.md). `python docs/write_reference.py` renews this page.
"""
TITLES = {
    "framework": "Models, loads, results and abstract classes",
    "materials": "Materials",
    "sections": "Sections, shapes and yield surfaces",
    "elements": "Elements, geometries and integration rules",
    "analyses": "Analyses and their parts",
    "postprocess": "Files and plots",
    "frontends": "Model files",
}


def arguments(item: Any) -> str:
    """The names of the parameters; those with a default end in "="."""
    if isinstance(item, type) and (issubclass(item, BaseException) or inspect.isabstract(item)):
        return ""
    marks = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    names = [
        marks.get(each.kind, "") + each.name + ("" if each.default is each.empty else "=")
        for each in inspect.signature(item).parameters.values()
    ]
    return f"`{', '.join(names)}`" if names and names[0] != "*args" else ""


def page() -> str:
    lines = [HEAD]
    for folder, title in TITLES.items():
        lines += [f"## {title}\n", "| Name | Arguments | Summary |", "|---|---|---|"]
        for name in sorted(g.__all__):
            item = getattr(g, name)
            if item.__module__.split(".")[1] == folder:
                summary = " ".join(inspect.getdoc(item).split("\n\n")[0].split()).replace("|", "&#124;")
                lines.append(f"| `{name}` | {arguments(item)} | {summary.replace('*', '&#42;')} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), "utf-8")

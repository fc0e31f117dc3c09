"""Tables of a model file as objects: `type` names the class, and the other keys are its arguments."""

from __future__ import annotations

import difflib
import functools
import inspect
import re
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...framework.base.dofs import MOTIONS
from ...framework.base.errors import ModelError, shown, unknown
from ...framework.base.validation import as_finite
from ...framework.material.material import Material
from ...framework.model.loads import Load, LoadCase
from ...framework.section.section import RESULTANTS
from ...sections.fibre import FibreSection
from ...sections.fibres import Fibres
from ...sections.thin_walled_fibre import ThinWalledFibreSection
from .catalogue import Catalogue, describe_error

MOST_LAWS, MOST_PARTS, MOST_PLATES = 1000, 2 * 10**6, 200

# What a bare name means under a key. For other keys, the argument's annotation decides.
_MEANINGS = {
    **dict.fromkeys(("material", "materials", "Material", *MOTIONS, *RESULTANTS), "material"),
    **dict.fromkeys(("section", "sections", "Section"), "section"),
    **dict.fromkeys(("node", "nodes", "leader", "followers", "Node"), "node"),
    **dict.fromkeys(("loads", "constant", "vertices", "ranges", "Load", "LoadCase"), "loads"),
    **dict.fromkeys(("target", "member", "exclude"), "member"),
    **dict.fromkeys(("geometry", "integration", "algorithm", "solver", "integrator", "test"), "type"),
    "path": "path",
}
_REFERENCES = ("material", "section", "node", "loads", "function", "mode")


class PlacedError(ModelError):
    """Its message already starts with the place in the file."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Whatever goes wrong with a part of the file is an error at its place."""
    try:
        yield
    except PlacedError:
        raise
    except Exception as error:
        raise PlacedError(f"At {place}: {describe_error(error)}") from error


def as_table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ModelError(f"Expected a table of keys and values, not {shown(value)}.")
    return dict(value)


def as_name(value: object) -> str:
    """Keys are always text, so the number 1 means the name "1"."""
    if type(value) not in (str, int):
        raise ModelError(f"Expected a name, not {shown(value)}.")
    return str(value)


@functools.cache
def parameters_of(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    """By name, with "**" if it takes any other. A class passes those on to its base's constructor."""
    chain = [function]
    if isinstance(function, type):
        chain = [vars(base)["__init__"] for base in function.__mro__[:-1] if "__init__" in vars(base)]
    found: dict[str, inspect.Parameter] = {}
    for depth, each in enumerate(chain):
        found.pop("**", None)
        for own in list(inspect.signature(each).parameters.values())[isinstance(function, type) :]:
            if own.kind is own.VAR_KEYWORD:
                found["**"] = own
            elif own.kind is not own.VAR_POSITIONAL:
                found.setdefault(own.name, own.replace(default=None) if depth else own)
        if "**" not in found:
            break
    return found


def require_keys(
    given: Collection[str], parameters: dict[str, inspect.Parameter], owner: str, own: Iterable[str] = ()
) -> None:
    """`own` are keys that the reader has taken out already, named here for the hint."""
    for key in given:
        if key not in parameters and "**" not in parameters:
            raise unknown(f"key of {owner}:", key, dict.fromkeys([*parameters, *own]))
    needed = [name for name, each in parameters.items() if each.default is each.empty and name != "**"]
    if missing := [name for name in needed if name not in given]:
        for key in given:
            if key not in parameters and difflib.get_close_matches(key, missing):
                raise unknown(f"key of {owner}:", key, missing)
        raise ModelError(f"{owner} needs {' and '.join(missing)}.")


def call(kind: type, make: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    """A constructor that passes its options on has an unknown one refused by a function further in."""
    try:
        return make(**arguments)
    except TypeError as error:
        found = re.search(r"unexpected keyword argument '(.+?)'", str(error))
        if not found or found[1] not in arguments:
            raise
        valid = dict(parameters_of(kind))
        for frame, _ in list(traceback.walk_tb(error.__traceback__))[1:]:
            valid |= dict.fromkeys(inspect.getargs(frame.f_code).args)  # type: ignore[arg-type]
            valid |= parameters_of(frame.f_locals.get("cls", kind))
        keys = [name for name in valid if name not in ("cls", "self", "make", "**")]
        raise unknown(f"key of {kind.__name__}:", found[1], keys) from None


class Maker:
    """Makes objects, resolves names through `lookups`, and counts what each object stands for.

    A few lines can refer to each other so that they stand for billions of parts. The count finds that out
    before they are made.
    """

    def __init__(self, catalogue: Catalogue, folder: Path, lookups: dict[str, Callable[[Any], Any]]) -> None:
        self.catalogue = catalogue
        self.lookups: dict[str, Any] = lookups | {"path": folder.joinpath, "function": self._function}
        self._weights: dict[int, tuple[int, object]] = {}
        self._made = 0

    def _function(self, name: str) -> Callable[..., Any]:
        if as_name(name) not in self.catalogue.functions:
            raise unknown("function of a plug-in", name, self.catalogue.functions)
        return self.catalogue.functions[name]

    def weight(self, value: object) -> int:
        """The fibres, laws or loads in a value."""
        if isinstance(value, tuple | dict):
            return sum(map(self.weight, value.values() if isinstance(value, dict) else value))
        return self._weights.get(id(value), (0,))[0]

    def find(self, table: dict[str, Any], base: type) -> tuple[Any, Callable[..., Any]]:
        """Take `type` out of a table."""
        if "type" not in table:
            alike = [key for key in table if key.strip().lower() in ("type", "kind", "class")]
            raise ModelError(
                "The key 'type' is missing." + (f" Is {alike[0]!r} meant for it?" if alike else "")
            )
        return self.catalogue.find(table.pop("type"), base)

    def make(self, given: object, place: str, base: type = object) -> Any:
        with at(place):
            table = as_table(given)
            kind, make = self.find(table, base)
            require_keys(table, parameters_of(make), kind.__name__)
            return self._counted(kind, make, self.arguments(table, place, kind, parameters_of(make)))

    def _counted(self, kind: type, make: Callable[..., Any], arguments: dict[str, Any]) -> Any:
        weight = max(1, self.weight(arguments))
        if issubclass(kind, Material) and weight > MOST_LAWS:
            raise ModelError(f"This material holds {weight} others. The limit is {MOST_LAWS}.")
        if isinstance(plates := arguments.get("plates"), tuple) and len(plates) > MOST_PLATES:
            raise ModelError(f"This section has {len(plates)} plates. The limit is {MOST_PLATES}.")
        self._require_room(weight if issubclass(kind, Material | Load) else 0, weight)
        made = call(kind, make, arguments)
        if "material" in arguments and isinstance(made, Fibres | FibreSection | ThinWalledFibreSection):
            self._require_room(len(made.area), 0)
            weight = len(made.area) * (
                self.weight(arguments["material"]) if isinstance(arguments["material"], Material) else 1
            )
        self._weights[id(made)] = weight, made
        return made

    def _require_room(self, more: int, weight: int) -> None:
        self._made += more
        if max(self._made, weight) > MOST_PARTS:
            raise ModelError(
                f"The file defines more than {MOST_PARTS} fibres, laws and loads, which is the limit."
            )

    def case(self, name: str, given: object, place: str) -> LoadCase:
        """A list of loads and names of cases, or a table of factors on cases."""
        with at(place):
            loads = self.value(given, place, "loads")
            return self._counted(LoadCase, LoadCase, {"name": name, "loads": loads})  # type: ignore[no-any-return]

    def arguments(
        self, table: dict[str, Any], place: str, kind: type, parameters: dict[str, inspect.Parameter]
    ) -> dict[str, Any]:
        def meaning(key: str) -> str | None:
            words = re.findall(r"\w+", str(parameters[key].annotation)) if key in parameters else []
            if key == "corners" and kind.__name__ == "LoadPath":
                return "loads"
            if key == "parts":
                return "material" if issubclass(kind, Material) else "section"
            if words and set(words) <= {"str", "float", "class", "None"}:
                return None
            return next((_MEANINGS[each] for each in (key, *words) if each in _MEANINGS), None)

        return {key: self.value(each, f"{place}.{key}", meaning(key)) for key, each in table.items()}

    def value(self, given: object, place: str, meaning: str | None = None) -> Any:
        if isinstance(given, list):
            return tuple(
                each
                if type(each) is float
                else None
                if each == {}
                else self.value(each, f"{place}[{number}]", meaning)
                for number, each in enumerate(given, 1)
            )
        if isinstance(given, dict):
            return self._table(given, place, meaning)
        if meaning and (isinstance(given, str) or (type(given) is int and meaning in ("node", "member"))):
            with at(place):
                return (
                    self.make({"type": given}, place)
                    if meaning == "type"
                    else self.lookups[meaning](str(given))
                )
        return given

    def _table(self, table: dict[str, Any], place: str, meaning: str | None) -> Any:
        is_numbers = all(type(each) in (int, float) for each in table.values())
        with at(place):
            if meaning == "loads" and is_numbers:
                terms = [(name, as_finite(each, f"The factor on {name}")) for name, each in table.items()]
                parts = [
                    {"name": name, "loads": self.lookups["loads"](name), "factor": f} for name, f in terms
                ]
                loads = tuple(self._counted(LoadCase, LoadCase, each) for each in parts)
                label = " + ".join(f"{factor:g} {name}" for name, factor in terms)
                return self._counted(LoadCase, LoadCase, {"name": label, "loads": loads})
            if len(table) == 1 and (key := next(iter(table))) in _REFERENCES:
                return self.lookups[key](table[key] if key == "mode" else as_name(table[key]))
        if "type" in table or meaning in ("material", "section", "loads", "type"):
            return self.make(table, place)
        return {key: self.value(each, f"{place}.{key}") for key, each in table.items()}

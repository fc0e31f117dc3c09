"""Model files in TOML and JSON."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from ...framework.base.dofs import MOTIONS_IN
from ...framework.base.errors import ModelError, unknown
from ...framework.base.validation import as_count, as_instance, as_items
from ...framework.domain import Domain
from ...framework.element.element import Element
from ...framework.element.kinds import Line
from ...framework.material.material import Material
from ...framework.model.constraints import Constraint
from ...framework.model.loads import LoadCase
from ...framework.section.profile import Profile
from ...framework.section.section import Section
from ...framework.structure.schedule import Schedule
from ...postprocess.storage.files import PathArgument, as_path
from ...postprocess.storage.outcomes import Result
from ...postprocess.storage.results_file import ResultsFile
from ...sections.fibres import Fibres
from .catalogue import Catalogue, Plugin
from .model_analyses import Task
from .model_objects import Maker, as_table, at, parameters_of, require_keys
from .model_text import read_data

VERSION = 1
MOST_DOFS, MOST_FIBRES = 10**6, 5 * 10**7

_TABLES = ("materials", "sections", "nodes", "members", "constraints", "supports", "loads")
_KEYS = ("version", "title", "ndim", "time", *_TABLES, "analyses")


class ModelFile:
    """What `read_model` finds: the `domain`, and its `materials`, `sections` and `loads` by name."""

    def __init__(self, path: PathArgument, plugins: Iterable[Plugin], encoding: str | None) -> None:
        self.path = as_path(path)
        self.materials: dict[str, Material] = {}
        self.sections: dict[str, Section | Profile | Fibres] = {}
        self.loads: dict[str, LoadCase] = {}
        self.results: dict[str, Result | None] = {}
        """By the name of each analysis that has begun, with None for one that failed."""
        self._under_way: set[tuple[str, str]] = set()
        self._fibres = 0
        catalogue = Catalogue(as_items(plugins, "plugins"))
        with self._naming_the_file():
            self._read(_checked_header(read_data(self.path, encoding)), catalogue)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise ModelError(f"{self.path}: {error}") from error.__cause__

    def _read(self, data: dict[str, Any], catalogue: Catalogue) -> None:
        self.title: str = as_instance(data.get("title", self.path.stem), "title", str)
        domain = self.domain = Domain(data["ndim"], data.get("time", 0.0))
        self._tables: dict[str, dict[str, Any]] = {}
        for key in _TABLES:
            with at(key):
                self._tables[key] = as_table(data.get(key, {}))
        lookups: dict[str, Any] = {
            "material": functools.partial(self._named, "materials"),
            "section": self._section,
            "loads": functools.partial(self._named, "loads"),
            "node": domain.nodes.__getitem__,
            "member": domain.find,
            "mode": _misplaced_mode,
        }
        self._maker = Maker(catalogue, self.path.parent, lookups)
        self._require_few_dofs()
        parts = {
            "nodes": self._node,
            "members": self._member,
            "constraints": self._constraint,
            "supports": self._support,
        }
        for key in _TABLES:
            for name, given in self._tables[key].items():
                with at(f"{key}.{name}"):
                    parts[key](name, given) if key in parts else self._named(key, name)
        self.analyses: list[Task] = []
        with at("analyses"):
            listed = as_items(data.get("analyses", []), "analyses, written as [[analyses]] in TOML,")
        for number, given in enumerate(listed, 1):
            self.analyses.append(Task(self._maker, domain, given, f"analyses[{number}]", self.analyses))

    def _named(self, key: str, name: str) -> Any:
        """An entry is made when it is first needed, so their order in the file is free."""
        made, place = getattr(self, key), f"{key}.{name}"
        if name not in self._tables[key]:
            raise unknown(f"name in {key}:", name, self._tables[key])
        if name not in made:
            if (key, name) in self._under_way or len(self._under_way) > 32:
                raise ModelError(f"{place} refers to itself, or through more than 32 others.")
            self._under_way.add((key, name))
            given, base = self._tables[key][name], Material if key == "materials" else object
            made[name] = (
                self._maker.case(name, given, place)
                if key == "loads"
                else self._maker.make(given, place, base)
            )
            self._under_way.remove((key, name))
        return made[name]

    def _section(self, name: str) -> Any:
        """A truss takes a material in the place of its section."""
        is_material = name in self._tables["materials"] and name not in self._tables["sections"]
        return self._named("materials" if is_material else "sections", name)

    def _require_few_dofs(self) -> None:
        members = [each for each in self._tables["members"].values() if isinstance(each, dict)]
        inner = sum(max(count - 1, 0) for each in members if type(count := each.get("divisions")) is int)
        if (dofs := (len(self._tables["nodes"]) + inner) * len(MOTIONS_IN[self.domain.ndim])) > MOST_DOFS:
            raise ModelError(f"Its nodes and divisions make {dofs:.3g} DOFs. The limit is {MOST_DOFS}.")

    def _node(self, name: str, given: object) -> None:
        options: dict[str, Any] = dict(given) if isinstance(given, dict) else {"at": given}
        for key in options.keys() - {"at", "mass", "waiting"}:
            raise unknown("key of a node:", key, ("at", "mass", "waiting"))
        self.domain.add_node(*as_items(options.pop("at", None), "The coordinates"), name=name, **options)

    def _member(self, name: str, given: object) -> None:
        table, maker = as_table(given), self._maker
        kind, make = maker.find(table, Element)
        divisions = as_count(table.pop("divisions", 1), "divisions")
        parameters = {key: each for key, each in parameters_of(make).items() if key != "name"}
        require_keys(table, parameters, kind.__name__, ["divisions"])
        arguments = maker.arguments(table, f"members.{name}", kind, parameters)
        weight = maker.weight({key: arguments[key] for key in arguments.keys() - {"geometry", "integration"}})
        self._count_fibres(divisions * weight)
        if (
            isinstance(make, type)
            and isinstance(arguments.get("nodes"), tuple)
            and len(arguments["nodes"]) == 2
        ):
            ends = arguments.pop("nodes")
            element = self.domain.add_member(
                kind, ends, divisions=divisions, name=name, **arguments
            ).elements[0]
        elif divisions == 1:
            element = self.domain.add(make(**arguments), name)
        else:
            raise ModelError("Only a member between two nodes can have divisions.")
        if isinstance(element, Line):
            self._count_fibres(divisions * weight * (len(element.sampling.sections) - 1))

    def _count_fibres(self, more: int) -> None:
        self._fibres += more
        if self._fibres > MOST_FIBRES:
            raise ModelError(f"The members have more than {MOST_FIBRES} fibres in all, which is the limit.")

    def _constraint(self, name: str, given: object) -> None:
        self.domain.add(self._maker.make(given, f"constraints.{name}", Constraint), name)

    def _support(self, name: str, given: object) -> None:
        dofs = (
            [given]
            if isinstance(given, str)
            else list(as_items(given, 'A support, "all" or a list of DOFs,'))
        )
        if not dofs:
            raise ModelError('A support holds "all" or one or more DOFs, not none.')
        for dof in dofs:
            self.domain.fix(name, *([] if dof == "all" else [as_instance(dof, "A DOF", str)]))

    def check(self) -> None:
        """Find what reading cannot: a loose node, a mechanism, or a load on a DOF that does not exist."""
        from ...analyses.direct.linear import LinearAnalysis

        with self._naming_the_file():
            equations = self.domain.structure.equations
            for name, case in self.loads.items():
                with at(f"loads.{name}"):
                    schedule = Schedule(self.domain, case)
                    for pattern in (schedule, *schedule.timed):
                        pattern.get_arrays(equations)
                        pattern.get_settlement(equations)
            if not self.analyses or not all(each.allows_rigid_motion for each in self.analyses):
                LinearAnalysis(self.domain).get_stiffness()

    def run(self, file: ResultsFile | None = None) -> dict[str, Result]:
        """Run the analyses in order, and return what each gives by its name. `file` receives it too."""
        if self.results:
            raise ModelError(f"The analyses of {self.path} have run and moved its domain. Read it again.")
        finished: dict[str, Result] = {}
        for task in self.analyses:
            self.results[task.name] = None
            self.results[task.name] = finished[task.name] = task.run(self.results, file)
        return finished

    def __repr__(self) -> str:
        return f"<ModelFile {self.title!r}: {self.domain!r}, {len(self.analyses)} analyses>"


def _misplaced_mode(value: object) -> None:
    raise ModelError("A mode can be named only in the imperfections of a later analysis.")


def _checked_header(given: object) -> dict[str, Any]:
    data = as_table(given)
    if type(version := data.get("version")) is int and version > VERSION:
        raise ModelError(
            f"It is newer than this release: its format version is {version}, and this one reads up to "
            f"{VERSION}. Upgrade greda."
        )
    for key in data:
        if key not in _KEYS:
            raise unknown("key at the top of the file:", key, _KEYS)
    if version is None or "ndim" not in data:
        raise ModelError(f"A model file needs its format, version = {VERSION}, and ndim = 1, 2 or 3.")
    as_count(version, "version", 1, VERSION)
    return data


def read_model(
    path: PathArgument, *, plugins: Iterable[Plugin] = (), encoding: str | None = None
) -> ModelFile:
    """A model from a TOML or JSON file.

    `plugins` lists Python files, modules, classes and functions whose names the file may use. `encoding`
    names the code page of a file that is not Unicode.
    """
    return ModelFile(path, plugins, encoding)

"""The domain: a model with its state."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any

from .base.spellings import join_spellings
from .base.validation import as_end, as_finite, as_instance, as_non_negative
from .element.element import Element
from .element.member import Target
from .model.model import Model
from .structure.material_warnings import warn_of_waiting_mass
from .structure.stages import Stages
from .structure.structure import Structure

_MESSAGES = ("set_time", "commit", "revert", "get_snapshot", "set_snapshot")


class Domain(Model):
    """Holds a model of `ndim` dimensions and its state. `time` is the calendar at the start.

    `nodes`, `elements`, `members` and `constraints` find their items by name. The model may change between
    steps: what is added is born unstressed, where the structure then is, and what is removed hands its
    forces to the rest in the next step. Analyses send it `set_time`, `commit` and `revert`, which it passes
    down to every element, section and material.
    """

    def __init__(self, ndim: int, time: float = 0.0) -> None:
        super().__init__(ndim)
        self.structure = Structure(self, as_finite(time, "time"))
        self._stage_log = Stages(self.structure)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        join_spellings(cls, Domain, _MESSAGES, {})

    @property
    def time(self) -> float:
        return self.structure.time

    def set_time(self, time: float, dt: float) -> None:
        """The next trials belong to a step of length `dt` that ends at the calendar `time`."""
        self.structure.update()
        self.structure.set_time(as_finite(time, "time"), as_non_negative(dt, "dt"))

    def commit(self) -> None:
        """Accept the trial state."""
        self.structure.update()
        self.structure.commit()

    def revert(self) -> None:
        """Return to the committed state."""
        self.structure.revert()

    def lock(self, target: Target, end: int, *dofs: str) -> None:
        """Close the named releases, or all, at `end` (0 or 1) of an element or member, where they now are."""
        end = as_end(end)
        self._stage_log.lock(self._find_elements([target])[-end], end, dofs)

    def activate(self, stage: str, *targets: Target) -> None:
        """Let the `Staged` materials of a stage join, in the given members and elements or in all."""
        elements = self._find_elements(targets) if targets else list(self.elements)
        self._stage_log.activate(as_instance(stage, "The name of a stage", str), elements)

    def get_snapshot(self) -> Mapping[str, object]:
        """The committed state of the whole model, which `set_snapshot` brings back while it is unchanged."""
        return self.structure.get_snapshot()

    def set_snapshot(self, snapshot: Mapping[str, object]) -> None:
        self.structure.set_snapshot(snapshot)

    setTime, getSnapshot, setSnapshot = set_time, get_snapshot, set_snapshot

    def changed(self) -> None:
        super().changed()
        self.structure.changed()

    def _admit(self, element: Element) -> None:
        self.structure.require_unused(element)

    def _dismiss(self, element: Element) -> None:
        self.structure.remove(element)

    def _note_weighed(self, elements: Container[Element]) -> None:
        warn_of_waiting_mass(self.structure, "SelfWeight", elements)

    def _give_stack(self, element: object) -> None:
        if element in self.elements:
            self.structure.update()

    def __repr__(self) -> str:
        return f"<Domain in {self.ndim}D: {len(self.nodes)} nodes, {len(self.elements)} elements>"

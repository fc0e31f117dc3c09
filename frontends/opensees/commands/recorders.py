"""The commands recorder and record."""

from __future__ import annotations

from os import PathLike

from ..model.arguments import Argument, Arguments
from ..model.recorders import ElementRecorder, NodeRecorder, Recorder
from ..model.script import current


def recorder(*values: Argument | PathLike[str]) -> int:
    """recorder('Node' or 'Element', '-file', name, *flags, *response). Returns the recorder's tag."""
    with Arguments("recorder", values) as given:
        kinds: dict[str, type[Recorder]] = {"Node": NodeRecorder, "Element": ElementRecorder}
        made = given.choice("recorder", kinds)(current.stepper, given)
    return current.add_recorder(made)


def record() -> None:
    """Make every recorder write the present state."""
    for each in current.recorders.values():
        each.prepare()
        each.record()
        each.flush()

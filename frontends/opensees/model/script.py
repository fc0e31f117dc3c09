"""The dialect's one global: the model, the stepper and the recorders that the commands share."""

from __future__ import annotations

from .recorders import Recorder
from .stepper import Stepper
from .tagged import TaggedModel, Tags


class Script:
    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self.model = TaggedModel()
        self.stepper = Stepper(self.model)
        self.recorders: Tags[Recorder] = Tags("recorder")
        self._recorders_made = 0

    def wipe(self) -> None:
        for each in self.recorders.values():
            each.close()
        self._start()

    def add_recorder(self, recorder: Recorder) -> int:
        """Returns its tag. They count from zero, and that of a removed recorder is not given again."""
        tag = self._recorders_made
        self.recorders[tag], self._recorders_made = recorder, tag + 1
        return tag


current = Script()

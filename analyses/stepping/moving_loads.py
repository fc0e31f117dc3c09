"""The loads of a step: those that rest, and patterns whose factors are curves of its time."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ...framework.base.arrays import Array
from ...framework.element.element_stack import PreparedLoads
from ...framework.element.kernel_elements import KernelElements
from ...framework.kernels.holders import Holder, Rows, mirror_of, scalar
from ...framework.kernels.links import in_python, kernel, range_kernel
from ...framework.kernels.special import each
from ...framework.model.time_loads import Curve
from ...framework.structure.equations import Equations
from ...framework.structure.pattern import LoadArrays, Pattern
from ...framework.structure.structure import Structure
from ...framework.structure.wiring import MatrixSum, Wiring
from .matrices import CURRENT, INITIAL, STIFFNESSES


class ModelChanged(Exception):
    """A user's code has changed the model in the middle of a step, which must begin again."""


def require_unchanged(structure: Structure, equations: Equations) -> None:
    if not structure.is_stated_by(equations):
        raise ModelChanged


class Signal(Holder):
    """A curve, which is called in Python if it is a user's."""

    time = scalar(0.0)
    value = scalar(0.0)

    def __init__(self, curve: Curve, structure: Structure) -> None:
        self.curve, self.compiled = curve, mirror_of(curve)
        self.structure, self.equations = structure, structure.equations

    def at(self, time: float) -> float:
        self.time = time
        self.find()
        return self.value

    @kernel
    def find(self) -> None:
        if self.compiled is None:
            self._call()
        else:
            self.value = self.compiled._at(self.time)

    @in_python
    def _call(self) -> None:
        self.value = self.curve(self.time)
        require_unchanged(self.structure, self.equations)


class MovingPattern(Holder):
    """It acts with `factor`. `target` is the curve's last value, and `amount` its share in a change."""

    factor = scalar(0.0)
    target = scalar(0.0)
    amount = scalar(0.0)
    moves_supports = scalar(False)

    def __init__(self, pattern: Pattern, curve: Curve, structure: Structure) -> None:
        self.pattern, self.signal, equations = pattern, Signal(curve, structure), structure.equations
        self.arrays, settlement = pattern.get_arrays(equations), pattern.get_settlement(equations)
        self.forces, self.moves_supports = self.arrays.forces, settlement is not None
        self.settlement = np.zeros(equations.size) if settlement is None else settlement


class _Layer(Rows):
    def __init__(self, pattern: MovingPattern, values: Array) -> None:
        self.pattern, self.values, self.size = pattern, values, len(values)


class _MemberLoads(Rows):
    """Those of a group that some of the moving patterns load."""

    def __init__(self, wiring: Wiring, layers: list[_Layer], change: MatrixSum) -> None:
        assert isinstance(wiring.stack, KernelElements)
        self.stack, self.size, self.layers, self.change = wiring.stack, wiring.size, layers, change
        self.slots, self.active, self.resting = wiring.slots, wiring.active, np.zeros_like(layers[0].values)

    @kernel
    def apply(self) -> None:
        self.stack.applied = self.resting
        for layer in self.layers:
            self.stack.applied += layer.pattern.factor * layer.values

    @range_kernel
    def add_change(self) -> None:
        for element in each(self):
            element.stack.added = 0.0 * element.resting
            for layer in element.layers:
                element.stack.added += layer.pattern.amount * layer.values
        self.stack.find_load_change()
        for element in each(self):
            for slot, force in zip(element.slots, element.stack.load_change):
                self.change.values[slot] -= force if element.active else 0.0


class MovingLoads(Holder):
    """`forces` are the nodal loads that act.

    `find_change` gives the forces and support motions of the patterns' amounts, as `change` and `settled`.
    Loads that turn, and the member loads of stacks in Python, are left to the structure's own `Loading`.
    """

    time = scalar(math.nan)
    """That of the patterns' targets."""
    stiffness = scalar(0)
    moves_supports = scalar(False)
    turns = scalar(False)
    loads_python = scalar(False)

    def __init__(
        self, structure: Structure, curves: Mapping[Pattern, Curve], change: Array, settled: Array
    ) -> None:
        self.structure, self.assembler, self.equations = structure, structure.assembler, structure.equations
        self.patterns = [MovingPattern(*item, structure) for item in curves.items()]
        (self.resting, self.forces), self.settled = np.zeros((2, self.equations.size)), settled
        self.change, self.moves_supports = MatrixSum(change), any(own.moves_supports for own in self.patterns)
        self._groups: dict[int, _MemberLoads] = {}
        for number, wiring in enumerate(self.assembler.wirings):
            loaded = [own for own in self.patterns if own.arrays.member_loads[number] is not None]
            if loaded and isinstance(stack := wiring.stack, KernelElements):
                layers = [_Layer(own, stack.flatten(own.arrays.member_loads[number])) for own in loaded]
                self._groups[number] = _MemberLoads(wiring, layers, self.change)
            elif loaded:
                self.loads_python = True
        self.groups = list(self._groups.values())
        self.rests: LoadArrays | None = None
        self._others: list[tuple[Pattern, float]] | None = None
        self._are_on_members = bool(self.groups) or self.loads_python

    def load(self) -> None:
        """Take up the structure's loads."""
        loading, own = self.structure.loading, {each.pattern: each for each in self.patterns}
        for pattern, moving in own.items():
            moving.factor = loading.factors.get(pattern, 0.0)
        others = [item for item in loading.factors.items() if item[0] not in own]
        if others != self._others:
            self._others, rests = others, loading.total_without(own, self.equations)
            self.rests, self.resting[:] = rests, rests.forces
            for number, group in self._groups.items():
                loads = rests.member_loads[number]
                group.resting[:] = 0.0 if loads is None else group.stack.flatten(loads)
            followers = [arrays.followers for arrays in (rests, *(each.arrays for each in self.patterns))]
            self.turns = any(each is not None and each.any_turn for each in followers)
        self.structure.send_loads()

    def publish(self, factors: list[float] | None = None) -> None:
        """Tell the structure the factors that act, or earlier ones."""
        factors = [own.factor for own in self.patterns] if factors is None else factors
        loading = self.structure.loading
        loading.set_factors({own.pattern: factor for own, factor in zip(self.patterns, factors)})
        if self._are_on_members:
            totals: list[PreparedLoads | None] = loading.total(self.equations).member_loads
            for number, (group, loads) in enumerate(zip(self.equations.groups, totals)):
                if number in self._groups:
                    group.stack.loads = loads  # its kernels have them already
                elif loads is not group.stack.loads:
                    group.stack.set_loads(loads)

    def look_ahead(self, time: float) -> None:
        if time != self.time:
            for pattern in self.patterns:
                pattern.target = pattern.signal.at(time)
            self.time = time

    def take_targets(self) -> None:
        for pattern in self.patterns:
            pattern.factor = pattern.target
        self.apply()

    @kernel
    def apply(self) -> None:
        self.forces[:] = self.resting
        for pattern in self.patterns:
            self.forces[:] += pattern.factor * pattern.forces
        for group in self.groups:
            group.apply()
        if self.loads_python:
            self._send_loads()

    @in_python
    def _send_loads(self) -> None:
        self.publish()

    @kernel
    def find_change(self) -> None:
        self.change.values[:], self.settled[:] = 0.0, 0.0
        for pattern in self.patterns:
            self.change.values[:] += pattern.amount * pattern.forces
            if pattern.moves_supports:
                self.settled[:] += pattern.amount * pattern.settlement
        for group in self.groups:
            group.stack.adds_elastically = self.stiffness != CURRENT
            group.add_change()
        if self.turns or self.loads_python:
            self._add_python_change()

    def publish_trial(self) -> None:
        self.structure.u, self.structure.rotations = self.assembler.get_pose()
        self.publish()

    def get_turning(self) -> LoadArrays:
        """The loads that act, with the structure told where it is."""
        self.publish_trial()
        return self.structure.loading.total(self.equations)

    @in_python
    def _add_python_change(self) -> None:
        self.publish_trial()
        for own in self.patterns:
            if own.amount:
                loads = [
                    None if n in self._groups else each for n, each in enumerate(own.arrays.member_loads)
                ]
                rest = LoadArrays(0 * own.forces, loads, own.arrays.followers)
                stiffness = STIFFNESSES[min(self.stiffness, INITIAL)]
                self.change.values[:] += own.amount * rest.get_equivalent_forces(self.structure, stiffness)

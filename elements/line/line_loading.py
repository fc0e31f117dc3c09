"""The member loads of line elements, as kernels see them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.element.placed_chords import PlacedChords
from ...framework.element.statics import FIRST_MOMENT
from ...framework.kernels.links import kernel
from ...framework.kernels.small import cross_matrix
from ..basic.load_terms import LoadTerms, flattened
from ..basic.released import Released
from ..basic.span_loads import LoadEffect, SpanLoads
from .line_ends import LineEnds


class LineLoading(LineEnds):
    """`acting` and `asked` have the terms of the `applied` and `added` loads in the present axes.

    All four are None until there is a member load. If the geometry `turns_loads`, those of fixed direction
    come as nine further rows of terms, one for each entry of the axes' rotation.
    """

    acting: LoadTerms | None = None
    asked: LoadTerms | None = None

    def __init__(self, elements: Sequence[Any]) -> None:
        super().__init__(elements)
        self.rest_axes, self.core = np.ascontiguousarray(self.chords.axes), self.innermost
        self.released = self.basic if isinstance(self.basic, Released) else None
        self.turns_loads = self.turned_axes is not None
        self.moves_loads = self.core.moves_loads and self.placed is not None

    def _get_load_terms(self, effect: LoadEffect) -> dict[str, Array]:
        # What loads along the axis add, on average, to the basic axial force, which is that at end j.
        leaning = effect.tails[:, -3, FIRST_MOMENT, 0] / self.chords.lengths * self.geometry.leans_loads
        return self.basic.get_load_terms(effect) | {"supports": effect.supports, "leaning": leaning}

    def take_loads(self, like: LoadEffect) -> None:
        """Make room for member loads, when the first are prepared."""
        if self.acting is None:
            terms = self._get_load_terms(like)
            self.acting, self.asked = LoadTerms(terms), LoadTerms(terms)
            self.basic.take_loads(self.acting, self.asked)
            shape = (self.size, 10 if self.turns_loads else 1, self.acting.values.shape[1])
            self.applied, self.added = np.zeros(shape), np.zeros(shape)

    def flatten(self, loads: SpanLoads) -> Array:
        self.take_loads(loads.following)
        values = np.zeros_like(self.applied)
        values[:, 0] = flattened(self._get_load_terms(loads.following))
        for number, unit in enumerate(np.eye(9).reshape(9, 3, 3), 1):
            if loads.fixed is not None and (tails := loads.fixed @ unit).any():
                effect = self.spans.effect(tails, 0 * loads.following.strain)
                values[:, number] = flattened(self._get_load_terms(effect))
        return values

    def _add_fixed(self, given: Array, rotation: Array, terms: LoadTerms) -> None:
        for number, share in enumerate(rotation.ravel()):
            terms.values += share * given[1 + number]

    def _resolve(self, given: Array | None, terms: LoadTerms | None) -> None:
        if given is not None and terms is not None:
            terms.values = given[0]
            if self.turns_loads:
                self._add_fixed(given, self.rest_axes @ self._get_axes().T, terms)

    def _get_axes(self) -> Array:
        return self.rest_axes if self.turned_axes is None else self.turned_axes

    def _globally(self, local: Array) -> Array:
        """The twelve local end forces, as the global ones that the element has."""
        whole = (local.reshape(4, 3) @ self._get_axes()).ravel()
        forces: Array = whole[self.motions]
        return forces

    def _get_supports(self, terms: LoadTerms) -> Array:
        supports: Array = terms.supports
        return supports + terms.support_rates @ self.core.deformation if self.moves_loads else supports

    def _get_support_change(self) -> Array:
        """That of the `asked` loads. They make releases slip, which moves the loads that act."""
        assert self.acting is not None and self.asked is not None
        change = self._get_supports(self.asked).copy()
        if self.moves_loads and self.released is not None:
            change += self.acting.support_rates @ self.released.get_inner_change()
        return change

    def _get_leaning_forces(self, terms: LoadTerms | None) -> Array:
        """Loads along the swayed chord. Where the axes turn, the loads' own turning accounts for them."""
        if terms is None or self.placed is None or self.placed.axes is not None:
            return np.zeros(len(self.motions))
        forces: Array = terms.leaning * (self.placed.equilibrium[0] - self.placed.compatibility[0])
        return forces

    def _get_end_loads(self) -> Array:
        """f0."""
        if self.acting is None:
            return np.zeros(len(self.motions))
        forces: Array = self._globally(self._get_supports(self.acting)) + self._get_leaning_forces(
            self.acting
        )
        return forces

    def _add_load_stiffness(
        self,
        tangent: Array,
        placed: PlacedChords,
        equilibrium: Array,
        compatibility: Array,
        arms: Array | None,
    ) -> None:
        """As the axes spin, the support forces turn with them and the fixed loads turn against them."""
        assert self.acting is not None and self.asked is not None and self.applied is not None
        if self.moves_loads:
            rates = self.acting.support_rates
            rates = rates if self.released is None else rates @ self.released.get_inner_rates()
            for basic in range(len(compatibility)):
                tangent += np.outer(
                    self._on_nodes(self._globally(rates[:, basic]), arms), compatibility[basic]
                )
        if placed.spin is None:
            return
        spins, supports = self._by_nodes(placed.spin, arms), self._get_supports(self.acting).reshape(4, 3)
        for axis in np.array(self.spin_axes):
            spin = cross_matrix(np.eye(3)[axis])
            self.asked.values, self.asked.is_elastic = 0.0, False
            if self.turns_loads:
                self._add_fixed(self.applied, self.rest_axes @ self._get_axes().T @ spin, self.asked)
            self.basic.differentiate()
            change = self._globally(self._get_support_change() - (supports @ spin).ravel())
            tangent += np.outer(
                self.basic.load_force @ equilibrium + self._on_nodes(change, arms), spins[axis]
            )

    @kernel
    def find_load_change(self) -> None:
        assert self.asked is not None
        if self.moves_loads:
            self._resolve(self.applied, self.acting)
        self._resolve(self.added, self.asked)
        self.asked.is_elastic = self.adds_elastically
        self.basic.differentiate()
        arms, equilibrium = self._acting_arms, self.linear_compatibility
        if self.placed is not None:
            equilibrium = self._to_basic(self.placed.equilibrium, arms)
        change = self._globally(self._get_support_change()) + self._get_leaning_forces(self.asked)
        self.load_change = self.basic.load_force @ equilibrium + self._on_nodes(change, arms)

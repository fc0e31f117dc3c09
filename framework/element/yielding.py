"""The state of concentrated hinges, in series with any stack that turns deformations into forces."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array, times
from ..base.resultants import FORCE_NAMES
from ..section.return_mapping import Flow, Respond, Site, Sites
from ..stacks.response import ResponseStack
from ..stacks.stack import Stack
from .element_stack import Record

# The least rise of usage in a step that is divided by. Usage is of order one.
_LEAST_RISE = 1e-12
# The age, in steps, of a hinge that forms at the very end of one. Zero would mean that it never has.
_LEAST_AGE = 1e-12


class Yielding(Stack):
    """q = f(v - `plastic`), where `plastic` grows along the normals of the surfaces that q has reached.

    `flow`, `forces` and `age` have an entry for each end. The age of a hinge counts the steps since it
    first formed, and tells the order of hinges. It is zero for one that never has.
    """

    plastic: Array
    flow: Array
    age: Array
    force: Array
    end_loads: Array
    projector: Array
    load_rates: Array
    is_imposed: Array

    def __init__(self, sites: Sequence[Site], stiffness: Array) -> None:
        super().__init__(len(stiffness))
        self._given, self._stiffness, (size, width) = sites, stiffness, stiffness.shape[:2]
        self._imposed: tuple[Array, Array] | None = None
        zeros, at_ends = np.zeros((size, width)), np.zeros((size, 2, len(FORCE_NAMES)))
        self._elastic = np.tile(np.eye(width), (size, 1, 1)), np.zeros((size, width, 2 * len(FORCE_NAMES)))
        self.declare(plastic=zeros, force=zeros, flow=at_ends, end_loads=at_ends, age=np.zeros((size, 2)))
        self.declare(projector=self._elastic[0], load_rates=self._elastic[1], is_imposed=np.zeros(size, bool))

    @cached_property
    def sites(self) -> Sites:
        return Sites(self._given, self._stiffness)

    def impose(self, elastic: Array, flow: Array) -> None:
        """Until the next commit or revert, trials keep this elastic deformation and add this `flow`."""
        self._imposed = elastic, flow

    def _offsets(self, end_loads: Array) -> Array:
        return end_loads[np.arange(self.size)[:, None], self.sites.ends] / self.sites.scales  # type: ignore[no-any-return]

    def _by_end(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """With an axis for the ends before that of the sites, and zeros where a site is at the other end."""
        at_end = self.sites.ends[rows, None] == np.arange(2)[:, None]
        return values[:, None] * at_end.reshape(*at_end.shape, *[1] * (values.ndim - 2))  # type: ignore[no-any-return]

    def usage(self, force: Array, end_loads: Array) -> Array:
        """How far each end has come towards its surface, on which this is 1."""
        return self._by_end(self.sites.usage(self.sites.forces(force, self._offsets(end_loads)))).max(axis=2)  # type: ignore[no-any-return]

    def respond(
        self, deformation: Array, end_loads: Array | None, inner: Respond, linear: bool
    ) -> tuple[Array, Array]:
        """The force and the tangent. `end_loads` has the section forces of member loads at each end."""
        old = self.committed
        self.end_loads = 0 * old["end_loads"] if end_loads is None else end_loads
        self.flow, self.age = old["flow"], old["age"] + (old["age"] > 0)
        self.projector, self.load_rates = self._elastic
        self.is_imposed = np.full(self.size, self._imposed is not None)
        if self._imposed is not None:
            elastic, added = self._imposed
            self.plastic, (self.force, tangent) = deformation - elastic, inner(elastic)
            self.flow, self.age = self.flow + added, np.maximum(self.age, added.any(axis=2))
            return self.force, tangent
        offsets = self._offsets(self.end_loads)
        step, self.force, tangent, flow = self.sites.return_to_surfaces(
            deformation - old["plastic"], offsets, inner, linear
        )
        self.plastic = old["plastic"] + step
        if flow is None:
            return self.force, tangent
        self._note(flow, self.force + times(tangent, step))
        projector, rates = self.sites.rates(flow, tangent)
        rates = rates.reshape(*rates.shape[:2], -1, len(FORCE_NAMES)).swapaxes(1, 2)
        rates = self._by_end(rates / self.sites.scales[flow.rows, :, None], flow.rows).sum(axis=2)
        self.projector, self.load_rates = (each.copy() for each in self._elastic)
        self.projector[flow.rows] = projector
        self.load_rates[flow.rows] = rates.swapaxes(1, 2).reshape(*projector.shape[:2], -1)
        return self.force, self.projector @ tangent

    def _note(self, flow: Flow, trial: Array) -> None:
        """Add the step to each hinge. A new one is as old as the part of the step that came after it."""
        step = np.zeros_like(self.flow)
        by_site = (flow.multipliers[..., None] * flow.normals).sum(axis=2) / self.sites.scales[flow.rows]
        step[flow.rows] = self._by_end(by_site, flow.rows).sum(axis=2)
        self.flow, is_new = self.flow + step, step.any(axis=2) & (self.age == 0)
        if is_new.any():
            before = self.usage(self.committed["force"], self.committed["end_loads"])
            after = self.usage(trial, self.end_loads)
            self.age = np.where(
                is_new,
                np.clip((after - 1) / np.maximum(after - before, _LEAST_RISE), _LEAST_AGE, 1),
                self.age,
            )

    def get_load_derivative(self, force: Array, end_loads: Array | None) -> Array:
        """From the inner system's derivative, and that of the section forces at the ends."""
        change = times(self.projector, force)
        return (
            change if end_loads is None else change + times(self.load_rates, end_loads.reshape(self.size, -1))
        )

    def commit(self, rows: Array | None = None) -> None:
        self._imposed = None
        super().commit(rows)

    def revert(self, rows: Array | None = None) -> None:
        self._imposed = None
        super().revert(rows)

    @cached_property
    def _end_maps(self) -> Array:
        maps = np.zeros((self.size, 2, len(FORCE_NAMES), self.force.shape[1]))
        for site in self._given:
            maps[site.row, site.end] = site.map
        return maps

    def get_record(self) -> Record:
        return {
            "hinge_deformation": self.flow,
            "hinge_forces": times(self._end_maps, self.force[:, None]) + self.end_loads,
            "hinge_usage": self.usage(self.force, self.end_loads),
            "hinge_age": self.age,
        }

    def get_results(self, row: int) -> dict[str, Any]:
        return {"plastic_deformation": self.plastic[row].copy(), "hinge_deformation": self.flow[row].copy()}


class YieldingResponse(ResponseStack):
    """Sections whose strains are the motions of a spring, held within their yield surfaces."""

    def __init__(self, inner: ResponseStack, sites: Sequence[Site]) -> None:
        super().__init__(inner.prototypes, inner.index, inner.get_initial_tangent())
        self.inner: ResponseStack = self.adopt(inner)
        self.hinges: Yielding = self.adopt(Yielding(sites, self.initial_tangent))

    def _elastic(self, strain: Array) -> tuple[Array, Array]:
        self.inner.set_trial_strain(strain)
        return self.inner.stress, self.inner.tangent

    def respond(self, strain: Array) -> tuple[Array, Array]:
        return self.hinges.respond(strain, None, self._elastic, self.inner.linear)

    def get_results(self, row: int) -> dict[str, Any]:
        return self.inner.get_results(row) | self.hinges.get_results(row)


def within_surfaces(stack: ResponseStack, places: Sequence[int]) -> ResponseStack:
    """A stack of sections, whose resultants are at `places` among the seven, with its surfaces enforced."""
    surfaces, chosen = (
        [stack.prototypes[each].yield_surface for each in stack.index],
        np.eye(len(FORCE_NAMES))[:, places],
    )
    sites = [Site(row, 0, surface, chosen) for row, surface in enumerate(surfaces) if surface is not None]
    return YieldingResponse(stack, sites) if sites else stack

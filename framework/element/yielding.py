"""The state of concentrated hinges, in series with any stack that turns deformations into forces."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.resultants import FORCE_NAMES
from ..kernels.holders import scalar
from ..kernels.links import kernel, range_kernel
from ..kernels.special import each
from ..section.hinge_sites import USAGE, Site, SiteLayout
from ..section.return_mapping import ReturnMapping
from ..stacks.kernel_stack import KernelStack
from ..stacks.response import ResponseStack
from .element_stack import Record

# The least rise of usage in a step that is divided by. Usage is of order one.
_LEAST_RISE = 1e-12
# The age, in steps, of a hinge that forms at the very end of one. Zero would mean that it never has.
_LEAST_AGE = 1e-12


class Yielding(KernelStack):
    """q = f(v - `plastic`), where `plastic` grows along the normals of the surfaces that q has reached.

    `flow`, `end_loads` and `age` have an entry for each end. The age of a hinge counts the steps since it
    first formed, and tells the order of hinges. It is zero for one that never has.

    The stack of f gives each row its `deformation` and `end_loads`, which are the section forces of member
    loads. Then it calls `respond` of the range, and reads `force` and `tangent`.
    """

    plastic: Array
    flow: Array
    age: Array
    force: Array
    end_loads: Array
    projector: Array
    load_rates: Array
    is_imposed: Any
    is_imposing = scalar(False)

    def __init__(self, sites: Sequence[Site], stiffness: Array, is_linear: bool) -> None:
        super().__init__(len(stiffness))
        self._given, self._stiffness, self._is_linear = sites, stiffness, is_linear
        size, width = stiffness.shape[:2]
        zeros, at_ends = np.zeros((size, width)), np.zeros((size, 2, len(FORCE_NAMES)))
        self.declare(plastic=zeros, force=zeros, flow=at_ends, end_loads=at_ends, age=np.zeros((size, 2)))
        self.declare(projector=np.tile(np.eye(width), (size, 1, 1)), is_imposed=np.zeros(size, bool))
        self.declare(load_rates=np.zeros((size, width, 2 * len(FORCE_NAMES))))
        self.deformation, self.imposed_elastic = np.zeros((2, size, width))
        self.tangent, self.imposed_flow = np.zeros(stiffness.shape), np.zeros(at_ends.shape)
        self.usage = np.zeros((size, 2, 2))

    @cached_property
    def layout(self) -> SiteLayout:
        return SiteLayout(self._given, self.size)

    @cached_property
    def mapping(self) -> ReturnMapping:
        return ReturnMapping(self.layout, self._stiffness, self._is_linear)

    @property
    def runs_in_python(self) -> bool:  # type: ignore[override]
        return self.mapping.sites.calls_python

    @contextlib.contextmanager
    def imposing(self, elastic: Array, flow: Array) -> Iterator[None]:
        """A trial within keeps this elastic deformation, and adds this `flow`."""
        self.imposed_elastic[:], self.imposed_flow[:], self.is_imposing = elastic, flow, True
        try:
            yield
        finally:
            self.is_imposing = False

    def respond(self, send_elastic: Callable[[], None]) -> None:
        """`send_elastic` answers the `mapping` with f."""
        self._start()
        if self.is_imposing:
            send_elastic()
        else:
            self.mapping.run(send_elastic)
        self._finish()

    @kernel
    def _start(self) -> None:
        old, mapping = self.committed, self.mapping
        self.plastic, self.flow, self.age = old["plastic"], old["flow"], old["age"] + (old["age"] > 0)
        self.projector, self.load_rates[:], self.is_imposed = np.eye(len(self.force)), 0.0, self.is_imposing
        if self.is_imposing:
            self.plastic = self.deformation - self.imposed_elastic
            self.flow += self.imposed_flow
            for end in range(2):
                self.age[end] = max(self.age[end], float(self.imposed_flow[end].any()))
        mapping.start(
            self.imposed_elastic if self.is_imposing else self.deformation - self.plastic, self.end_loads
        )

    @range_kernel
    def _finish(self) -> None:
        has_new_hinges = False
        for row in each(self):
            row.force, row.tangent = row.mapping.force, row.mapping.stiffness
            if row.mapping.has_yielded:
                row._flow()
                has_new_hinges = has_new_hinges or row._is_new(0) or row._is_new(1)
        if has_new_hinges:
            self._date_new_hinges()

    @kernel
    def _flow(self) -> None:
        self.plastic += self.mapping.step
        self.mapping.add_flow(self.flow)
        self.projector, self.load_rates = self.mapping.get_rates()
        self.tangent = self.projector @ self.tangent

    def _is_new(self, end: int) -> bool:
        is_unborn = self.mapping.has_yielded and self.age[end] == 0
        return bool(is_unborn and (self.flow[end] != self.committed["flow"][end]).any())

    @range_kernel
    def _date_new_hinges(self) -> None:
        """A new hinge is as old as the part of the elastic trial that lies beyond the surface."""
        for is_trial in range(2):
            for row in each(self):
                if row._is_new(0) or row._is_new(1):
                    mapping, old = row.mapping, row.committed
                    mapping.place(row.end_loads if is_trial else old["end_loads"])
                    for site in each(mapping.sites):
                        site.ask(
                            USAGE, row.force + mapping.stiffness @ mapping.step if is_trial else old["force"]
                        )
            self.mapping.sites.measure()
            for row in each(self):
                row.usage[is_trial] = 0.0
                for site in each(row.mapping.sites):
                    row.usage[is_trial, site.end] = max(row.usage[is_trial, site.end], site.value)
        for row in each(self):
            for end in range(2):
                if row._is_new(end):
                    before, after = row.usage[:, end]
                    row.age[end] = np.clip((after - 1) / max(after - before, _LEAST_RISE), _LEAST_AGE, 1.0)

    def get_columns(self) -> Record:
        return {
            "hinge_deformation": self.flow,
            "hinge_age": self.age,
            "hinge_basic_force": self.force,
            "hinge_end_loads": self.end_loads,
        }

    def get_completion(self) -> Callable[[Record], Record]:
        return partial(_with_hinge_forces, self.layout)

    def get_results(self, row: int) -> dict[str, Any]:
        return {"plastic_deformation": self.plastic[row].copy(), "hinge_deformation": self.flow[row].copy()}


def _with_hinge_forces(layout: SiteLayout, columns: Record) -> Record:
    record = dict(columns)
    forces = layout.get_forces(record.pop("hinge_basic_force"), record.pop("hinge_end_loads"))
    return record | {"hinge_forces": forces, "hinge_usage": layout.get_usage(forces)}


class YieldingResponse(ResponseStack):
    """Sections whose strains are the motions of a spring, held within their yield surfaces."""

    def __init__(self, inner: ResponseStack, sites: Sequence[Site]) -> None:
        super().__init__(inner.prototypes, inner.index, inner.get_initial_tangent())
        self.inner: ResponseStack = self.adopt(inner)
        self.hinges: Yielding = self.adopt(Yielding(sites, self.initial_tangent, inner.linear))

    def _send_elastic(self) -> None:
        for row in each(self):
            if row.hinges.mapping.is_pending:
                row.inner.ask(row.hinges.mapping.elastic)
        self.inner.send()
        for row in each(self):
            row.hinges.mapping.force, row.hinges.mapping.stiffness = row.inner.stress, row.inner.tangent

    @range_kernel
    def send(self) -> None:
        for row in each(self):
            row.hinges.deformation = row.strain
        self.hinges.respond(self._send_elastic)
        for row in each(self):
            row.stress, row.tangent, row.is_current = row.hinges.force, row.hinges.tangent, row.dt == 0

    def get_results(self, row: int) -> dict[str, Any]:
        return self.inner.get_results(row) | self.hinges.get_results(row)


def within_surfaces(stack: ResponseStack, places: Sequence[int]) -> ResponseStack:
    """A stack of sections, whose resultants are at `places` among the seven, with its surfaces enforced."""
    surfaces = [stack.prototypes[number].yield_surface for number in stack.index]
    chosen = np.eye(len(FORCE_NAMES))[:, places]
    sites = [Site(row, 0, surface, chosen) for row, surface in enumerate(surfaces) if surface is not None]
    return YieldingResponse(stack, sites) if sites else stack

"""The updated Lagrangian geometry."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.storable import stored
from ...framework.element.chords import Chords, Placement
from ...framework.kernels.links import kernel
from .built_in import KernelChords
from .corotational import Corotational
from .rotations import quaternion, rotation_vector, vector_rates
from .turning_triads import SpaceChords, Triads, add_at_spins, set_basic_rows


@stored("_Reference", "triads rotations")
class _Reference(NamedTuple):
    """What the next step starts from."""

    triads: Triads
    rotations: Array


class UpdatedChords(SpaceChords):
    """The axes and the equilibrium are corotational. `reached` has the rotations of the ends."""

    reached: Array
    is_conjugate = False
    remembered = ("deformation", "axes", "rates", "reached")

    def get_rest(self) -> Placement:
        rest = super().get_rest()
        assert isinstance(rest.memory, Triads)
        return rest._replace(memory=_Reference(rest.memory, np.tile(np.eye(3), (self.size, 2, 1, 1))))

    def pack(self, state: Mapping[str, Array]) -> _Reference:
        triads = super().pack(state)
        assert isinstance(triads, Triads)
        return _Reference(triads, state["reached"])

    def unpack(self, memory: object) -> dict[str, Array]:
        if not isinstance(memory, _Reference):
            return super().unpack(memory)
        return super().unpack(memory.triads) | {"reached": memory.rotations}

    @kernel
    def corotate(self) -> None:
        super().place()

    @kernel
    def place(self) -> None:
        self.corotate()
        before, self.reached = self.committed, self.rotations
        rigid = rotation_vector(quaternion(self.axes.T @ before["axes"]))
        rigid_rates = vector_rates(rigid) @ self.axes.T @ self.spin
        turns, rates = np.zeros((2, 3)), np.zeros((2, 3, 12))
        for end in range(2):
            turn = rotation_vector(quaternion(self.reached[end] @ before["reached"][end].T))
            to_basic = before["rates"][end] @ before["axes"]
            turns[end], rates[end] = to_basic @ (turn - rigid), -to_basic @ rigid_rates
            add_at_spins(rates[end], end, to_basic @ vector_rates(turn))
        set_basic_rows(self.deformation, turns)
        self.deformation[1:] += before["deformation"][1:]
        set_basic_rows(self.compatibility, rates)


@attrs.frozen
class UpdatedLagrangian(Corotational):
    """Each step deforms the element from its last converged position: v = v_before + a (du - rigid part).

    An end turns by psi - rho in the axes of the step's start, where psi is the increment of its node's
    rotation and rho that of the element's axes. The forces that the element had turn with it, which is the
    work of the external stiffness: rho x F for forces, and rho x M - psi x M / 2 for semitangential moments.
    Both rho and the elongation are finite, so rigid motion causes no force. In space the result has an error
    in proportion to the step; in a plane and for bars it equals that of `Corotational`.
    Source: Turkalj (2000), chapter 3, with the external stiffness corrected to pass rigid-body tests.
    """

    def _get_kernels(self, chords: Chords) -> type[KernelChords]:
        return UpdatedChords if len(chords.basics) == 6 else super()._get_kernels(chords)

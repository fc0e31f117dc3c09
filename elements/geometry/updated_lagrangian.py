"""The updated Lagrangian geometry."""

from typing import NamedTuple

import attrs

from ...framework.base.arrays import Array, times, transposed
from ...framework.base.storable import stored
from ...framework.element.chords import Chords, Placement
from .corotational import Corotational
from .rotations import quaternions, rotation_vectors, vector_rates
from .turning_triads import END_SPINS, Triads, basic_rows


@stored("_Reference", "triads rotations")
class _Reference(NamedTuple):
    """What the next step starts from."""

    triads: Triads
    rotations: Array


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

    def place(
        self, chords: Chords, u: Array, rotations: Array | None, committed: Placement | None
    ) -> Placement:
        now = super().place(chords, u, rotations, committed)
        if len(chords.basics) < 6:
            return now
        assert rotations is not None and isinstance(now.memory, Triads)
        now = now._replace(memory=_Reference(now.memory, rotations))
        if committed is None:
            return now
        assert committed.axes is not None and now.axes is not None and now.spin is not None
        before, back = committed.memory, transposed(now.axes)
        assert isinstance(before, _Reference)
        turns = rotation_vectors(quaternions(rotations @ transposed(before.rotations)))
        rigid = rotation_vectors(quaternions(back @ committed.axes))
        to_basic = before.triads.rates @ committed.axes[:, None]
        deformation = basic_rows(now.deformation[:, 0], times(to_basic, turns - rigid[:, None]))
        deformation[:, 1:] += committed.deformation[:, 1:]
        rates = vector_rates(turns) @ END_SPINS - (vector_rates(rigid) @ back @ now.spin)[:, None]
        return now._replace(
            deformation=deformation, compatibility=basic_rows(now.compatibility[:, 0], to_basic @ rates)
        )

    def get_stiffness(self, chords: Chords, placement: Placement, forces: Array) -> Array:
        if isinstance(placement.memory, _Reference):
            placement = placement._replace(memory=placement.memory.triads)
        return super().get_stiffness(chords, placement, forces)

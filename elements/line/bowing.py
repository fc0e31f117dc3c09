"""How a line element deflects between its ends, and the second-order work of its section forces."""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import Array, congruent, skew, submatrices, transposed
from ...framework.element.chords import Chords, local_compatibility
from ...framework.element.element_stack import Record
from ...framework.element.statics import force_interpolation

_POWERS = np.arange(4)


def basic_from_local(chords: Chords, further: int) -> Array:
    """The basic deformations and further DOFs, from the twelve local end motions and those DOFs."""
    padding = ((0, 0), (0, further), (0, further))
    matrices = np.pad(local_compatibility(chords.lengths)[:, chords.basics], padding)
    matrices[:, len(chords.basics) :, 12:] = np.eye(further)
    return matrices


def local_from_basic(chords: Chords, further: int) -> Array:
    """A right inverse of `basic_from_local`: the motions in axes on the chord, with the mean twist."""
    matrix = np.eye(12 + further)[:, [6, 9, 4, 5, 10, 11, *range(12, 12 + further)]]
    matrix[[3, 9], 1] = -0.5, 0.5
    return matrix[:, [*chords.basics, *range(6, 6 + further)]]


def arm_stiffness(forces: Array, arms: Array) -> Array:
    """(F . a) I - (F a^T + a F^T) / 2: the stiffness that a fixed force on a rigid arm gives a rotation."""
    product = forces[..., :, None] * arms[..., None, :]
    work = (forces * arms).sum(axis=-1)[..., None, None]
    stiffness: Array = work * np.eye(3) - (product + transposed(product)) / 2
    return stiffness


class Bowing:
    """The first-order motion of the reference axis in the basic system, as cubics in xi = x / L.

    `shapes[element, power, motion, deformation]` gives local u, v, w, rx, ry and rz per unit basic
    deformation or further DOF. The Wagner term refers to the section point `pole`, and `radius` is the
    squared polar radius of gyration about it.
    """

    def __init__(self, shapes: Array, pole: Array, radius: Array | None = None) -> None:
        self.shapes, self.pole = shapes, pole
        self.radius = np.zeros(len(pole)) if radius is None else radius

    @classmethod
    def of_sections(cls, chords: Chords, layout: Record, further: int) -> Bowing:
        """The elastic shapes of a prismatic beam that has the mean flexibility of the sections."""
        size, lengths = len(chords.lengths), chords.lengths[:, None, None]
        shapes = np.zeros((size, 4, 6, len(chords.basics) + further))
        if len(chords.basics) == 1:
            shapes[:, 1, 0, 0] = 1.0
            return cls(shapes, np.zeros((size, 2)))
        each = congruent(layout["selector"], layout["flexibility"])
        flexibility = np.einsum("np,npij->nij", layout["weights"], each)
        ends = force_interpolation(np.tile([0.0, 1.0], (size, 1)), lengths[:, 0])[..., chords.basics]
        mean, slope = (ends[:, 0] + ends[:, 1]) / 2, ends[:, 1] - ends[:, 0]
        stiffness = np.linalg.inv(congruent(mean, flexibility) + congruent(slope, flexibility) / 12)
        own = shapes[..., : len(chords.basics)]
        own[:, 0, 4:] = np.eye(6)[2:4, chords.basics]
        own[:, 1], own[:, 2] = flexibility @ ends[:, 0] @ stiffness, flexibility @ slope @ stiffness / 2
        for power in range(3):
            own[:, power + 1, 1:3] += own[:, power, [5, 4]] * [[1.0], [-1.0]] * lengths / (power + 1)
        normal = [0, 4, 5] if chords.ndim == 3 else [0, 5]
        section = np.zeros((size, 6, 6))
        section[:, np.c_[normal], normal] = np.linalg.inv(submatrices(flexibility, normal))
        section /= section[:, :1, :1]
        centroid = section[:, 0, [5, 4]] * [-1.0, 1.0]
        return cls(shapes, centroid, section[:, 4, 4] + section[:, 5, 5] - (centroid**2).sum(axis=1))

    def get_wagner(self, at: Array, forces: Array, basic_force: Array) -> Array:
        """The integral of sigma r^2 about the pole, from the six section forces at the positions `at`."""
        wagner: Array = forces[..., 0] * self.radius[:, None]
        return wagner

    def get_powers(self, chords: Chords) -> Array:
        """As `shapes`, but per unit local end motion and further DOF, so with the rigid motion."""
        size, lengths = len(self.shapes), chords.lengths[:, None, None]
        further = self.shapes.shape[-1] - len(chords.basics)
        whole = self.shapes.reshape(size, 24, -1) @ basic_from_local(chords, further)
        whole = whole.reshape(size, 4, 6, -1)
        sway = (np.eye(12)[7:9] - np.eye(12)[1:3])[None]
        whole[:, 0, :4, :4] += np.eye(4)
        whole[:, 1, 1:3, :12] += sway
        whole[:, 0, 4:, :12] += sway[:, ::-1] * [[-1.0], [1.0]] / lengths
        return whole

    def get_fields(self, chords: Chords, at: Array) -> tuple[Array, Array]:
        """The six motions and their slopes at `at`, per unit local end motion and further DOF."""
        size, lengths, whole = len(self.shapes), chords.lengths[:, None, None], self.get_powers(chords)
        values, slopes = at[:, None] ** _POWERS, _POWERS * at[:, None] ** np.maximum(_POWERS - 1, 0)
        flat, shape = whole.reshape(size, 4, -1), (size, len(at), 6, -1)
        return (values @ flat).reshape(shape), (slopes @ flat / lengths).reshape(shape)

    def get_work(self, at: Array, forces: Array, basic_force: Array, ndim: int) -> Array:
        """S, where z^T S z / 2 is the second-order work per length, and z = (r, u', r').

        For the section's force F, moment M and rotation vector r, the work is
        F . (r x (r x e_x) / 2 - r x u') - M . (r x r') / 2 + integral of sigma gamma^2 / 2,
        where gamma is a fibre's slope against the section's normal. End moments come out semitangential.
        """
        force, moment, (y, z) = forces[..., :3], forces[..., 3:], self.pole.T
        work = np.zeros((*forces.shape[:2], 9, 9))
        work[..., :3, 3:6], work[..., :3, 6:] = skew(force), skew(moment / 2)
        if ndim == 2:  # shear on the centroid's stretch would give a plane beam roots at strains of order one
            work[..., 2, 3], work[..., 2, 8] = 0.0, work[..., 2, 8] - force[..., 1] * y[:, None]
        work[..., 3:, :3] = transposed(work[..., :3, 3:])
        work[..., :3, :3] = -arm_stiffness(force, np.eye(3)[0])
        slopes = np.zeros((len(y), 1, 3, 9))
        slopes[..., [0, 0, 1, 1, 2], [4, 2, 5, 1, 6]] = 1.0, -1.0, 1.0, 1.0, 1.0
        slopes[:, 0, 0, 6], slopes[:, 0, 1, 6] = -z, y
        stress = np.zeros((*forces.shape[:2], 3, 3))
        stress[..., 0, 0] = stress[..., 1, 1] = force[..., 0]
        stress[..., 0, 2] = stress[..., 2, 0] = force[..., 0] * z[:, None] - moment[..., 1]
        stress[..., 1, 2] = stress[..., 2, 1] = -force[..., 0] * y[:, None] - moment[..., 2]
        stress[..., 2, 2] = self.get_wagner(at, forces, basic_force)
        return work + congruent(slopes, stress)

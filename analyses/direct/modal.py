"""Natural vibrations."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ...framework.analysis import Analysis
from ...framework.base.arrays import Array
from ...framework.base.dofs import TRANSLATIONS
from ...framework.base.errors import ConvergenceError, ModelError, SingularError
from ...framework.base.storable import stored
from ...framework.base.threads import one_thread
from ...framework.base.validation import as_count
from ...framework.results.history import History
from ...framework.structure.material_warnings import (
    warn_of_unseen_materials,
    warn_of_viscous_tangent,
    warn_of_waiting_mass,
)
from ...framework.structure.recording import shape_state
from ...framework.structure.stability import stability_correction
from ...framework.structure.system import Factorised, LinearSystem

# Up to this many DOFs with mass, the condensed problem is solved whole.
_DENSE = 300
# The most that the tangent, scaled to a diagonal of order one, may differ from its transpose.
_ASYMMETRY = 1e-6
# The shift that makes a free body's stiffness regular, as a share of the median ratio of stiffness to mass.
_RIGID_SHIFT = 1e-6
# A mode is rigid if its strain energy is below this share of the sizes of its terms, which is round-off.
_RIGID_ENERGY = 1e-15
# A direction has no mass if its eigenvalue of M, scaled to a unit diagonal, is below this.
_MASSLESS = 1e-12
# ARPACK's relative tolerance on an eigenvalue.
_EIGENVALUE_TOLERANCE = 1e-12
# A mode was missed if its eigenvalue is below that of the last one kept by more than this share.
_MISSED = 1e-9


@stored("Modes")
@attrs.frozen(eq=False)
class Modes:
    """Modes in rising order. `eigenvalues` are omega^2, and `shapes` are States with phi^T M phi = 1.

    For each direction r ("ux", "uy", "uz"), `participation_factors` are phi^T M r, `participating_mass` is
    their square, and `total_mass` is r^T M r, which includes the mass on the supports.
    """

    eigenvalues: Array
    shapes: History
    participation_factors: dict[str, Array]
    total_mass: dict[str, float]

    @property
    def frequencies(self) -> Array:
        """In cycles per unit of time."""
        return np.sqrt(self.eigenvalues) / (2 * np.pi)

    @property
    def periods(self) -> Array:
        """Infinite for a rigid mode."""
        with np.errstate(divide="ignore"):
            return 1 / self.frequencies

    @property
    def participating_mass(self) -> dict[str, Array]:
        return {direction: factors**2 for direction, factors in self.participation_factors.items()}


class ModalAnalysis(Analysis):
    """(K - omega^2 M) phi = 0, with the committed tangent K. DOFs may lack mass, and the model supports."""

    def solve(self, modes: int = 1) -> Modes:
        self.structure.check_tangent(self)
        count = as_count(modes, "modes")
        with one_thread():
            equations = self.structure.equations
            warn_of_waiting_mass(self.structure, type(self).__name__)
            warn_of_viscous_tangent(self.structure, type(self).__name__)
            if self.structure.is_virgin:
                warn_of_unseen_materials(self.structure, type(self).__name__, sees_stages=True)
            assembly, stiffness, mass = (
                equations.assembly,
                self._symmetric_tangent(),
                self.structure.get_mass(),
            )
            free_mass = assembly.reduced.matrix(assembly.reduce(mass))
            if not (free_mass.diagonal() > 0).any():
                raise ModelError("No free DOF has mass. Give the sections a density, or the nodes a mass.")
            vectors = _lowest(self._shifted(stiffness, mass).solve, free_mass, count)
            shapes = equations.elimination.expand(vectors).T
            return self._modes(shapes, assembly.full.matrix(stiffness), assembly.full.matrix(mass))

    def _symmetric_tangent(self) -> Array:
        values, assembly = self.structure.get_tangent(), self.structure.equations.assembly
        if (correction := stability_correction(self.structure)) is not None:
            values = values + correction
        free = (
            assembly.reduce(values) * LinearSystem(self.structure.equations, values, self.solver).entry_scale
        )
        if len(free) and np.abs(free - free[assembly.reduced.mirror]).max() > _ASYMMETRY:
            raise ModelError(
                "The tangent is unsymmetric, as under follower loads, so its modes may be complex. "
                "Take the matrices from GlobalMatrices and use a general eigensolver."
            )
        symmetric: Array = (values + values[assembly.full.mirror]) / 2
        return symmetric

    def _shifted(self, stiffness: Array, mass: Array) -> Factorised:
        """K, or K plus a little M where the structure can move as a rigid body."""
        equations = self.structure.equations
        try:
            matrix = LinearSystem(equations, stiffness, self.solver).factorise_sound(stiffness, True)
        except SingularError:
            diagonal = equations.assembly.full.diagonal
            has_both = (mass[diagonal] > 0) & (stiffness[diagonal] > 0)
            shift = (
                np.median(stiffness[diagonal][has_both] / mass[diagonal][has_both]) if has_both.any() else 1.0
            )
            shifted = stiffness + _RIGID_SHIFT * shift * mass
            matrix = LinearSystem(equations, shifted, self.solver).factorise_sound(shifted, True)
        if negative := matrix.count_negative_pivots():
            raise ModelError(
                f"The committed state is unstable: its tangent has {negative} negative eigenvalue(s), so it "
                "has no free vibration. Step back to a lower load."
            )
        return matrix

    def _modes(self, shapes: Array, stiffness: sparse.csr_array, mass: sparse.csr_array) -> Modes:
        equations = self.structure.equations
        peaks = np.take_along_axis(shapes, np.abs(shapes / equations.weights).argmax(axis=1)[:, None], axis=1)
        shapes = shapes * np.sign(peaks) / np.sqrt((shapes * (shapes @ mass)).sum(axis=1, keepdims=True))
        values = (shapes * (shapes @ stiffness)).sum(axis=1)
        values[values < _RIGID_ENERGY * (np.abs(shapes) * (np.abs(shapes) @ abs(stiffness))).sum(axis=1)] = (
            0.0
        )
        order = np.argsort(values, kind="stable")
        directions = {
            name: 1.0 * (equations.column_of == axis)
            for axis, name in enumerate(TRANSLATIONS[: self.domain.ndim])
        }
        return Modes(
            values[order],
            History(shape_state(self.structure, shape) for shape in shapes[order]),
            {name: shapes[order] @ (mass @ rigid) for name, rigid in directions.items()},
            {name: float(rigid @ mass @ rigid) for name, rigid in directions.items()},
        )


def _lowest(solve: Callable[[Array], Array], mass: sparse.csr_array, count: int) -> Array:
    """The vectors of the `count` largest eigenvalues of K^-1 M, as columns."""
    heavy = np.flatnonzero(mass.diagonal() > 0)
    if len(heavy) > max(_DENSE, 10 * count):
        return _by_lanczos(solve, mass, count)
    scale = np.sqrt(mass.diagonal()[heavy])
    sizes, directions = np.linalg.eigh(mass[heavy][:, heavy].toarray() / np.outer(scale, scale))
    real = sizes > _MASSLESS
    if count > real.sum():
        raise ModelError(
            f"Only {real.sum()} mode(s) exist, as the other DOFs have no mass, but modes={count}."
        )
    root = np.zeros((mass.shape[0], real.sum()))
    root[heavy] = scale[:, None] * directions[:, real] * np.sqrt(sizes[real])
    motions = solve(root)
    vectors = motions @ np.linalg.eigh(root.T @ motions)[1][:, : -count - 1 : -1]
    # Round-off leaves traces of the lowest modes in the highest.
    vectors /= np.linalg.norm(root.T @ vectors, axis=0)
    return np.linalg.solve(np.linalg.qr(root.T @ vectors).R.T, vectors.T).T


def _by_lanczos(solve: Callable[[Array], Array], mass: sparse.csr_array, count: int) -> Array:
    """One run can miss a copy of a repeated root, so runs go on, past those found, until none is lower."""
    size, random = mass.shape[0], np.random.default_rng(0)
    values, vectors = np.zeros(0), np.zeros((size, 0))

    def deflated(forces: Array) -> Array:
        motion = solve(forces - mass @ (vectors @ (vectors.T @ forces)))
        return motion - vectors @ (vectors.T @ (mass @ motion))  # type: ignore[no-any-return]

    while True:
        inverse = LinearOperator((size, size), deflated, dtype=float)
        start = deflated(mass @ random.standard_normal(size))
        try:
            new_values, new = eigsh(
                mass,
                1 if len(values) else count,
                mass,
                0.0,
                v0=start,
                OPinv=inverse,
                tol=_EIGENVALUE_TOLERANCE,
            )
        except ArpackError as error:
            raise ConvergenceError(f"The eigensolver failed: {error}. Ask for fewer modes.") from None
        if len(values) and new_values[0] >= np.sort(values)[count - 1] * (1 - _MISSED):
            return vectors[:, np.argsort(values)[:count]]
        new = np.column_stack([deflated(mass @ each) for each in new.T])  # sets the massless DOFs right
        values, vectors = (
            np.r_[values, new_values],
            np.c_[vectors, new / np.sqrt((new * (mass @ new)).sum(axis=0))],
        )

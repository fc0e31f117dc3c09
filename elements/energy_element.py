"""Elements that are defined by their potential energy alone."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np

from ..framework.base.arrays import TINY, Array, Numbers, congruent, in_space, times, transposed_times
from ..framework.base.dofs import MOTIONS, MOTIONS_IN
from ..framework.base.errors import ConvergenceError, ModelError, shown, unanswered
from ..framework.base.validation import as_choice, as_finite, as_non_negative, is_number, read_only
from ..framework.base.warning import warn
from ..framework.element.element_stack import ElementStack, LoadEntries, Record
from ..framework.element.integration import gauss_rule
from ..framework.element.stacked_element import StackedElement
from ..framework.model.loads import LOAD_COMPONENTS
from ..framework.stacks.component import attributes_of
from ..framework.stacks.stack import require_finite
from .geometry.axes import check_orientation, local_axes

if TYPE_CHECKING:
    from sympy import Expr

    from .energy_formulas import Formulas

_NO_PARAMETERS = {"nodes", "name", "y_axis", "roll", "time", "dt", "length", "coordinates"}
_NO_PARAMETERS |= {"_stack", "_row", "_connection"}

# What turning the axes leaves of a component that is zero, as a share of the vector.
_ROUND_OFF = 1e-12
# The stiffness against a rigid motion, as a share of the terms that should cancel in it.
_RIGID_TOLERANCE = 1e-9
# By how much a field's shapes may miss a power of x / L, which is of size one, in a least-squares fit.
_FIT_TOLERANCE = 1e-7


@attrs.define(slots=False, eq=False, repr=False)
class EnergyElement(StackedElement):
    """An elastic element whose residual and tangent are the gradient and Hessian of its energy U(u).

    A subclass declares its `dofs` and answers `energy(u)`, or `shape(x, u)` and `energy_density(x, ...)`.
    They are called once for the class, with SymPy symbols for `x`, `u`, `self.length`, `self.coordinates`
    and every attribute that is a number and is not annotated `int`.

    Between two nodes that lie apart the DOFs are in the local axes of a beam, which `y_axis` or `roll`
    turns, unless the class sets `axes = "global"`. With `shape`, it takes member loads, and `line_mass` per
    length gives it a consistent mass. A density that is no polynomial in x gets `points` Gauss points.
    Source: Matijević (2008).
    """

    y_axis: Numbers | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    roll: float = attrs.field(default=0.0, kw_only=True, on_setattr=read_only)
    line_mass: float = attrs.field(default=0.0, kw_only=True, on_setattr=read_only)

    axes: ClassVar[str] = "local"
    points: ClassVar[int] = 10

    def energy(self, u: Sequence[Expr]) -> Expr | float | None:
        """U, from the displacements node by node."""

    def shape(self, x: Expr, u: Sequence[Expr]) -> Mapping[str, Expr | float]:
        """The fields at the distance `x`, by name. Loads and mass act on those named "ux" to "rz"."""
        return {}

    def energy_density(self, x: Expr, **fields: Any) -> Expr | float:
        """The energy per length, from the fields of `shape`, which `.diff(x)` differentiates."""
        raise unanswered(self, "energy_density", "an element with shape() and no energy()")

    @cached_property
    def coordinates(self) -> Array:
        """A row a node."""
        return np.array([node.coordinates for node in self.nodes])

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(self.coordinates[-1] - self.coordinates[0]))

    @property
    def formulas(self) -> Formulas:
        """The derived energy, residual, tangent, stiffness and consistent loads, as SymPy expressions."""
        from .energy_formulas import Recipe, formulas_of

        return formulas_of(Recipe(*self._recipe()))

    def _recipe(self) -> tuple[Any, ...]:
        kinds = {
            n: k for base in type(self).__mro__ for n, k in vars(base).get("__annotations__", {}).items()
        }
        own = {n: v for n, v in attributes_of(self).items() if n[0] != "<" and n not in _NO_PARAMETERS}
        names = tuple(n for n, v in own.items() if is_number(v) and kinds.get(n) not in (int, "int"))
        constants = tuple((n, self._frozen(n, v)) for n, v in own.items() if n not in names)
        return type(self), names, constants, super().get_dofs(), self.ndim

    def _frozen(self, name: str, value: object) -> Hashable:
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if isinstance(value, list | tuple):
            return tuple(self._frozen(name, each) for each in value)
        if not isinstance(value, Hashable):
            raise ModelError(
                f"{name} of {self} must be a number, a sequence or hashable, not {shown(value)}."
            )
        return value

    @cached_property
    def _connection(self) -> tuple[Array, Array, tuple[tuple[str, ...], ...]]:
        """The element's axes, the map from the nodes' DOFs to its own, and the names of the former."""
        own, axes = super().get_dofs(), np.eye(3)
        as_non_negative(self.line_mass, f"line_mass of {self}")
        if as_choice(self.axes, "axes", ("local", "global")) == "local" and len(own) == 2 and self.length:
            chord = in_space(self.coordinates[1] - self.coordinates[0])
            check_orientation(self, self.ndim, chord.tolist(), self.y_axis, self.roll)
            axes = local_axes(self.ndim, chord[None], [self.y_axis], [self.roll])[0]
        turn, rows = np.kron(np.eye(2), axes), []
        for node, dof in ((node, dof) for node, dofs in enumerate(own) for dof in dofs):
            if dof in MOTIONS and dof not in MOTIONS_IN[self.ndim]:
                raise ModelError(f"{self} has the DOF {dof}, which a {self.ndim}D model lacks.")
            shares = zip(MOTIONS, turn[MOTIONS.index(dof)]) if dof in MOTIONS else [(dof, 1.0)]
            rows.append({(node, name): share for name, share in shares if abs(share) > _ROUND_OFF})
        used = {place for row in rows for place in row}
        names = tuple(
            tuple(dof for dof in dict.fromkeys((*dofs, *MOTIONS)) if (node, dof) in used)
            for node, dofs in enumerate(own)
        )
        places = [(node, dof) for node, dofs in enumerate(names) for dof in dofs]
        return axes, np.array([[row.get(place, 0.0) for place in places] for row in rows]), names

    def get_dofs(self) -> tuple[tuple[str, ...], ...]:
        return self._connection[2]

    def get_energy(self) -> float:
        """U at the trial displacements."""
        assert isinstance(self.stack, EnergyStack)
        return float(self.stack.energy[self._row])

    def stack_key(self) -> Hashable:
        return self._recipe()

    @classmethod
    def make_stack(cls, elements: Sequence[Self]) -> ElementStack:
        return EnergyStack(elements)


class EnergyStack(ElementStack[Array]):
    """f = T^T dU/du - loads. Its prepared loads are the consistent nodal ones, in global axes."""

    energy: Array
    symmetric = True

    def __init__(self, elements: Sequence[EnergyElement]) -> None:
        self.recipe, self.source = elements[0]._recipe(), f"The energy of {type(elements[0]).__name__}"
        rows = [
            [
                e.length,
                *(as_finite(getattr(e, n), f"{n} of {e}") for n in self.recipe[1]),
                *e.coordinates.flat,
            ]
            for e in elements
        ]
        self.parameters, self.masses = np.array(rows), np.array([each.line_mass for each in elements], float)
        self.axes, self.transfer = (
            np.array([each._connection[part] for each in elements]) for part in (0, 1)
        )
        self.is_straight = len(elements[0].nodes) == 2 and bool(self.parameters[:, 0].all())
        if (self.formulas.fields or self.masses.any()) and not (self.is_straight and self.formulas.fields):
            raise ModelError(f"For fields or a line_mass, {elements[0]} needs shape() and two nodes apart.")
        try:
            energy, _, tangent = self._derivatives(np.zeros(self.transfer.shape[::2]))
        except ConvergenceError as error:
            raise ModelError(f"{elements[error.row or 0]} has no stiffness at rest. {error}") from None
        super().__init__(elements, tangent)
        self.linear = self.formulas.potential.is_quadratic
        self.declare(energy=energy)
        if not elements[0].grounded:
            self._examine(elements[0])

    @property
    def formulas(self) -> Formulas:
        from .energy_formulas import Recipe, formulas_of

        return formulas_of(Recipe(*self.recipe))

    def _examine(self, element: EnergyElement) -> None:
        """Warn of what spoils equilibrium or convergence."""
        dofs, stiffness = [dof for each in element.get_dofs() for dof in each], self.initial_tangent[0]
        domain = element.nodes[0].domain
        for name in MOTIONS_IN[element.ndim][: element.ndim]:
            shift = np.equal(dofs, name)
            if abs(shift @ stiffness @ shift) > _RIGID_TOLERANCE * (shift @ np.abs(stiffness) @ shift):
                warn(
                    f"{element} resists a rigid motion in {name}. If it is meant to, set grounded = True.",
                    about=domain,
                )
        if self.formulas.fields:
            at = np.linspace(0, 1, 4 * len(dofs))
            shapes = self.formulas.get_shapes(self.parameters[:1, :1] * at, self.parameters[:1])[0, :, 6:]
            for name, order, own in zip(self.formulas.fields, self.formulas.orders, shapes.swapaxes(0, 1)):
                own, powers = own / np.maximum(np.abs(own).max(axis=0), TINY), np.vander(at, order + 1)
                if np.abs(own @ np.linalg.lstsq(own, powers)[0] - powers).max() > _FIT_TOLERANCE:
                    warn(
                        f"The field {name} of {element} cannot take every polynomial of degree {order}, so "
                        "it lacks a rigid motion or a constant strain, and a finer mesh may not converge.",
                        about=domain,
                    )

    def _derivatives(self, u: Array) -> tuple[Array, Array, Array]:
        answers = self.formulas.potential.respond(self.parameters, times(self.transfer, u))
        energy, gradient, hessian = (require_finite(each, self.source) for each in answers)
        return energy, transposed_times(self.transfer, gradient), congruent(self.transfer, hessian)

    def respond(self, u: Array) -> tuple[Array, Array]:
        self.energy, residual, tangent = self._derivatives(u)
        return residual if self.loads is None else residual - self.loads, tangent

    def get_geometric_stiffness(self, du: Array, loads: Any) -> Array:
        u, change = times(self.transfer, self.u), times(self.transfer, du)
        return congruent(self.transfer, self.formulas.potential.get_geometric(self.parameters, u, change))

    def get_mass(self) -> Array | None:
        if not self.masses.any():
            return None
        (positions, weights), lengths = gauss_rule(self.formulas.shape_points), self.parameters[:, :1]
        shapes = self.formulas.get_shapes(lengths * positions, self.parameters)[:, :, :3]
        mass = np.einsum("n,p,npki,npkj->nij", self.masses * lengths[:, 0], weights, shapes, shapes)
        return congruent(self.transfer, mass)

    def prepare_loads(self, entries: LoadEntries) -> Array:
        formulas, loads = self.formulas, np.zeros(self.transfer.shape[:2])
        if not (formulas.fields and formulas.is_interpolation_linear):
            raise ModelError(f"To take a member load, {self.kind} needs a shape() that is linear in u.")
        for row, element, load, factor in entries:
            if load.get_strain() is not None:
                raise ModelError(f"{element} has no sections, so it cannot take an imposed strain.")
            for term in load.get_terms(element):
                ends, span = np.array([term.first, term.last], float), term.end - term.start
                if term.is_global:
                    ends = (ends.reshape(4, 3) @ self.axes[row].T).reshape(2, 6)
                ends[:, 3:] += np.cross([0.0, *term.section_point], ends[:, :3])
                sizes = np.abs(ends).max(axis=0).reshape(2, 3)
                for lost in np.flatnonzero(
                    (sizes > _ROUND_OFF * sizes.max(axis=1)[:, None]).ravel() & ~formulas.has_motion
                ):
                    raise ModelError(
                        f"{element} has no field {MOTIONS[lost]} to take the load's {LOAD_COMPONENTS[lost]}."
                    )
                positions, weights = gauss_rule(formulas.shape_points)
                values = ends[0] + np.outer(positions, ends[1] - ends[0])
                x, own = term.start + span * positions[None], self.parameters[row : row + 1]
                shapes = formulas.get_shapes(x, own)[0, :, :6]
                loads[row] += factor * (span or 1.0) * np.einsum("p,pk,pki->i", weights, values, shapes)
        return transposed_times(self.transfer, loads)

    def get_load_derivative(self, loads: Array, stiffness: str = "current") -> Array:
        return -loads

    def _energies(self, energy: Array, u: Array, loads: Array | None) -> Record:
        return {
            "strain_energy": energy,
            "load_work": 0 * energy if loads is None else (loads * u).sum(axis=1),
        }

    def get_record(self) -> Record:
        return super().get_record() | self._energies(self.energy, self.u, self.loads)

    def get_linear_record(self, u: Array, loads: Array | None) -> Record:
        energy = (u * times(self.initial_tangent, u)).sum(axis=1) / 2
        return super().get_linear_record(u, loads) | self._energies(energy, u, loads)

    def get_results(self, row: int) -> dict[str, Any]:
        return {"strain_energy": float(self.energy[row])}

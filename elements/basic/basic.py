"""Basic systems: the part of a line element that knows its sections and nothing of its geometry."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import TINY, Array, congruent, diagonals, times, transposed
from ...framework.base.errors import ModelError
from ...framework.element.element_stack import Record
from ...framework.element.integration import Stations
from ...framework.element.kinds import Line
from ...framework.element.statics import force_interpolation
from ...framework.kernels.holders import Rows
from ...framework.kernels.links import kernel
from ...framework.section.section import ALL_RESULTANTS, Section, stack_sections
from ...framework.stacks.kernel_stack import KernelStack
from ...framework.stacks.response import ResponseStack
from ...framework.stacks.stack import distinct, gathered_results
from .load_terms import LoadTerms
from .span_loads import LoadEffect

# With a unit diagonal, round-off leaves less than these of a singular matrix: of the determinant of an
# element's flexibility, and of the least eigenvalue of a section's stiffness.
_SINGULAR_FLEXIBILITY, _SINGULAR_SECTION = 1e-12, 1e-13


def basics_of(element: Line) -> Array:
    """Which of the six basic forces an element has."""
    bends = "Mz" in element.resultants
    return np.array([0] if not bends else [0, 3, 5] if element.ndim == 2 else range(6))


class BasicStack(KernelStack):
    """Basic `force` and `stiffness` as functions of the basic `deformation` and the member `loads`.

    After the basic deformations come the element's further DOFs, such as warping, end by end. A subclass
    writes `respond` and `get_load_force` for one element. They read the terms that `get_load_terms` names,
    of the `loads` that act and of those `asked` about, which are None until there is a member load.
    """

    deformation: Array
    force: Array
    stiffness: Array
    loads: Any = None
    asked: Any = None
    linear = symmetric = False
    second_order = False
    """Whether `stiffness` holds the geometric stiffness of the deformation inside the element."""
    moves_loads = False
    """Whether it has the term `support_rates`: the change of the local supports by the deformation."""
    inspects_records = False
    """Whether `inspect` has anything to do."""

    def __init__(self, initial_stiffness: Array) -> None:
        super().__init__(len(initial_stiffness))
        self.initial_stiffness = np.ascontiguousarray(initial_stiffness)
        zeros = np.zeros(initial_stiffness.shape[:2])
        self.declare(deformation=zeros, force=zeros, stiffness=self.initial_stiffness)
        self.load_force = np.zeros(zeros.shape)

    def respond(self, deformation: Array) -> tuple[Array, Array]:
        raise NotImplementedError

    @kernel
    def send(self) -> None:
        self.force, self.stiffness = self.respond(self.deformation)
        self.is_current = self.dt == 0

    def answer(self, deformation: Array) -> tuple[Array, Array]:
        self.deformation = deformation
        self.send()
        return self.force, self.stiffness

    def get_load_terms(self, loads: LoadEffect) -> dict[str, Array]:
        """Arrays with a row an element, each linear in the loads."""
        raise NotImplementedError

    def take_loads(self, loads: LoadTerms, asked: LoadTerms) -> None:
        self.loads, self.asked = loads, asked

    def get_load_force(self) -> Array:
        """The change of force along the `asked` loads, at constant deformation."""
        raise NotImplementedError

    @kernel
    def differentiate(self) -> None:
        self.load_force = self.get_load_force()

    def get_elastic_load_force(self, loads: LoadEffect) -> Array:
        """For all elements, from Python: that with the initial stiffness."""
        for name, values in self.get_load_terms(loads).items():
            getattr(self.asked, name)[:] = values
        self.asked.is_elastic[:] = True
        self.differentiate()
        return self.load_force.copy()

    def get_linear_force(self, deformation: Array, loads: LoadEffect | None) -> Array:
        force = times(self.initial_stiffness, deformation)
        return force if loads is None else force + self.get_elastic_load_force(loads)

    def get_layout(self) -> Record:
        raise NotImplementedError

    def get_columns(self) -> Record:
        """The live arrays that a record is made from."""
        raise NotImplementedError

    def get_completions(self) -> list[Callable[[Record], Record]]:
        """Functions that turn copies of those into the record, in turn. They hold no part of the model."""
        raise NotImplementedError

    def inspect(self) -> None:
        """Warn of what the trial state shows, as a record is taken."""

    def get_record(self) -> Record:
        record = {name: values.copy() for name, values in self.get_columns().items()}
        for complete in self.get_completions():
            record = complete(record)
        return record

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        raise NotImplementedError

    def get_sections(self, row: int) -> list[Section]:
        raise NotImplementedError


class EndLayer(BasicStack):
    """A basic system in series with something at its ends, such as releases."""

    def __init__(self, inner: BasicStack, initial_stiffness: Array) -> None:
        super().__init__(initial_stiffness)
        self.inner: BasicStack = self.adopt(inner)
        self.symmetric = inner.symmetric

    def get_load_terms(self, loads: LoadEffect) -> dict[str, Array]:
        return self.inner.get_load_terms(loads)

    def take_loads(self, loads: LoadTerms, asked: LoadTerms) -> None:
        super().take_loads(loads, asked)
        self.inner.take_loads(loads, asked)

    def get_layout(self) -> Record:
        return self.inner.get_layout()

    def get_columns(self) -> Record:
        return self.inner.get_columns()

    def get_completions(self) -> list[Callable[[Record], Record]]:
        return self.inner.get_completions()

    @property
    def inspects_records(self) -> bool:  # type: ignore[override]
        return self.inner.inspects_records

    def inspect(self) -> None:
        self.inner.inspect()

    def get_sections(self, row: int) -> list[Section]:
        return self.inner.get_sections(row)

    def get_results(self, row: int) -> dict[str, Any]:
        return self.inner.get_results(row)


class IntegrationPoints(Rows):
    """The integration points of a stack, with an axis for elements and one for points.

    `selector` takes a section's resultants from the six about the reference axis, and `b` from the basic
    forces. `weights` are lengths. `flexibility` is the inverse of the initial `stiffness`.
    """

    row_axes = 2

    def __init__(self, elements: Sequence[Line], lengths: Array) -> None:
        samplings, sampling_of = distinct(each.sampling for each in elements)
        self.stations = Stations(
            *(np.array(each)[sampling_of] for each in zip(*(s.stations for s in samplings)))
        )
        self.shape, self.resultants = self.stations.positions.shape, elements[0].resultants
        self.size = self.stations.positions.size
        self.weights = self.stations.weights * lengths[:, None]
        self.is_polynomial = np.array([each.integration.polynomial for each in elements])
        self.prototypes, index = distinct(section for each in samplings for section in each.sections)
        index = index.reshape(len(samplings), -1)[sampling_of].ravel()
        self.index = index.reshape(self.shape)
        self.sections = self.stack_sections(index)
        self.stiffness = self.by_element(self.sections.get_initial_tangent())
        first = np.unique(index, return_index=True)[1]
        count = len(set(self.resultants) - {"B", "W"})  # these come last, and may have no stiffness
        inverse = _inverted(self.sections.get_initial_tangent()[first, :count, :count], first, elements)
        self.flexibility = np.pad(inverse, ((0, 0), *[(0, len(self.resultants) - count)] * 2))[self.index]
        selectors = np.array([self._selector(section) for section in self.prototypes])
        alike = (selectors == selectors[0]).all()
        self.selector = np.broadcast_to(
            selectors[0] if alike else selectors[self.index], (*self.shape, *selectors.shape[1:])
        )
        whole, basics = force_interpolation(self.stations.positions, lengths[:, None]), basics_of(elements[0])
        self.b = np.ascontiguousarray(self.selector @ (whole if len(basics) == 6 else whole[..., basics]))

    def stack_sections(self, index: Array) -> ResponseStack:
        return stack_sections(self.prototypes, index, self.resultants)

    def _selector(self, section: Section) -> Array:
        whole, (y, z) = np.eye(len(ALL_RESULTANTS), 6), section.shear_centre
        whole[3, 1], whole[3, 2] = z * ("Vy" not in self.resultants), -y * ("Vz" not in self.resultants)
        return whole[[ALL_RESULTANTS.index(name) for name in self.resultants]]

    def by_element(self, values: Array) -> Array:
        return values.reshape(*self.shape, *values.shape[1:])

    def integrate(self, shapes: Array, values: Array) -> Array:
        """sum(w shapes^T values), for vectors."""
        weighted = (values * self.weights[..., None]).reshape(len(shapes), 1, -1)
        return (weighted @ shapes.reshape(len(shapes), -1, shapes.shape[-1]))[:, 0]  # type: ignore[no-any-return]

    def integrate_matrices(self, shapes: Array, matrices: Array) -> Array:
        """sum(w shapes^T matrices shapes)."""
        flat = (len(shapes), -1, shapes.shape[-1])
        weighted = (matrices @ shapes) * self.weights[..., None, None]
        return transposed(shapes.reshape(flat)) @ weighted.reshape(flat)  # type: ignore[no-any-return]

    def own(self, six: Array) -> Array:
        """Section forces in the sections' own resultants."""
        return times(self.selector, six)

    def imposed(self, loads: LoadEffect) -> Array:
        """The imposed strains, in the sections' own order."""
        padded = np.pad(loads.strain, ((0, 0), (0, len(ALL_RESULTANTS) - 6)))
        own = padded[:, None, [ALL_RESULTANTS.index(name) for name in self.resultants]]
        return np.broadcast_to(own, (*self.shape, own.shape[-1]))

    def elastic_stiffness(self, elements: Sequence[Line]) -> Array:
        """The basic stiffness by the flexibility method."""
        flexibility = self.integrate_matrices(self.b, self.flexibility)
        scale = diagonals(flexibility)[:, None] ** -0.5 * np.eye(flexibility.shape[1])
        doubtful = np.flatnonzero(
            np.linalg.det(congruent(scale, flexibility)) < _SINGULAR_FLEXIBILITY if self.shape[1] == 1 else []
        )
        if len(doubtful):
            raise ModelError(
                f"{elements[doubtful[0]]} cannot resolve bending with one section that is rigid in shear. "
                "Use more integration points, or give the section a shear stiffness."
            )
        stiffness = np.linalg.inv(flexibility)
        return (stiffness + transposed(stiffness)) / 2


def _inverted(stiffness: Array, points: Array, elements: Sequence[Line]) -> Array:
    scale = np.sqrt(np.abs(diagonals(stiffness)))
    scaled = stiffness / np.maximum(scale[:, :, None] * scale[:, None], TINY)
    singular = np.linalg.eigvalsh(scaled + transposed(scaled))[:, 0] < _SINGULAR_SECTION
    if singular.any() and stiffness.shape[1] > 1:
        element = elements[points[singular.argmax()] // len(elements[0].sampling.sections)]
        raise ModelError(
            f"A section of {element} has no initial stiffness in some combination of "
            f"{', '.join(element.resultants)}. Fibres must be spread across each axis of bending."
        )
    # A bar may start slack, as a gap does. It never needs its flexibility but for results.
    return np.linalg.inv(np.where(singular[:, None, None], 1.0, stiffness)) * ~singular[:, None, None]


def _with_imposed_strain(columns: Record) -> Record:
    record = dict(columns)
    if "imposed" in record:
        record["section_strain"] = record["section_strain"] + record.pop("imposed")
    return record


class SectionedStack(BasicStack):
    """A basic system with sections at integration points. `imposed` holds their imposed strains."""

    imposed: Array

    def __init__(self, points: IntegrationPoints, initial_stiffness: Array) -> None:
        super().__init__(initial_stiffness)
        self.points, self.length = points, points.weights.sum(axis=1)
        self.adopt(points.sections)
        self.linear = points.sections.linear
        self.symmetric = points.sections.symmetric
        self.zeros = np.zeros(points.stiffness.shape[:3])
        self.declare(imposed=self.zeros)

    @kernel
    def send(self) -> None:
        if self.loads is not None:
            self.imposed = self.loads.imposed
        super().send()

    def get_load_terms(self, loads: LoadEffect) -> dict[str, Array]:
        return {"imposed": self.points.imposed(loads)[:, 0]}

    def get_layout(self) -> Record:
        return {
            **self.points.stations._asdict(),
            "flexibility": self.points.flexibility,
            "selector": self.points.selector,
        }

    def get_columns(self) -> Record:
        sections = self.points.sections
        columns = {"section_strain": sections.strain, "section_stress": sections.stress}
        columns = {name: self.points.by_element(values) for name, values in columns.items()}
        return columns if self.loads is None else columns | {"imposed": self.imposed}

    def get_completions(self) -> list[Callable[[Record], Record]]:
        return [_with_imposed_strain]

    def _rows(self, row: int) -> range:
        return range(row * self.points.shape[1], (row + 1) * self.points.shape[1])

    def get_sections(self, row: int) -> list[Section]:
        return [self.points.sections.get_point(point) for point in self._rows(row)]

    def get_results(self, row: int) -> dict[str, Any]:
        own = {name: values[row].copy() for name, values in self.get_record().items()}
        return gathered_results([self.points.sections.get_results(point) for point in self._rows(row)]) | own

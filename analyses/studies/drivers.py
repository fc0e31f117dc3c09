"""Tests of one material or one section. Each works on a copy, and leaves the given object as it was."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, unknown
from ...framework.base.resultants import SectionForces, SectionStrains
from ...framework.base.storable import stored
from ...framework.base.validation import (
    as_choice,
    as_count,
    as_finite,
    as_instance,
    as_numbers,
    as_positive,
    is_number,
)
from ...framework.base.warning import warn
from ...framework.material.material import Material, own_material, stack_materials
from ...framework.section.section import RESULTANTS, Section, own_section, require_resultants, stack_sections
from ...framework.stacks.response import ResponseStack
from ..creep.time_steps import TOLERANCE, as_times
from .point_driver import PointDriver

# Forces whose usage exceeds 1 by less than this are on the yield surface, but for round-off.
_ON_SURFACE = 1e-9

_STRAIN_OF = dict(zip(RESULTANTS, SectionStrains._fields))


@stored("MaterialHistory", "time strain stress tangent results")
class MaterialHistory(NamedTuple):
    """Arrays with a row for each given point. `results` holds those of the material's `get_results`."""

    time: Array
    strain: Array
    stress: Array
    tangent: Array
    results: dict[str, Array]


@stored("SectionHistory", "time strains forces results")
class SectionHistory(NamedTuple):
    """As `MaterialHistory`, with an array for each name: `forces.Mz`, `strains.curvature_z`."""

    time: Array
    strains: SectionStrains[Array]
    forces: SectionForces[Array]
    results: dict[str, Array]


@stored("InteractionCurve", "N M")
class InteractionCurve(NamedTuple):
    """A closed curve: the last point is the first."""

    N: Array
    M: Array


def _drive(
    stack: ResponseStack,
    given: Mapping[str, float | Numbers | None],
    is_forced: Sequence[bool],
    time: float | Numbers,
    tolerance: float,
    substeps: int | None,
) -> tuple[Array, Array, Array, Array, dict[str, Array]]:
    columns = [as_numbers([each] if is_number(each) else each, name) for name, each in given.items()]
    columns.append(as_times(time, "time"))
    if len({len(each) for each in columns} - {1}) > 1 or not all(columns):
        raise ModelError("Each history must be one number or a sequence, and the sequences of one length.")
    *targets, times = np.broadcast_arrays(*columns)
    steps = None if substeps is None else as_count(substeps, "substeps")
    driver = PointDriver(stack, np.array(is_forced), times, np.transpose(targets))
    driver.follow(as_positive(tolerance, "tolerance"), steps)
    history = driver.history
    return history.time, history.strain, history.stress, history.tangent, driver.results.collect()


def drive_material(
    material: Material,
    strain: float | Numbers | None = None,
    *,
    stress: float | Numbers | None = None,
    time: float | Numbers = 0.0,
    tolerance: float = TOLERANCE,
    substeps: int | None = None,
) -> MaterialHistory:
    """Take a material through a history of `strain` or of `stress`, which runs straight between its points.

    A single number holds throughout. The first point is applied suddenly at the first `time`, and so is any
    whose time equals the one before. Time is divided as in `CreepAnalysis`.
    """
    if (strain is None) == (stress is None):
        raise ModelError("drive_material takes a history of strain or one of stress.")
    stack = stack_materials([own_material(material, "The material")], np.zeros(1, int))
    given = {"strain": strain} if stress is None else {"stress": stress}
    times, strains, stresses, tangents, results = _drive(
        stack, given, [strain is None], time, tolerance, substeps
    )
    return MaterialHistory(times, strains[:, 0], stresses[:, 0], tangents[:, 0, 0], results)


def drive_section(
    section: Section,
    *,
    time: float | Numbers = 0.0,
    tolerance: float = TOLERANCE,
    substeps: int | None = None,
    **histories: float | Numbers,
) -> SectionHistory:
    """As `drive_material`, with a history for any of `SectionForces` or `SectionStrains`.

    A pair that is not named has no force. `drive_section(s, time=[28, 1e4], N=-900)` is a creep test.
    """
    own = own_section(section, "The section")
    for name in histories:
        if name not in (*_STRAIN_OF, *_STRAIN_OF.values()):
            raise unknown("section force or strain", name, (*_STRAIN_OF, *_STRAIN_OF.values()))
    for force, strain in _STRAIN_OF.items():
        if force in histories and strain in histories:
            raise ModelError(f"Give {force} or {strain}, not both: one follows from the other.")
        if force in histories or strain in histories:
            require_resultants(own, [force], "drive_section")
    used = tuple(name for name in RESULTANTS if name in own.resultants)
    names = [_STRAIN_OF[name] if _STRAIN_OF[name] in histories else name for name in used]
    stack, given = stack_sections([own], np.zeros(1, int), used), {n: histories.get(n, 0.0) for n in names}
    times, strains, forces, _, results = _drive(
        stack, given, [name in used for name in names], time, tolerance, substeps
    )
    spread = np.array([[name == each for each in used] for name in SectionForces._fields], float)
    if (
        own.yield_surface is not None
        and np.max(own.yield_surface.get_usage(spread @ forces.T)) > 1 + _ON_SURFACE
    ):
        warn(
            f"The forces on {type(own).__name__} pass the section's yield_surface, which acts only in "
            "elements and not in a driver."
        )
    return SectionHistory(
        times, SectionStrains(*spread[:6] @ strains.T), SectionForces(*spread @ forces.T), results
    )


def moment_curvature(
    section: Section, curvatures: Numbers, N: float = 0.0, *, moment: str = "Mz", time: float = 0.0
) -> SectionHistory:
    """Apply the axial force `N`, then the `curvatures` of "Mz" or "My". The other stays zero."""
    as_choice(moment, "moment", ("Mz", "My"))
    as_instance(section, "The section", Section)
    bending: dict[str, Any] = {
        _STRAIN_OF[name]: (0.0, *as_numbers(curvatures, "curvatures")) if name == moment else 0.0
        for name in ("My", "Mz")
        if name == moment or name in section.resultants
    }
    whole = drive_section(section, time=as_finite(time, "time"), N=as_finite(N, "N"), **bending)
    return SectionHistory(
        whole.time[1:],
        SectionStrains(*(each[1:] for each in whole.strains)),
        SectionForces(*(each[1:] for each in whole.forces)),
        {name: values[1:] for name, values in whole.results.items()},
    )


def interaction_curve(
    section: Section,
    edges: Numbers,
    compression_strain: float,
    tension_strain: float,
    *,
    squash_strain: float | None = None,
    moment: str = "Mz",
    points: int = 25,
    time: float = 0.0,
) -> InteractionCurve:
    """N and M on the planes of strain that reach a limit at one of the two `edges`, each in one step.

    `edges` are the least and greatest y, or z for "My". The limits are magnitudes. With `squash_strain`, a
    section wholly in compression turns about the point that has that strain, as in EN 1992-1-1, 6.1.
    Each of the six families of planes has `points`. The other curvature is zero.
    """
    own, (low, high) = own_section(section, "The section"), as_numbers(edges, "edges", 2)
    require_resultants(own, ["N", as_choice(moment, "moment", ("Mz", "My"))], "interaction_curve")
    crush = -as_positive(abs(as_finite(compression_strain, "compression_strain")), "compression_strain")
    squash = crush if squash_strain is None else -abs(as_finite(squash_strain, "squash_strain"))
    tear, depth = as_positive(tension_strain, "tension_strain"), as_positive(high - low, "The depth of edges")
    share = np.linspace(0, 1, as_count(points, "points", 1, 10**4) + 1)[1:]
    first_axis = crush / (crush - tear)
    axis = first_axis + (1 - first_axis) * share  # the depth of the compressed zone, as a share
    inner = np.r_[tear, tear + (crush - tear) * share, crush + 0 * share, crush + (squash - crush) * share]
    outer = np.r_[tear, tear + 0 * share, crush * (1 - 1 / axis), squash * share]
    at_high, at_low = np.r_[inner, outer[-2::-1]], np.r_[outer, inner[-2::-1]]
    slope = (at_high - at_low) / depth
    stack = stack_sections([own], np.zeros(len(slope), int), ("N", moment))
    stack.set_time(as_finite(time, "time"), 0.0)
    stack.set_trial_strain(np.column_stack([at_low - slope * low, slope if moment == "My" else -slope]))
    return InteractionCurve(*stack.get_stress().T.copy())

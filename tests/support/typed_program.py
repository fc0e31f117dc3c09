"""A program for mypy alone. Each wrong call names the error that it must cause."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, assert_type

import attrs
import numpy as np
from numpy.typing import NDArray

import greda as g

Array = NDArray[Any]


@attrs.define
class Law(g.MaterialLaw):
    E: float
    plastic: float = g.internal(0.0)
    is_broken: bool = g.internal(False)
    branches: Array = g.internal([0.0, 0.0])
    sized_later: Array = g.internal(0.0)

    def respond(self, strain: float) -> tuple[float, float]:
        return self.E * strain, self.E


class Differenced(g.NumericalTangent, g.Material):
    def set_trial_strain(self, strain: float) -> None: ...

    def get_stress(self) -> float:
        return 0.0

    def get_results(self) -> dict[str, float]:
        return {"damage": 0.0}


class Assigned(g.NumericalTangent, g.Section):
    resultants = ("N", "Mz")

    def __init__(self) -> None:
        self.shear_centre = (0, 1)

    def set_trial_strain(self, e: Array) -> None: ...

    def get_stress(self) -> Array:
        return np.zeros(2)


@attrs.define
class WithFields(g.Section):
    resultants: tuple[str, ...]
    yield_surface: g.YieldSurface | None = None


class Prop(g.Element):
    dofs = ("ux",)
    grounded = finite_rotations = True

    def setTrialDisp(self, displacement: Array) -> None: ...

    def getTangent(self) -> Array:
        return np.eye(1)


class WithProperty(g.Element):
    @property
    def dofs(self) -> list[tuple[str, ...]]:
        return [("ux",), ("uy",)]


class WrongDofs(g.Element):
    dofs = 2  # type: ignore[assignment]


@attrs.define
class Bar(g.Element):
    section: g.Section
    EA: float = attrs.field(default=1.0, kw_only=True)

    def set_trial_disp(self, u: Array) -> None: ...

    def get_residual(self) -> Array:
        return np.zeros(2)

    def get_tangent(self) -> Array:
        return np.eye(2)


def tangents(material: g.Material, section: g.Section, element: g.Element) -> None:
    assert_type(material.get_tangent(), float)
    assert_type(material.getInitialTangent(), float)
    assert_type(section.get_initial_tangent(), Array)
    assert_type(element.getTangent(), Array)
    assert_type(Differenced().get_tangent(), float)
    assert_type(Assigned().get_tangent(), Array)
    material.set_snapshot(material.get_snapshot())
    np.asarray(material.get_results()["damage"])


def model(domain: g.Domain, material: g.Material, section: g.Section) -> None:
    a, b = domain.add_node(0, 0), domain.add_node(1, 0, mass={"ux": 1})
    a.mass = 2
    bar = domain.add(Bar([a, b], section, name=None))
    domain.add_member(Bar, (a, b.name), section, divisions=2, EA=1)
    domain.add_member(Bar, [a, b], section=section)
    domain.add_member(Bar, (a, b), material)  # type: ignore[arg-type]
    domain.add(g.LinearConstraint([(a, "ux", 1), (b, "ux", -1.0)]))
    domain.add(g.InclinedSupport(a, [1, 1]))
    domain.remove(bar.name)
    g.Tie(a, [b], "ux")
    g.Tie(a, [bar])  # type: ignore[list-item]
    g.Stepped([section, section], [1, 2])


def loads(node: g.Node, member: g.Member) -> None:
    dead = g.DistributedLoad(member, fy=(0, -1), fx=np.zeros(2), section_point=[0, 1])
    wind = g.NodalLoad(node, fx=1, offset=[0, 1], on={"warp": 1})
    assert_type(1.35 * dead + wind - [dead], g.LoadCase)
    g.LoadCase("all", sum([dead, wind], g.LoadCase("none", [])))
    g.SelfWeight([0, -9.81], [member, "beam"])
    g.TimeLoad([wind], g.TimeTable([0, 1], np.ones(2)))
    g.TimeLoad(wind, np.sin)
    g.GroundMotion((1, 0), lambda time: time > 1)
    g.NodalLoad(node, 1.0)  # type: ignore[call-arg]
    g.NodalLoad(member, fx=1)  # type: ignore[arg-type]
    g.PointLoad(member, fy=1)  # type: ignore[call-arg]
    g.DistributedLoad(node, fy=1)  # type: ignore[arg-type]
    g.DistributedLoad(member, fy="1")  # type: ignore[arg-type]
    g.PrescribedDisplacement(node, 0.1)  # type: ignore[call-arg]


def analyses(domain: g.Domain, load: g.Load, node: g.Node, member: g.Member) -> None:
    g.NewtonRaphsonAnalysis(domain, [load], g.LoadControl(1, targets=[1, 0]), cuts=2, keep={"N": [member]})
    g.NewtonRaphsonAnalysis(domain, load, g.LoadControl(1), cut=2)  # type: ignore[call-arg]
    g.CreepAnalysis(domain, np.arange(3), test=g.NewtonRaphson())  # type: ignore[arg-type]
    g.LinearAnalysis(domain).solve(node)  # type: ignore[arg-type]
    damping = g.Rayleigh.from_periods(1, 2, ratio=(0.02, 0.05), exclude=[member])
    by_node = {node: {"ux": 1.0}}
    motion = g.TransientAnalysis(
        domain, load, 0.1, damping=[damping], velocity={node: {"ux": 1}, "b": {"uy": 2}}, displacement=by_node
    )
    motion.dt, motion.loads, motion.damping = motion.dt / 2, None, damping
    try:
        motion.run(3, progress=False)
    except g.ConvergenceError as error:
        assert error.history is not None
        assert_type(error.history.disp(node, "ux"), Array)
        assert isinstance(error.history, g.History)
        assert_type(error.history[-1].disp(node, "ux"), float)
        error.history.disp(member)  # type: ignore[arg-type]


def results(state: g.State, history: g.History, node: g.Node, beam: g.Member, xs: Sequence[float]) -> None:
    assert_type(state.disp(node, "ux"), float)
    assert_type(state.acceleration(node.name, absolute=True), Array)
    assert_type(state.section_forces(beam, 0).Mz, float)
    assert_type(state.section_forces(beam, xs).Mz, Array)
    assert_type(state.deflection(beam, np.zeros(2)).uy, Array)
    assert_type(state.energy().potential, float)
    assert_type(history.section_strains(beam, 0).axial, Array)
    assert_type(history.envelope(beam, 0)[1].Mz, float)
    assert_type(history.energy(beam).by_resultant.N, Array)
    state.section_forces(node, 0)  # type: ignore[call-overload]


def studies(material: g.Material, section: g.Section, surface: g.YieldSurface) -> None:
    assert_type(g.moment_curvature(section, [0, 1e-3]).forces.Mz, Array)
    assert_type(surface.get_usage(g.SectionForces(1.0, 0, 0, 0, 0, 0)), float)
    assert_type(surface.get_usage(g.drive_section(section, N=[0, 1]).forces), Array)
    g.drive_material(section, [0, 1])  # type: ignore[arg-type]
    for result in g.sweep(lambda fy: fy / 2, [1.0, 2.0], ThreadPoolExecutor()):
        assert_type(result.case if isinstance(result, g.FailedCase) else result, float)

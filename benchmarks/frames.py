"""The space frames of the benchmarks, for greda and for any module with OpenSeesPy's commands."""

import itertools
import math
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import attrs

import greda as g

E, G, A, I, J = 2e11, 8e10, 0.04, 1.3e-4, 2e-4
FY, HARDENING, GJ, SIDE = 355e6, 0.02, 1e7, 0.2
BAY, STOREY = 6.0, 3.5

Joint = tuple[int, int, int]


@attrs.define
class Hardening(g.MaterialLaw):
    """A law as a user writes it."""

    E: float
    fy: float
    H: float = 0.0
    plastic_strain: float = g.internal(0.0)

    def respond(self, strain: float) -> tuple[float, float]:
        stress = self.E * (strain - self.plastic_strain)
        relative = stress - self.H * self.plastic_strain
        if abs(relative) <= self.fy:
            return stress, self.E
        flow = math.copysign(abs(relative) - self.fy, relative) / (self.E + self.H)
        self.plastic_strain += flow
        return stress - self.E * flow, self.E * self.H / (self.E + self.H)


LAWS = {
    "bilinear": g.Bilinear(E, FY, HARDENING),
    "smooth": g.MenegottoPinto(E, FY, HARDENING),
    "user": Hardening(E, FY, E * HARDENING / (1 - HARDENING)),
}
GEOMETRIES = {"Linear": g.LinearGeometry(), "PDelta": g.PDelta(), "Corotational": g.Corotational()}


def steel_command(ops: ModuleType, fy: float, smooth: bool) -> None:
    name, *transition = ("Steel02", 20.0, 0.925, 0.15) if smooth else ("Steel01",)
    ops.uniaxialMaterial(name, 1, fy, E, HARDENING, *transition)


@attrs.frozen
class SpaceFrame:
    """`nx` by `ny` bays and `nz` storeys, elastic or with `fibres` by `fibres` fibres of a law."""

    nx: int
    ny: int
    nz: int
    fibres: int = 0
    law: str = "bilinear"
    geometry: str = "Linear"

    def joints(self) -> list[Joint]:
        return [
            (i, j, k) for k, j, i in itertools.product(*(range(n + 1) for n in (self.nz, self.ny, self.nx)))
        ]

    def members(self) -> Iterator[tuple[Joint, Joint]]:
        for i, j, k in self.joints():
            below = [(i, j, k - 1), (i - 1, j, k), (i, j - 1, k)] if k else []
            yield from ((other, (i, j, k)) for other in below if min(other) >= 0)

    def build(self) -> tuple[g.Domain, list[g.Load], g.Node]:
        """The domain, the lateral loads and the control node."""
        domain = g.Domain(3)
        nodes = {(i, j, k): domain.add_node(BAY * i, BAY * j, STOREY * k) for i, j, k in self.joints()}
        section: g.Section = g.ElasticSection(E=E, G=G, A=A, Iy=I, Iz=I, J=J)
        if self.fibres:
            section = g.FibreSection.rectangle(LAWS[self.law], SIDE, SIDE, self.fibres, self.fibres, GJ=GJ)
        geometry = GEOMETRIES[self.geometry]
        for start, end in self.members():
            domain.add(g.FlexibilityBeam((nodes[start], nodes[end]), section, geometry=geometry))
        loads: list[g.Load] = []
        for (_, _, k), node in nodes.items():
            if k:
                loads.append(g.NodalLoad(node, fx=1000 * k / self.nz, fy=300 * k / self.nz))
            else:
                domain.fix(node)
        return domain, loads, nodes[0, 0, self.nz]

    def solve(self, solver: g.Solver | None = None) -> float:
        domain, loads, top = self.build()
        return float(g.LinearAnalysis(domain, solver=solver).solve(loads).disp(top, "ux"))

    def push(self, sway: float, steps: int, **run: Any) -> float:
        domain, loads, top = self.build()
        analysis = g.NewtonRaphsonAnalysis(domain, loads, g.DisplacementControl(top, "ux", sway / steps))
        return analysis.run(steps=steps, **run)[-1].load_factor

    def script(self, ops: ModuleType, system: str) -> int:
        """Build the frame by commands, and return the control node's tag."""
        ops.wipe()
        ops.model("basic", "-ndm", 3, "-ndf", 6)
        tags = {joint: tag for tag, joint in enumerate(self.joints(), 1)}
        for (i, j, k), tag in tags.items():
            ops.node(tag, BAY * i, BAY * j, STOREY * k)
            if not k:
                ops.fix(tag, 1, 1, 1, 1, 1, 1)
        for tag, across in [(1, (0.0, 1.0, 0.0)), (2, (0.0, 0.0, 1.0))]:
            ops.geomTransf(self.geometry, tag, *across)
        if self.fibres:
            steel_command(ops, FY, self.law == "smooth")
            ops.section("Fiber", 1, "-GJ", GJ)
            ops.patch("rect", 1, self.fibres, self.fibres, -SIDE / 2, -SIDE / 2, SIDE / 2, SIDE / 2)
            ops.beamIntegration("Lobatto", 1, 1, 5)
        for tag, (start, end) in enumerate(self.members(), 1):
            ends, axes = (tags[start], tags[end]), 1 if start[2] < end[2] else 2
            if self.fibres:
                ops.element("forceBeamColumn", tag, *ends, axes, 1)
            else:
                ops.element("elasticBeamColumn", tag, *ends, A, E, G, J, I, I, axes)
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        for (_, _, k), tag in tags.items():
            if k:
                ops.load(tag, 1000 * k / self.nz, 300 * k / self.nz, 0.0, 0.0, 0.0, 0.0)
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system(system)
        return tags[0, 0, self.nz]

    def solve_script(self, ops: ModuleType, system: str) -> float:
        top = self.script(ops, system)
        ops.algorithm("Linear")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        ops.analyze(1)
        return float(ops.nodeDisp(top, 1))

    def push_script(self, ops: ModuleType, system: str, sway: float, steps: int) -> float:
        top = self.script(ops, system)
        ops.test("NormDispIncr", 1e-8, 50)
        ops.algorithm("Newton")
        ops.integrator("DisplacementControl", top, 1, sway / steps)
        ops.analysis("Static")
        ops.analyze(steps)
        return float(ops.getLoadFactor(1))

"""The shaken models of the benchmarks, for greda and for any module with OpenSeesPy's commands."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from types import ModuleType

import attrs
import numpy as np
from frames import BAY, GEOMETRIES, HARDENING, STOREY, E, steel_command

import greda as g

DT = 0.01
DEPTH, WIDTH, LAYERS = 0.3, 0.05, 20
SPRING, YIELD_FORCE, SPRING_HARDENING = 100.0, 4.0, 0.05

Joint = tuple[int, int]


@attrs.frozen(kw_only=True)
class Shaken(ABC):
    """A model on ground that moves as a sine. Its analyses return the last sway, then the peak if known."""

    amplitude: float
    period: float
    damping: float
    steps: int

    @abstractmethod
    def build(self) -> tuple[g.Domain, g.Node]:
        """The domain and the node whose sway is watched."""

    @abstractmethod
    def script(self, ops: ModuleType) -> int:
        """Build the model by commands, and return the watched node's tag."""

    def ground(self) -> list[float]:
        return (self.amplitude * np.sin(2 * np.pi / self.period * DT * np.arange(self.steps + 1))).tolist()

    def analysis(self) -> tuple[g.TransientAnalysis, g.Node]:
        domain, top = self.build()
        ground = g.GroundMotion("ux", self.ground(), dt=DT)
        return g.TransientAnalysis(domain, ground, dt=DT, damping=g.Rayleigh(mass=self.damping)), top

    def shake(self) -> tuple[float, ...]:
        analysis, top = self.analysis()
        sway = analysis.run(steps=self.steps).disp(top, "ux")
        return sway[-1], np.abs(sway).max()

    def shake_by_hand(self) -> tuple[float, ...]:
        analysis, top = self.analysis()
        sway = [analysis.step().disp(top, "ux") for _ in range(self.steps)]
        return sway[-1], np.abs(sway).max()

    def analysis_script(self, ops: ModuleType, system: str) -> int:
        ops.wipe()
        top = self.script(ops)
        ops.timeSeries("Path", 1, "-dt", DT, "-values", *self.ground())
        ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
        ops.rayleigh(self.damping, 0.0, 0.0, 0.0)
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system(system)
        ops.test("NormDispIncr", 1e-8, 50)
        ops.algorithm("Newton")
        ops.integrator("Newmark", 0.5, 0.25)
        ops.analysis("Transient")
        return top

    def shake_script(self, ops: ModuleType, system: str) -> tuple[float, ...]:
        top = self.analysis_script(ops, system)
        ops.analyze(self.steps, DT)
        return (ops.nodeDisp(top, 1),)

    def shake_script_by_hand(self, ops: ModuleType, system: str) -> tuple[float, ...]:
        top, sway = self.analysis_script(ops, system), []
        for _ in range(self.steps):
            ops.analyze(1, DT)
            sway.append(ops.nodeDisp(top, 1))
        return sway[-1], np.abs(sway).max()


@attrs.frozen(kw_only=True)
class PlaneFrame(Shaken):
    """Flexibility beams in layers of steel, with a mass at each free node."""

    bays: int
    storeys: int
    smooth: bool
    fy: float
    mass: float
    geometry: str = "Linear"

    def joints(self) -> list[Joint]:
        return [(i, k) for k in range(self.storeys + 1) for i in range(self.bays + 1)]

    def members(self) -> Iterator[tuple[Joint, Joint]]:
        for i, k in self.joints():
            yield from ((other, (i, k)) for other in [(i, k - 1), (i - 1, k)] if k and min(other) >= 0)

    def build(self) -> tuple[g.Domain, g.Node]:
        domain = g.Domain(2)
        nodes = {
            (i, k): domain.add_node(BAY * i, STOREY * k, mass=self.mass if k else None)
            for i, k in self.joints()
        }
        for i in range(self.bays + 1):
            domain.fix(nodes[i, 0])
        steel = (g.MenegottoPinto if self.smooth else g.Bilinear)(E, self.fy, HARDENING)
        section, geometry = (
            g.FibreSection.rectangle(steel, DEPTH, WIDTH, LAYERS, 1),
            GEOMETRIES[self.geometry],
        )
        for start, end in self.members():
            domain.add(g.FlexibilityBeam((nodes[start], nodes[end]), section, geometry=geometry))
        return domain, nodes[0, self.storeys]

    def script(self, ops: ModuleType) -> int:
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        tags = {joint: tag for tag, joint in enumerate(self.joints(), 1)}
        for (i, k), tag in tags.items():
            ops.node(tag, BAY * i, STOREY * k)
            if k:
                ops.mass(tag, self.mass, self.mass, 0.0)
            else:
                ops.fix(tag, 1, 1, 1)
        steel_command(ops, self.fy, self.smooth)
        ops.section("Fiber", 1)
        ops.patch("rect", 1, LAYERS, 1, -DEPTH / 2, -WIDTH / 2, DEPTH / 2, WIDTH / 2)
        ops.beamIntegration("Lobatto", 1, 1, 5)
        ops.geomTransf(self.geometry, 1)
        for tag, (start, end) in enumerate(self.members(), 1):
            ops.element("forceBeamColumn", tag, tags[start], tags[end], 1, 1)
        return tags[0, self.storeys]


@attrs.frozen(kw_only=True)
class Oscillator(Shaken):
    """A unit mass on a bilinear spring."""

    def build(self) -> tuple[g.Domain, g.Node]:
        domain = g.Domain(1)
        foot, top = domain.add_node(0), domain.add_node(0, mass=1.0)
        domain.fix(foot)
        domain.add(g.Spring((foot, top), ux=g.Bilinear(SPRING, YIELD_FORCE, SPRING_HARDENING)))
        return domain, top

    def script(self, ops: ModuleType) -> int:
        ops.model("basic", "-ndm", 1, "-ndf", 1)
        ops.node(1, 0.0)
        ops.node(2, 0.0)
        ops.fix(1, 1)
        ops.mass(2, 1.0)
        ops.uniaxialMaterial("Steel01", 1, YIELD_FORCE, SPRING, SPRING_HARDENING)
        ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
        return 2

"""B7: a yielding plane frame of ten storeys, shaken for a thousand steps."""

from typing import Any

import numpy as np
from frames import BAY, FY, HARDENING, STOREY, E
from harness import Row, at_least, in_turn, peer, require_agreement

import greda as g

BAYS, STOREYS, DEPTH, WIDTH, LAYERS = 3, 10, 0.3, 0.05, 20
MASS, DAMPING, DT, STEPS = 5000.0, 0.3, 0.01, 1000
GROUND = 4 * np.sin(np.pi * DT * np.arange(STEPS + 1))
PEAK, LAST = 1.371556, 0.693821

JOINTS = [(i, k) for k in range(STOREYS + 1) for i in range(BAYS + 1)]
MEMBERS = [(other, (i, k)) for i, k in JOINTS if k for other in [(i, k - 1), (i - 1, k)] if min(other) >= 0]


def shake(steps: int = STEPS) -> Any:
    """The sway of the roof at each step."""
    domain = g.Domain(2)
    nodes = {(i, k): domain.add_node(BAY * i, STOREY * k, mass=MASS if k else None) for i, k in JOINTS}
    for i in range(BAYS + 1):
        domain.fix(nodes[i, 0])
    section = g.FibreSection.rectangle(g.MenegottoPinto(E, FY, HARDENING), DEPTH, WIDTH, LAYERS, 1)
    for start, end in MEMBERS:
        domain.add(g.FlexibilityBeam((nodes[start], nodes[end]), section))
    ground = g.GroundMotion("ux", GROUND, dt=DT)
    analysis = g.TransientAnalysis(domain, ground, dt=DT, damping=g.Rayleigh(mass=DAMPING))
    return analysis.run(steps=steps).disp(nodes[0, STOREYS], "ux")


def shake_script(ops: Any, steps: int = STEPS) -> Any:
    """The same through OpenSeesPy's commands."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    tags = {joint: tag for tag, joint in enumerate(JOINTS, 1)}
    for (i, k), tag in tags.items():
        ops.node(tag, BAY * i, STOREY * k)
        if k:
            ops.mass(tag, MASS, MASS, 0.0)
        else:
            ops.fix(tag, 1, 1, 1)
    ops.uniaxialMaterial("Steel02", 1, FY, E, HARDENING, 20.0, 0.925, 0.15)
    ops.section("Fiber", 1)
    ops.patch("rect", 1, LAYERS, 1, -DEPTH / 2, -WIDTH / 2, DEPTH / 2, WIDTH / 2)
    ops.beamIntegration("Lobatto", 1, 1, 5)
    ops.geomTransf("Linear", 1)
    for tag, (start, end) in enumerate(MEMBERS, 1):
        ops.element("forceBeamColumn", tag, tags[start], tags[end], 1, 1)
    ops.timeSeries("Path", 1, "-dt", DT, "-values", *GROUND.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.rayleigh(DAMPING, 0.0, 0.0, 0.0)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandSPD")
    ops.test("NormDispIncr", 1e-8, 50)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    sway = []
    for _ in range(steps):
        ops.analyze(1, DT)
        sway.append(ops.nodeDisp(tags[0, STOREYS], 1))
    return np.array(sway)


def measure() -> list[Row]:
    ops = peer()
    shake(steps=100)
    (ours, sway), (theirs, peer_sway) = in_turn(shake, lambda: shake_script(ops))
    for each in (sway, peer_sway):
        require_agreement("B7", np.abs(each).max(), PEAK)
        require_agreement("B7", each[-1], LAST, 2e-6)
    return [at_least("B7 earthquake", "speed-up over BandSPD", theirs / ours, 2)]

"""Scripts for whole frames."""

import itertools
from pathlib import Path

import numpy as np
from opensees_parts import beam_makers, cantilevers
from opensees_scripts import begin, choose, everything, follow, for_each, plain, responses, script


def concrete_section(ops):
    """Section 1, 0.5 m deep and 0.4 m wide, with more steel on one side."""
    ops.uniaxialMaterial("Concrete02", 1, -35e3, -0.003, -28e3, -0.015, 0.1, 2e3, 2e5)
    ops.uniaxialMaterial("Concrete01", 2, -30e3, -0.002, -6e3, -0.012)
    ops.uniaxialMaterial("Steel02", 3, 450e3, 200e6, 0.02, 18.0, 0.925, 0.15)
    ops.section("Fiber", 1)
    ops.patch("rect", 1, 8, 1, -0.21, -0.16, 0.21, 0.16)
    for low, high in [(-0.25, -0.21), (0.21, 0.25)]:
        ops.patch("rect", 2, 1, 1, low, -0.2, high, 0.2)
    ops.layer("straight", 3, 4, 5e-4, 0.21, -0.16, 0.21, 0.16)
    ops.layer("straight", 3, 3, 5e-4, -0.21, -0.16, -0.21, 0.16)


def concrete_frame(ops):
    """Two storeys under gravity, with the time back at zero."""
    begin(ops, 2, *itertools.product([0, 6], [0, 3.5, 7]))
    ops.fixY(0.0, 1, 1, 1)
    concrete_section(ops)
    ops.geomTransf("PDelta", 1)
    ops.geomTransf("Linear", 2)
    ops.beamIntegration("Lobatto", 1, 1, 4)
    ops.beamIntegration("Legendre", 2, 1, 3)
    for tag in (1, 2, 4, 5):
        ops.element("forceBeamColumn", tag, tag, tag + 1, 1, 1, "-mass", 0.5, "-iter", 50, 1e-18)
        ops.mass(tag + 1, 25.0, 25.0, 0.0)
    ops.element("dispBeamColumn", 7, 2, 5, 2, 2)
    ops.element("elasticBeamColumn", 8, 3, 6, 0.2, 30e6, 3e-3, 2)
    plain(ops, 1)
    ops.eleLoad("-ele", 7, 8, "-type", "-beamUniform", -30.0)
    ops.load(3, 0.0, -300.0, 0.0)
    ops.load(6, 0.0, -500.0, 0.0)
    choose(ops, "LoadControl", 0.25)
    assert ops.analyze(4) == 0
    ops.loadConst("-time", 0.0)


def recorded(ops, *names):
    ops.remove("recorders")
    for name in names:
        yield name, np.loadtxt(name)


@script
def concrete_pushover(ops):
    concrete_frame(ops)
    yield from everything(ops, "gravity ")
    yield "periods", 2 * np.pi / np.sqrt(ops.eigen(2))
    plain(ops, 2)
    ops.load(2, 1.0, 0.0, 0.0)
    ops.load(3, 2.0, 0.0, 0.0)
    common = ("-precision", 12, "-time")
    ops.recorder("Node", "-file", "base.out", *common, "-dT", 15.0, "-node", 1, 4, "-dof", 1, 3, "reaction")
    ops.recorder("Element", "-file", "columns.out", *common, "-eleRange", 1, 3, "-dof", 3, 4, "localForce")
    for leg, (increment, steps) in enumerate([(0.005, 20), (-0.005, 12)]):
        ops.integrator("DisplacementControl", 3, 1, increment, 1, increment, increment)
        yield f"load factor {leg}", follow(ops, steps, lambda: ops.getLoadFactor(2))
    yield from everything(ops)
    yield from recorded(ops, "base.out", "columns.out")


@for_each(initial=(0.4, 0.0, 0.002, 0.0), committed=(0.4, 0.0, 0.0, 0.002))
def concrete_earthquake(ops, case):
    concrete_frame(ops)
    times = 0.02 * np.arange(50)
    ops.timeSeries("Path", 2, "-dt", 0.02, "-values", *np.sin(9 * times) * np.exp(-times), "-factor", 4.0)
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    ops.rayleigh(*case)
    common = ("-precision", 12, "-dT", 0.06)
    ops.recorder("Node", "-file", "roof.out", *common, "-timeSeries", 2, "-node", 3, 2, "-dof", 1, "accel")
    ops.recorder("Node", "-file", "base.out", *common, "-node", 1, 4, "-dof", 1, 2, 3, "reaction")
    ops.recorder("Element", "-file", "hinge.out", *common, "-ele", 1, 4, "section", "1", "deformation")
    choose(ops, "Newmark", 0.5, 0.25)
    yield "sway", follow(ops, 40, lambda: ops.nodeDisp(3, 1), 0.02)
    yield "end forces", ops.eleForce(1)
    if not case[3]:  # with betaKcomm, OpenSees's are out of balance
        ops.reactions("-dynamic")
        yield "dynamic reactions", ops.nodeReaction(1)
    assert ops.analyze(15, 0.02) == 0
    yield from recorded(ops, "roof.out", "base.out", "hinge.out")


@for_each(concrete=1, wide_flange=2)
def moment_curvature(ops, case):
    begin(ops, 2, (0, 0), (0, 0))
    ops.fix(1, 1, 1, 1)
    ops.fix(2, 0, 1, 0)
    concrete_section(ops)
    ops.section("WFSection2d", 2, 3, 0.4, 0.01, 0.2, 0.015, 8, 2)
    ops.element("zeroLengthSection", 1, 1, 2, case)
    plain(ops, 1, "Constant")
    ops.load(2, -800.0, 5.0, 0.0)
    choose(ops, "LoadControl", 0.0)
    assert ops.analyze(1) == 0
    plain(ops, 2)
    ops.load(2, 0.0, 0.0, 1.0)
    ops.integrator("DisplacementControl", 2, 3, 0.002)
    rows = np.array(follow(ops, 25, lambda: [ops.getTime(), ops.nodeDisp(2, 1)]))
    yield from zip(["moment", "axial strain"], rows.T)
    yield from everything(ops)
    yield "section forces", ops.eleResponse(1, "section", "force")
    yield "stress", ops.eleResponse(1, "section", "fiber", "7", "stress")


@script
def space_frame(ops):
    """Two storeys whose floors are diaphragms, with their masses off centre."""
    corners = [(0, 0), (5, 0), (5, 4), (0, 4)]
    begin(ops, 3, *((x, y, z) for z in (0, 3, 6) for x, y in corners))
    ops.fixZ(0.0, *[1] * 6)
    ops.uniaxialMaterial("Steel01", 1, 250e3, 200e6, 0.05)
    ops.section("Fiber", 1, "-GJ", 2e3)
    ops.patch("rect", 1, 4, 3, -0.08, -0.05, 0.08, 0.05)
    ops.beamIntegration("Lobatto", 1, 1, 4)
    ops.geomTransf("PDelta", 1, 1.0, 0.3, 0.0)
    ops.geomTransf("Linear", 2, 0.0, 0.0, 1.0)
    plain(ops, 1)
    for tag in range(5, 13):
        ops.element("forceBeamColumn", tag, tag - 4, tag, 1, 1, "-iter", 50, 1e-18)
        following = tag + 1 if tag % 4 else tag - 3
        ops.element("elasticBeamColumn", 20 + tag, tag, following, 0.01, 200e6, 80e6, 1e-5, 2e-4, 3e-5, 2)
        ops.eleLoad("-ele", 20 + tag, "-type", "-beamUniform", 0.0, -10.0)
    for floor in (1, 2):
        ops.node(100 + floor, 2.0, 2.5, 3.0 * floor, "-mass", 12.0, 12.0, 0.0, 0.0, 0.0, 40.0)
        ops.fix(100 + floor, 0, 0, 1, 1, 1, 0)
        ops.rigidDiaphragm(3, 100 + floor, *range(4 * floor + 1, 4 * floor + 5))
    choose(ops, "LoadControl", 1.0)
    assert ops.analyze(1) == 0
    ops.loadConst("-time", 0.0)
    yield "periods", 2 * np.pi / np.sqrt(ops.eigen(2))
    shape = np.array([ops.nodeEigenvector(tag, 1) for tag in (101, 102, 12)])
    yield "mode shape", shape * np.sign(shape.sum())
    for direction in (1, 2):
        ops.timeSeries("Trig", 1 + direction, 0.0, 5.0, 0.9 / direction, "-factor", 7.0)
        ops.pattern("UniformExcitation", 1 + direction, direction, "-accel", 1 + direction)
    ops.rayleigh(0.3, 0.0, 0.002, 0.0)
    choose(ops, "Newmark", 0.5, 0.25)
    yield "roof", follow(ops, 30, lambda: ops.nodeDisp(102), 0.025, every=3)
    yield "column forces", responses(ops, range(5, 13), "localForce")
    ops.reactions()
    yield "reactions", [ops.nodeReaction(tag) for tag in range(1, 5)]


def bent(ops, ndm, points):
    begin(ops, ndm, *points)
    ops.fix(1, *[1] * (3 * ndm - 3))
    ops.geomTransf("Corotational", 1, *(0.0, 0.0, 1.0)[: 3 * ndm - 6])
    section = (1.0, 1e4, 0.1) if ndm == 2 else (1.0, 1e4, 5e3, 0.15, 0.08, 0.1)
    for tag in range(1, len(points)):
        ops.element("elasticBeamColumn", tag, tag, tag + 1, *section, 1)
    plain(ops, 1)


@script
def corotational_plane(ops):
    bent(ops, 2, [(0, y) for y in range(0, 10, 2)] + [(x, 8) for x in (2, 4, 6)])
    ops.load(8, 3.0, -20.0, -15.0)
    choose(ops, "LoadControl", 0.1)
    yield "tip", follow(ops, 10, lambda: ops.nodeDisp(8))
    yield from everything(ops)
    yield "local forces", responses(ops, range(1, 8), "localForce")


@for_each(**{"8": 8, "32": 32})
def corotational_space(ops, case):
    angles = np.linspace(0, np.pi / 4, case + 1)
    bent(ops, 3, [(10 * np.sin(angle), 10 - 10 * np.cos(angle), 0) for angle in angles])
    ops.load(case + 1, 0.0, 0.0, 30.0, 20.0, 0.0, 0.0)
    choose(ops, "LoadControl", 0.1)
    yield "tip", follow(ops, 10, lambda: ops.nodeDisp(case + 1)[:3])
    ops.reactions()
    yield "reactions", ops.nodeReaction(1)


@for_each(displacement=("DisplacementControl", 2, 3, -0.09), arc=("ArcLength", 0.012, 0.01))
def snap_through(ops, case):
    begin(ops, 3, (0, 0, 0), (3, 1, 1), (7, 0, 0), (3, 5, 0), ndf=3)
    ops.fixZ(0.0, 1, 1, 1)
    ops.uniaxialMaterial("Elastic", 1, 1e3)
    for tag in (1, 3, 4):
        ops.element("corotTruss", tag, tag, 2, 0.5, 1)
    plain(ops, 1)
    ops.load(2, 0.1, 0.0, -1.0)
    choose(ops, *case)
    yield "path", follow(ops, 25, lambda: [ops.getTime(), *ops.nodeDisp(2)])
    yield "axial forces", responses(ops, [1, 3, 4], "axialForce")


@script
def stages(ops):
    """Links, a settlement, a prop that comes and goes, and patterns that are added to and removed."""
    begin(ops, 2, (0, 0), (4, 0), (8, 0), (4, -3), (8.5, 1), (8, 0), (8, 0))
    ops.fix(1, 1, 1, 1)
    ops.fix(4, 1, 1, 1)
    ops.fix(6, 0, 0, 1)
    ops.fix(7, 1, 1, 1)
    ops.geomTransf("Linear", 1)
    ops.uniaxialMaterial("Elastic", 1, 2e3)
    for tag in (1, 2):
        ops.element("elasticBeamColumn", tag, tag, tag + 1, 0.01, 200e6, 1e-4, 1)
    ops.element("Truss", 3, 4, 2, 5.0, 1)
    ops.element("zeroLength", 4, 7, 6, "-mat", 1, 1, "-dir", 1, 2)
    ops.rigidLink("beam", 3, 5)
    ops.rigidLink("bar", 3, 6)
    plain(ops, 1)
    ops.load(5, 2.0, -10.0, 1.0)
    ops.load(4, 0.0, 0.0, 3.0)
    ops.eleLoad("-ele", 1, "-type", "-beamUniform", -5.0)
    choose(ops, "LoadControl", 0.5)
    assert ops.analyze(2) == 0
    yield from everything(ops, "first ")
    ops.remove("element", 3)
    ops.remove("sp", 1, 3)
    ops.load(2, 0.0, -4.0, 0.0)
    plain(ops, 2, "Linear", "-factor", 0.5)
    ops.sp(2, 2, -0.01)
    assert ops.analyze(1) == 0
    yield from everything(ops, "second ")
    ops.loadConst("-time", 0.0)
    ops.node(8, 4.0, 0.0)
    ops.fix(8, 1, 1, 1)
    ops.element("zeroLength", 3, 8, 2, "-mat", 1, "-dir", 2)
    ops.remove("loadPattern", 2)
    assert ops.analyze(1) == 0
    yield from everything(ops, "third ")
    ops.remove("loadPattern", 1)
    ops.setTime(3.0)
    plain(ops, 3)
    ops.load(3, 0.0, 1.0, 0.0)
    assert ops.analyze(1) == 0
    yield from everything(ops, "last ")
    yield (
        "queries",
        [*ops.getNodeTags(), *ops.getEleTags(), *ops.eleNodes(3), *ops.nodeCoord(5), ops.getTime()],
    )


@script
def recorder_text(ops):
    begin(ops, 2, (0, 0), (3, 0))
    ops.fixX(0.0, 1, 1, 1)
    ops.geomTransf("Linear", 1)
    ops.element("elasticBeamColumn", 1, 1, 2, 1.0, 7e7, 1.1, 1)
    plain(ops, 1)
    ops.load(2, 1e6 / 7, 1.0, 1 / 3)
    ops.recorder("Node", "-file", "a.out", "-time", "-nodeRange", 1, 5, "-dof", 1, 2, "disp")
    ops.recorder("Node", "-csv", "b.csv", "-precision", 3, "-closeOnWrite", "-node", 2, "-dof", 3, 1, "disp")
    ops.recorder("Element", "-file", "c.out", "-time", "-dT", 25.0, "-ele", 1, "globalForce")
    choose(ops, "LoadControl", 10.0)
    ops.initialize()
    assert ops.analyze(4) == 0
    ops.record()
    ops.wipe()
    for name in ("a.out", "b.csv", "c.out"):
        yield name, Path(name).read_text()


@script
def short_queries_and_documented_forms(ops):
    cantilevers(ops, 2, ("Linear",), beam_makers(2)[:1])
    ops.mass(2, 3.0, 2.0, 0.0)
    choose(ops, "LoadControl", 0.2)
    for algorithm in [
        ("Linear", False, False, False),
        ("Newton", False, False, False),
        ("NewtonLineSearch", True, False, False, False, 0.8, 10, 0.1, 10.0),
        ("KrylovNewton", "current", "current", 3),
    ]:
        ops.algorithm(*algorithm)
        assert ops.analyze(1) == 0
    for command in ("basicForce", "basicDeformation", "sectionLocation", "sectionWeight"):
        yield command, getattr(ops, command)(1)
    yield "sectionForce", [*ops.sectionForce(1, 2), ops.sectionForce(1, 3, 2)]
    yield "sectionDeformation", [*ops.sectionDeformation(1, 2), ops.sectionDeformation(1, 3, 2)]
    yield "nodeMass", [*ops.nodeMass(1), *ops.nodeMass(2), ops.nodeMass(2, 2)]
    yield "eigen", ops.eigen("fullGenLapack", 1)


@for_each(Plain=["Plain"], Transformation=["Transformation"], live=["Transformation", "Plain"])
def late_support(ops, case):
    cantilevers(ops, 2, ("Linear",), beam_makers(2)[-1:])
    ops.constraints(case[0])
    ops.integrator("LoadControl", 0.5)
    ops.analysis("Static")
    ops.constraints(case[-1])
    assert ops.analyze(1) == 0
    ops.fix(2, 0, 1, 0)
    assert ops.analyze(2) == 0
    yield from everything(ops)

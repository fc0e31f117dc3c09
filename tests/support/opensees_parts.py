"""Scripts for single materials, sections, elements, series and integrators."""

from pathlib import Path

import numpy as np
from opensees_scripts import begin, choose, cycles, everything, follow, for_each, plain, responses, script

STEEL, ROUNDING, ISOTROPIC = (400.0, 2e5, 0.02), (18.0, 0.925, 0.15), (0.04, 1.0, 0.06, 2.0)
CONCRETE = (-30.0, -0.002, -6.0, -0.006)
PEAKS = (0.0011, -0.0013, 0.0043, -0.0031, -0.0017, -0.0052, 0.0095, 0.0071, 0.012, -0.0093, 0.002)


@for_each(
    Elastic=("Elastic", 2e5),
    Elastic_two_moduli=("Elastic", 2e5, 0.0, 5e4),
    ElasticPP=("ElasticPP", 2e5, 0.002),
    ElasticPP_uneven=("ElasticPP", 2e5, 0.002, -0.001, 0.0004),
    ElasticPPGap=("ElasticPPGap", 2e5, 300.0, 0.001),
    ElasticPPGap_hardening=("ElasticPPGap", 2e5, -300.0, -0.001, 0.1),
    ElasticPPGap_damage=("ElasticPPGap", 2e5, 300.0, 0.001, 0.1, "damage"),
    ENT=("ENT", 2e5),
    Steel01=("Steel01", *STEEL),
    Steel01_isotropic=("Steel01", *STEEL, *ISOTROPIC),
    Steel02=("Steel02", *STEEL),
    Steel02_isotropic=("Steel02", *STEEL, *ROUNDING, *ISOTROPIC),
    Steel02_prestressed=("Steel02", *STEEL, *ROUNDING, 0.0, 1.0, 0.0, 1.0, 150.0),
    Hardening=("Hardening", 2e5, 400.0, 3e3, 5e3),
    Concrete01=("Concrete01", *CONCRETE),
    Concrete02=("Concrete02", *CONCRETE, 0.1, 3.0, 1500.0),
    Concrete02_confined=("Concrete02", -40.0, -0.004, -36.0, -0.012, 0.1, 3.0, 1500.0),
    Parallel=("Parallel", 2, 3, "-factors", 0.5, 2.0),
    InitStrainMaterial=("InitStrainMaterial", 2, 0.0007),
)
def material(ops, case):
    begin(ops, 1, [0], [1], [2])
    ops.fix(1, 1)
    ops.uniaxialMaterial("Steel01", 2, *STEEL)
    ops.uniaxialMaterial("Hardening", 3, 1e5, 300.0, 2e4, 1e4)
    ops.uniaxialMaterial(case[0], 1, *case[1:])
    ops.element("Truss", 1, 1, 2, 2.0, 1)
    ops.element("Truss", 2, 1, 3, 1.0, 3)  # leaves the model an equation
    strains = cycles(*PEAKS)
    plain(ops, 1, "Path", "-dt", 1.0, "-values", *strains, "-useLast")
    ops.sp(2, 1, 1.0)
    choose(ops, "LoadControl", 1.0)
    yield "stress", follow(ops, len(strains) - 1, lambda: ops.eleResponse(1, "material", "stress"))


@script
def material_Series(ops):
    """Driven by force, since OpenSees balances the parts only over the iterations of a step."""
    begin(ops, 1, [0], [1])
    ops.fix(1, 1)
    ops.uniaxialMaterial("Steel01", 2, 400.0, 2e5, 0.3)
    ops.uniaxialMaterial("Hardening", 3, 1e5, 300.0, 2e4, 5e4)
    ops.uniaxialMaterial("Series", 1, 2, 3)
    ops.element("Truss", 1, 1, 2, 1.0, 1)
    forces = cycles(350.0, -450.0, 600.0, -200.0, 700.0)
    plain(ops, 1, "Path", "-dt", 1.0, "-values", *forces, "-useLast")
    ops.load(2, 1.0)
    choose(ops, "LoadControl", 1.0, tolerance=1e-13)
    ops.algorithm("Newton", "-initial")
    yield "strain", follow(ops, len(forces) - 1, lambda: ops.nodeDisp(2))


@for_each(
    Constant=("Constant", "-factor", 2.0),
    Trig=("Trig", 0.25, 2.6, 3.0, "-shift", 0.4, "-factor", 2.0, "-zeroShift", 0.5),
    Path=("Path", "-dt", 0.5, "-values", 1.0, 2.0, 4.0, 3.0, "-factor", 2.0),
    Path_late=("Path", "-dt", 0.5, "-filePath", "values.txt", "-startTime", 0.6, "-prependZero", "-useLast"),
    Path_timed=("Path", "-time", 0.5, 1.0, 1.0, 2.5, "-values", 1.0, 2.0, 4.0, 3.0),
    Path_files=("Path", "-fileTime", "times.txt", "-filePath", "values.txt"),
)
def series(ops, case):
    Path("values.txt").write_text("1 2\n4e0\n3\n")
    Path("times.txt").write_text("0 0.3 1.9 2.2\n")
    begin(ops, 1, [0], [1])
    ops.fix(1, 1)
    ops.uniaxialMaterial("Elastic", 1, 4.0)
    ops.element("Truss", 1, 1, 2, 1.0, 1)
    ops.timeSeries(case[0], 1, *case[1:])
    ops.pattern("Plain", 1, 1, "-fact", 3.0)
    ops.load(2, 1.0)
    choose(ops, "LoadControl", 0.25)
    yield "history", follow(ops, 13, lambda: [ops.getTime(), ops.getLoadFactor(1), ops.nodeDisp(2, 1)])


def cantilevers(ops, ndm, transformation, makers):
    """An inclined cantilever for each maker, with loads at its tip."""
    begin(ops, ndm, [0, 0, 0][:ndm])
    ndf = 3 * ndm - 3
    ops.fix(1, *[1] * ndf)
    ops.geomTransf(transformation[0], 1, *(0.3, -0.2, 1.0)[: 3 * (ndm - 2)], *transformation[1:])
    ops.uniaxialMaterial("Steel01", 1, 60.0, 1e5, 0.2)
    ops.uniaxialMaterial("Elastic", 2, 3e4, 0.0, 1e4)
    ops.section("Fiber", 1, "-GJ", 900.0)
    ops.patch("quad", 1, 3, 2, 0.0, 0.0, 0.5, 0.0, 0.6, 0.4, 0.0, 0.3)
    ops.patch("circ", 2, 3, 2, 0.1, 0.2, 0.1, 0.3, 20.0, 200.0)
    ops.layer("circ", 1, 3, 0.01, 0.1, 0.0, 0.4)
    ops.layer("circ", 1, 3, 0.01, 0.0, 0.1, 0.3, 10.0, 100.0)
    ops.layer("straight", 1, 2, 0.02, -0.2, 0.0, -0.3, 0.5)
    ops.fiber(0.7, 0.1, 0.03, 2)
    ops.section("Aggregator", 2, 2, "Vy", *(2, "Vz")[: 2 * ndm - 4], "-section", 1)
    ops.section("Elastic", 3, 1e5, 0.2, 0.01, *((0.02, 4e4, 0.03) if ndm == 3 else ()))
    ops.section("Elastic", 4, 1e5, 0.2, 0.01, *((0.02, 4e4, 0.03, 0.8, 0.7) if ndm == 3 else (4e4, 0.8)))
    ops.section("Fiber", 5, "-noCentroid", "-torsion", 2)
    ops.patch("rect", 1, 3, 3, -0.1, -0.2, 0.5, 0.3)
    rules = [("Lobatto", 1, 4), ("Legendre", 2, 3), ("Radau", 4, 3), ("HingeRadau", 1, 0.2, 5, 0.3, 3)]
    rules += [("UserDefined", 3, 3, 1, 5, 0.9, 0.1, 0.5, 0.3, 0.3, 0.4), ("Legendre", 1, 3)]
    for tag, rule in enumerate(rules, 1):
        ops.beamIntegration(rule[0], tag, *rule[1:])
    plain(ops, 1)
    for tag, (kind, *arguments) in enumerate(makers, 1):
        ops.node(tag + 1, *(3.0, 2.0, 1.0)[:ndm])
        ops.element(kind, tag, 1, tag + 1, *arguments)
        ops.load(tag + 1, *(-3.0, 1.0, -2.0, 0.5, 1.5, -1.0)[:ndf])


def beam_makers(ndm):
    elastic = (0.2, 1e5, 0.01) if ndm == 2 else (0.2, 1e5, 4e4, 0.03, 0.02, 0.01)
    return [
        *(("forceBeamColumn", 1, rule, "-iter", 30, 1e-16) for rule in (1, 2, 3, 4, 5)),
        ("dispBeamColumn", 1, 6),
        ("nonlinearBeamColumn", 4, 1, 1, "-integration", "Radau"),
        ("elasticBeamColumn", *elastic, 1),
        ("elasticBeamColumn", 4, 1),
    ]


OFFSETS = {2: ("-jntOffset", 0.1, 0.2, -0.3, 0.1), 3: ("-jntOffset", 0.1, 0.2, 0.0, -0.3, 0.1, 0.2)}


@for_each(
    plane=(2, "Linear"),
    plane_offsets=(2, "Linear", *OFFSETS[2]),
    plane_p_delta=(2, "PDelta"),
    plane_p_delta_offsets=(2, "PDelta", *OFFSETS[2]),
    space=(3, "Linear"),
    space_offsets=(3, "Linear", *OFFSETS[3]),
    space_p_delta=(3, "PDelta"),
    space_p_delta_offsets=(3, "PDelta", *OFFSETS[3]),
)
def beams(ops, case):
    ndm, *transformation = case
    cantilevers(ops, ndm, transformation, beam_makers(ndm))
    ops.eleLoad("-range", 1, 9, "-type", "-beamUniform", *(-0.4, 0.3, 0.2)[:ndm])
    ops.eleLoad("-ele", 1, 2 * ndm - 2, 6, 8, "-type", "-beamPoint", *(1.0, -0.7)[: ndm - 1], 0.4, 0.5)
    choose(ops, "LoadControl", 0.25)
    assert ops.analyze(4) == 0
    yield from everything(ops)
    yield "local forces", responses(ops, range(1, 10), "localForce")
    yield "basic forces", responses(ops, [1, 2, 3, 4, 5, 7], "basicForce")
    yield "basic deformations", responses(ops, range(1, 8), "basicDeformation")
    yield "section forces", responses(ops, range(1, 8), "section", 1, "force")
    yield "section strains", responses(ops, range(1, 8), "section", 3, "deformation")
    yield "points", responses(ops, range(1, 8), "integrationPoints")
    yield "weights", responses(ops, range(1, 8), "integrationWeights")
    for words in [(0.45, 0.1, "stressStrain"), (0.45, 0.1, 2, "stress"), (4, "stress"), (8, "stress")]:
        yield f"fibre {words}", responses(ops, [1, 2, 6], "section", 1, "fiber", *words)


@for_each(plane=2, space=3)
def elastic_beams(ops, case):
    """Shear deformation, releases and partial loads, on propped beams."""
    elastic = beam_makers(case)[-2]
    deep = (1e5, 4e4, 0.2, 0.01, 0.02) if case == 2 else (1e5, 4e4, 0.2, 0.03, 0.02, 0.01, 0.02, 0.03)
    flags = [
        ("-release", code) if case == 2 else ("-releasez", code, "-releasey", 3 - code) for code in range(4)
    ]
    cantilevers(
        ops, case, ["Linear"], [*((*elastic, *each) for each in flags), ("ElasticTimoshenkoBeam", *deep, 1)]
    )
    for tag in range(2, 6):
        ops.element("elasticBeamColumn", 10 + tag, tag, 1, *elastic[1:])
    ops.eleLoad("-range", 1, 5, "-type", "-beamUniform", *(-0.4, 0.3, 0.2)[:case])
    ops.eleLoad(
        "-ele", 12, "-type", "-beamUniform", *(-0.4, 0.3, 0.2)[:case], 0.2, 0.7, *(0.9, 0.1)[: 6 - 2 * case]
    )
    choose(ops, "LoadControl", 1.0)
    assert ops.analyze(1) == 0
    yield from everything(ops)
    yield "local forces", responses(ops, range(1, 6), "localForce")


@for_each(plane=2, space=3)
def plastic_rotations(ops, case):
    cantilevers(ops, case, ["Linear"], beam_makers(case)[::5])
    choose(ops, "LoadControl", 0.5)
    assert ops.analyze(4) == 0
    yield "plastic deformation", responses(ops, [1, 2], "plasticDeformation")


@for_each(
    line=(1, [1], (-1.0, 0.0, 0.0, 0.0, 1.0, 0.0)),
    plane=(2, [3, 1, 2], (0.6, 0.8, 0.0, -0.8, 0.6, 0.0)),
    plane_turned_over=(2, [6, 1, 2], (0.0, 1.0, 0.0, 1.0, 0.0, 0.0)),
    space=(3, [2, 1, 3, 6, 5, 4], (1.0, 2.0, 0.5, 0.0, 1.0, 3.0)),
)
def springs(ops, case):
    ndm, directions, orientation = case
    begin(ops, ndm, *[[0] * ndm] * 4)
    ops.fix(1, *[1] * len(directions))
    ops.uniaxialMaterial("Elastic", 1, 30.0, 0.0, 70.0)
    ops.uniaxialMaterial("Steel01", 2, 1.0, 50.0, 0.3)
    tags = [1, 2, 1, 1, 2, 1][: len(directions)]
    ops.element("zeroLength", 1, 1, 2, "-mat", *tags, "-dir", *directions, "-orient", *orientation)
    ops.element("zeroLength", 2, 2, 3, "-mat", *tags, 2, "-dir", *directions, 1)
    codes = ["P", "Mz", "Vy", "T", "Vz", "My"]
    ops.section("Aggregator", 1, *(each for pair in zip(tags, codes) for each in pair))
    if ndm > 1:
        ops.element("zeroLengthSection", 3, 3, 4, 1, "-orient", *orientation)
    else:
        ops.equalDOF(3, 4, 1)
    plain(ops, 1)
    ops.load(4, *(2.0, -3.0, 1.5, 0.7, -0.4, 2.5)[: len(directions)])
    choose(ops, "LoadControl", 0.5)
    assert ops.analyze(2) == 0
    yield from everything(ops)
    yield "forces", responses(ops, [1, 3][:ndm], "basicForce") + responses(ops, [1], "material", 1, "stress")
    yield "deformations", responses(ops, [1, 2, 3][: ndm + 1], "deformation")


def mast(ops, kind, *flags):
    """A cantilever of two elements in space, with a mass on top."""
    begin(ops, 3, (0, 0, 0), (0.2, 0, 2), (0.5, 0.3, 4))
    ops.fix(1, *[1] * 6)
    ops.mass(3, 1.0, 1.0, 1.0, 0.0, 0.0, 0.01)
    ops.geomTransf("Linear", 1, 0.0, 1.0, 0.0)
    ops.section("Elastic", 1, 1e5, 0.2, 0.01, 0.02, 4e4, 0.015)
    ops.beamIntegration("Legendre", 1, 1, 3)
    arguments = {"elasticBeamColumn": (0.2, 1e5, 4e4, 0.015, 0.02, 0.01, 1)}
    arguments["ElasticTimoshenkoBeam"] = (1e5, 4e4, 0.2, 0.015, 0.02, 0.01, 0.05, 0.06, 1)
    for tag in (1, 2):
        ops.element(kind, tag, tag, tag + 1, *arguments.get(kind, (1, 1)), "-mass", 0.7, *flags)


@for_each(
    elastic=["elasticBeamColumn"],
    elastic_consistent=["elasticBeamColumn", "-cMass"],
    timoshenko=["ElasticTimoshenkoBeam"],
    timoshenko_consistent=["ElasticTimoshenkoBeam", "-cMass"],
    displacement=["dispBeamColumn"],
    displacement_consistent=["dispBeamColumn", "-cMass"],
    force=["forceBeamColumn"],
)
def masses(ops, case):
    mast(ops, *case)
    yield "frequencies", np.sqrt(ops.eigen("-fullGenLapack", 6))


@for_each(
    average=(("Newmark", 0.5, 0.25), (0.3, 0.0, 0.002, 0.0)),
    damped=(("Newmark", 0.6, 0.3025), (0.0, 0.0, 0.0, 0.004)),
    current=(("Newmark", 0.5, 0.25), (0.1, 0.001, 0.001, 0.001)),
    HHT=(("HHT", 0.8), (0.3, 0.0, 0.002, 0.0)),
    HHT_given=(("HHT", 0.9, 0.65, 0.35), (0.3, 0.0, 0.0, 0.002)),
)
def shaken_truss(ops, case):
    """Only the elements that ask for it are damped."""
    begin(ops, 2, (0, 0), (4, 0), (1, 3), (1, 3), ndf=2)
    ops.fixY(0.0, 1, 1)
    ops.mass(4, 2.0, 1.0)
    ops.uniaxialMaterial("Steel02", 1, 6.0, 2000.0, 0.1, *ROUNDING)
    ops.uniaxialMaterial("Elastic", 2, 900.0)
    ops.element("Truss", 1, 1, 3, 1.0, 1, "-rho", 0.2, "-cMass", 1, "-doRayleigh", 1)
    ops.element("Truss", 2, 2, 3, 1.5, 1, "-rho", 0.1)
    ops.element("zeroLength", 3, 3, 4, "-mat", 2, 2, "-dir", 1, 2)
    ops.rayleigh(*case[1])
    ops.timeSeries("Trig", 1, 0.0, 9.0, 0.7, "-shift", 0.5)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1, "-fact", 2.0)
    plain(ops, 2, "Constant")
    ops.load(4, 0.0, -2.0)
    choose(ops, *case[0])
    yield "displacement", follow(ops, 20, lambda: ops.nodeDisp(4), 0.03, every=2)
    if case[0][0] == "Newmark":  # OpenSees would hold the loads of part-way through an HHT step
        ops.loadConst()
    yield "velocity", follow(ops, 10, lambda: ops.nodeVel(4), 0.02, every=2)
    ops.remove("loadPattern", 1)
    choose(ops, *case[0])
    yield "acceleration", follow(ops, 10, lambda: [ops.getTime(), *ops.nodeAccel(4)], 0.03, every=2)
    yield "axial forces", responses(ops, [1, 2], "axialForce")


@script
def moving_support(ops):
    mast(ops, "forceBeamColumn")
    ops.remove("sp", 1, 1)
    plain(ops, 1, "Trig", 0.0, 9.0, 0.8)
    ops.sp(1, 1, 0.01)
    choose(ops, "Newmark", 0.5, 0.25)
    yield "top", follow(ops, 20, lambda: ops.nodeDisp(3), 0.05, every=4)


@for_each(
    linear=["Linear"],
    linear_initial=["Linear", "-initial"],
    factored_once=["Linear", "-factorOnce"],
    initial=["Newton", "-initial"],
    modified=["ModifiedNewton"],
    modified_initial=["ModifiedNewton", "-initial"],
    line_search=["NewtonLineSearch", "-tol", 0.8],
    krylov=["KrylovNewton"],
)
def algorithms(ops, case):
    """The Linear ones leave an unbalance to the next step."""
    begin(ops, 1, [0], [1])
    ops.fix(1, 1)
    ops.uniaxialMaterial("Steel02", 1, 1.0, 10.0, 0.4, 5.0, 0.9, 0.15)
    ops.element("Truss", 1, 1, 2, 1.0, 1)
    plain(ops, 1)
    ops.load(2, 1.0)
    choose(ops, "LoadControl", 0.4)
    assert ops.analyze(2) == 0
    ops.algorithm(*case)
    yield "displacement", follow(ops, 4, lambda: ops.nodeDisp(2))


@script
def growing_steps(ops):
    begin(ops, 1, [0], [1])
    ops.fix(1, 1)
    ops.uniaxialMaterial("Steel01", 1, 1.0, 10.0, 0.4)
    ops.element("Truss", 1, 1, 2, 1.0, 1)
    plain(ops, 1)
    ops.load(2, 1.0)
    choose(ops, "LoadControl", 0.1, 3, 0.05, 0.4)
    yield "history", follow(ops, 7, lambda: [ops.getTime(), ops.nodeDisp(2, 1), ops.testIter()])


@script
def other_spellings(ops):
    """Bars of a section on a node without rotations, a section a point, and the rarer responses."""
    begin(ops, 2, (0, 0), (3, 0), (5, 2))
    ops.fix(1, 1, 1, 1)
    ops.fix(3, 1, 1, 1)
    ops.mass(2, 2.0, 3.0, 0.1)
    ops.geomTransf("Linear", 1, 0.0, 0.0, 1.0)
    for tag in (1, 2, 3):
        ops.section("Elastic", tag, 1e3 * tag, 0.5, 0.1)
    ops.beamIntegration("Lobatto", 1, 3, 1, 2, 3)
    ops.element("forceBeamColumn", 1, 1, 2, 1, 1)
    ops.element("TrussSection", 2, 2, 3, 1)
    ops.node(4, 9.0, 0.0, "-ndf", 2, "-mass", 1.0, 1.0)
    ops.node(5, 9.0, 3.0, "-ndf", 2)
    ops.node(6, 12.0, 1.0, "-ndf", 2)
    for tag in (5, 6):
        ops.fix(tag, 1, 1)
        ops.element("corotTrussSection", tag, 4, tag, 2)
    yield "eigenvalues", ops.eigen("-genBandArpack", 2)
    ops.recorder("Node", "-file", "mode", "-precision", 12, "-node", 2, "-dof", 1, 2, "eigen 1")
    ops.record()
    ops.remove("recorders")
    yield "mode", np.abs(np.loadtxt("mode"))
    plain(ops, 1)
    ops.load(2, 30.0, -50.0, 10.0)
    ops.load(4, 400.0, -900.0)
    ops.rayleigh(0.2, 0.0, 0.01, 0.0)
    for name in ("vel", "reactionIncInertia"):
        ops.recorder("Node", "-file", name, "-precision", 12, "-node", 1, 2, "-dof", 1, 2, name)
    choose(ops, "Newmark", 0.5, 0.25, "-form", "D")
    ops.algorithm("Newton", "-initialThenCurrent")
    ops.test("FixedNumIter", 8)
    assert ops.analyze(4, 0.1) == 0
    yield "bars", responses(ops, [2, 5, 6], "axialForce")
    yield "sections", responses(ops, [1], "section", 2, "forceAndDeformation")
    yield "all sections", responses(ops, [1], "section", "force")
    ops.wipe()
    yield from ((name, np.loadtxt(name)) for name in ("vel", "reactionIncInertia"))

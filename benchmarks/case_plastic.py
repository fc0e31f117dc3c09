"""Collapse of a plane frame of 10 bays and 30 storeys: limit and hinge analysis against a pushover."""

import itertools
from typing import Any

from harness import Row, at_least, at_most, in_turn, peak_megabytes, peer, require_agreement

import greda as g

BAYS, STOREYS, SPAN, HEIGHT, E = 10, 30, 6.0, 3.5, 2.1e8
GRAVITY, WIND = 30.0, 60.0
BEAM = (0.0116, 4.82e-4, 400.0)
# The peer's beams can hinge only between their segments. It is pushed as far as the last hinge needs.
SEGMENTS, ROOF_SWAY, STEPS = 4, 7.0, 25


def column(storey: int) -> tuple[float, float, float]:
    """A, I and Mp, which fall with the height."""
    share = 1 - 0.02 * storey
    return 0.03 * share, 1.5e-3 * share, 1500.0 * share


def model() -> tuple[g.Domain, list[Any]]:
    def section(A: float, inertia: float, Mp: float) -> g.ElasticSection:
        return g.ElasticSection(E, A, inertia, yield_surface=g.MomentLimit(Mp))

    domain, beam, loads = g.Domain(2), section(*BEAM), []
    below = [domain.add_node(SPAN * i, 0) for i in range(BAYS + 1)]
    for node in below:
        domain.fix(node)
    for storey in range(STOREYS):
        floor, post = (
            [domain.add_node(SPAN * i, HEIGHT * (storey + 1)) for i in range(BAYS + 1)],
            section(*column(storey)),
        )
        for ends in zip(below, floor):
            domain.add(g.FlexibilityBeam(ends, post))
        for ends in itertools.pairwise(floor):
            loads.append(g.DistributedLoad(domain.add(g.FlexibilityBeam(ends, beam)), fy=-GRAVITY))
        loads.append(g.NodalLoad(floor[0], fx=WIND * (storey + 1) / STOREYS))
        below = floor
    return domain, loads


def limit() -> float:
    domain, loads = model()
    return g.LimitAnalysis(domain).solve(loads).factor


def hinges() -> float:
    return g.HingeAnalysis(*model()).run()[-1].load_factor


def peer_model(ops: Any) -> int:
    """Elastic members joined by stiff elastic-plastic springs. Returns the roof's node."""
    nodes, parts = itertools.count(1), itertools.count(1)

    def node(x: float, y: float) -> int:
        ops.node(tag := next(nodes), x, y)
        return tag

    def hinged(at: int, material: int) -> int:
        twin = node(*ops.nodeCoord(at))
        ops.equalDOF(at, twin, 1, 2)
        ops.element("zeroLength", next(parts), at, twin, "-mat", material, "-dir", 3)
        return twin

    def member(first: int, last: int, A: float, inertia: float) -> int:
        ops.element("elasticBeamColumn", tag := next(parts), first, last, A, E, inertia, 1)
        return tag

    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for tag, (_, inertia, Mp) in enumerate([BEAM, *map(column, range(STOREYS))], 1):
        ops.uniaxialMaterial("Steel01", tag, Mp, 100 * E * inertia / HEIGHT, 1e-8)
    below = [node(SPAN * i, 0.0) for i in range(BAYS + 1)]
    for base in below:
        ops.fix(base, 1, 1, 1)
    for storey in range(STOREYS):
        y = HEIGHT * (storey + 1)
        floor = [node(SPAN * i, y) for i in range(BAYS + 1)]
        for low, high in zip(below, floor):
            member(hinged(low, storey + 2), hinged(high, storey + 2), *column(storey)[:2])
        for bay, (start, end) in enumerate(itertools.pairwise(floor)):
            inner = [node(SPAN * (bay + k / SEGMENTS), y) for k in range(1, SEGMENTS)]
            for first, last in zip([start, *inner], [*inner, hinged(end, 1)]):
                ops.eleLoad(
                    "-ele", member(hinged(first, 1), last, *BEAM[:2]), "-type", "-beamUniform", -GRAVITY
                )
        ops.load(floor[0], WIND * (storey + 1) / STOREYS, 0.0, 0.0)
        below = floor
    return below[0]


def pushover(ops: Any, system: str = "BandSPD") -> float:
    roof = peer_model(ops)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system(system)
    ops.test("NormDispIncr", 1e-8, 30)
    ops.algorithm("Newton")
    size = ROOF_SWAY / STEPS
    ops.integrator("DisplacementControl", roof, 1, size)
    ops.analysis("Static")
    while ops.nodeDisp(roof, 1) < ROOF_SWAY - 1e-9:
        size = size / 2 if ops.analyze(1) else min(2 * size, ROOF_SWAY / STEPS)
        assert size > 1e-7, "The peer's pushover found no equilibrium."
        ops.integrator("DisplacementControl", roof, 1, size)
    return float(ops.getLoadFactor(1))


def megabytes(run: str) -> float:
    return peak_megabytes("case_plastic", f"{run}()")


def measure() -> list[Row]:
    ops, case = peer(), "Plastic frame"
    limit()
    (direct, factor), (stepping, last), (theirs, pushed) = in_turn(limit, hinges, lambda: pushover(ops))
    require_agreement(f"{case}, hinge by hinge", last, factor, 2e-5)
    require_agreement(f"{case} by the peer", pushed, factor, 5e-3)
    return [
        at_least(case, "speed-up of the limit analysis", theirs / direct, 10),
        Row(case, "speed-up of the hinge analysis", f"{theirs / stepping:.3g}x", "none", True),
        at_most(case, "peak memory of the limit analysis", megabytes("limit"), 500, " MB"),
        at_most(case, "peak memory of the hinge analysis", megabytes("hinges"), 500, " MB"),
    ]

"""A creeping girder: ten times the time steps may cost eleven times as much, and no more memory."""

import pickle

from harness import Row, at_most, in_turn, require_agreement

import greda as g

ELEMENTS, SPAN, LOAD, MODULUS, LOADED_AT, END = 200, 20.0, 30.0, 30e6, 28, 10_000
PHI = g.Eurocode2Creep(fcm_MPa=38, notional_size_mm=250, humidity_percent=70)


def follow(steps):
    """The final midspan deflection over the elastic one, and the bytes of all state below the domain."""
    section = g.FibreSection.rectangle(g.Creep(MODULUS, PHI), depth=1.2, width=0.4, ny=10)
    domain = g.Domain(2, time=LOADED_AT)
    a, b = domain.add_node(0, 0), domain.add_node(SPAN, 0)
    girder = domain.add_member(g.FlexibilityBeam, (a, b), section, divisions=ELEMENTS)
    domain.fix(a, "ux", "uy")
    domain.fix(b, "uy")
    middle, load = girder.nodes[ELEMENTS // 2], g.DistributedLoad(girder, fy=-LOAD)
    elastic = g.NewtonRaphsonAnalysis(domain, load, g.LoadControl(1)).step().disp(middle, "uy")
    final = g.CreepAnalysis(domain, [END], substeps=steps).step().disp(middle, "uy")
    return final / elastic, len(pickle.dumps(domain.get_snapshot()["stacks"]))


def measure() -> list[Row]:
    case = f"Creep of a fibre girder, {ELEMENTS} elements"
    follow(2)
    (short, (few, small)), (long, (many, large)) = in_turn(lambda: follow(200), lambda: follow(2000))
    for growth in (few, many):
        require_agreement(case, growth, 1 + PHI(END, LOADED_AT), 1e-4)
    return [
        at_most(case, "time of 2,000 steps over that of 200", long / short, 11),
        at_most(case, "memory of the state after 2,000 steps over that after 200", large / small, 1),
    ]

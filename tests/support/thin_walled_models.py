"""Sections and frames of the thin-walled cases.

Turkalj's local (z, x, y) are our (x, y, z). His strong axis is x, so the cases name the direction of his y,
the web, and their sections are given with the depth along our y.
"""

import itertools

import numpy as np

import greda as g

UNEQUAL_CHANNEL = [((0, -5), (0, 5), 0.5), ((0, 5), (-2, 5), 0.5), ((0, -5), (-4, -5), 0.5)]


def unequal_channel(plates=UNEQUAL_CHANNEL, **options):
    return g.ThinWalledSection.from_plates(plates, E=30000, G=11500, **options)


def rolled(depth, width, web, flange, E=21000, G=8000, **options):
    return g.ThinWalledSection.from_shape(g.IShape(depth, width, flange, web), E, G, **options)


def beam(length, section, divisions=8, supports="cantilever", kind=g.ThinWalledBeam, **options):
    """A member along X whose local axes are the global ones. Returns the domain, the member and its ends."""
    domain = g.Domain(3)
    a, b = domain.add_node(0, 0, 0), domain.add_node(length, 0, 0)
    member = domain.add_member(kind, (a, b), section, divisions=divisions, y_axis=(0, 1, 0), **options)
    if supports == "forks":
        domain.fix(a, "ux", "uy", "uz", "rx")
        domain.fix(b, "uy", "uz", "rx")
    elif supports is not None:
        for node in {"cantilever": [a], "clamped": [a, b]}[supports]:
            domain.fix(node)
    return domain, member, a, b


def plane_chain(points, section, divisions, corner="free"):
    """Members in the XY plane, with their depth in it. Warping is free at the two outer ends."""
    domain = g.Domain(3)
    nodes = [domain.add_node(x, y, 0) for x, y in points]
    for (a, b), warping in zip(itertools.pairwise(nodes), [("free", corner), (corner, "free")]):
        across = np.cross([0, 0, 1], np.subtract(b.coordinates, a.coordinates))
        domain.add_member(
            g.ThinWalledBeam, (a, b), section, divisions=divisions, y_axis=across, warping=warping
        )
    return domain, *nodes


def storeys(plans, height, columns, girder, webs=lambda x, z: (1, 0, 0), divisions=1, warping="fixed"):
    """A frame with Y up, with a column at each (X, Z) of each storey's plan. Returns its joints by place."""
    domain, joints = g.Domain(3), {}
    options = {"divisions": divisions, "warping": warping}
    for x, z in plans[0]:
        joints[x, 0, z] = domain.add_node(x, 0, z)
        domain.fix(joints[x, 0, z])
    bay = min(x for x, _ in plans[0] if x)
    for floor, (plan, column) in enumerate(zip(plans, columns), 1):
        for x, z in plan:
            joints[x, floor, z] = domain.add_node(x, floor * height, z)
            ends = joints[x, floor - 1, z], joints[x, floor, z]
            domain.add_member(g.ThinWalledBeam, ends, column, y_axis=webs(x, z), **options)
        for p, q in itertools.combinations(plan, 2):
            if np.abs(np.subtract(p, q)).sum() == bay:
                ends = [joints[x, floor, z] for x, z in (p, q)]
                domain.add_member(g.ThinWalledBeam, ends, girder, y_axis=(0, 1, 0), **options)
    return domain, {place: node for place, node in joints.items() if place[1]}


def critical(domain, loads, **options):
    return g.BucklingAnalysis(domain).solve(loads, **{"modes": 1} | options).factors[0]


def both_senses(domain, loads):
    return [critical(domain, each) for each in (loads, -g.LoadCase("reversed", loads))]


def follow(domain, loads, factors):
    """The States at these load factors."""
    analysis, states = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(factors[0])), []
    for increment in np.diff([0, *factors]):
        analysis.control = g.LoadControl(float(increment))
        states.append(analysis.step())
    return states

"""The plane frames of the PF cases (Grbo, 2015), in kN and m. Nodes and members are named "1", "2", ...

Each builder returns the domain and its loads.
"""

import itertools

import numpy as np

import greda as g

SUPPORTS = {"fixed": (), "pin": ("ux", "uy"), "roller": ("uy",)}


def section(EA, EI, surface):
    """`surface` is a yield surface, a plastic moment or None."""
    surface = g.MomentLimit(surface) if isinstance(surface, int | float) else surface
    return g.ElasticSection(E=EA, A=1.0, Iz=EI / EA, yield_surface=surface)


def frame(points, sections, supports, members=None, options=None):
    """`members` defaults to a chain. `sections` is one for all, or a list. `options` is by member."""
    domain = g.Domain(2)
    nodes = [domain.add_node(*point, name=str(number)) for number, point in enumerate(points, 1)]
    members = members or list(itertools.pairwise(range(1, len(points) + 1)))
    sections = sections if isinstance(sections, list) else [sections] * len(members)
    for number, ((i, j), own) in enumerate(zip(members, sections, strict=True), 1):
        more = (options or {}).get(number, {})
        domain.add(g.FlexibilityBeam((nodes[i - 1], nodes[j - 1]), own, **more), name=str(number))
    for number, kind in supports.items():
        domain.fix(str(number), *SUPPORTS[kind])
    return domain


def forces(by_node):
    return [g.NodalLoad(str(node), fx=fx, fy=fy) for node, (fx, fy) in by_node.items()]


STOCKY = section(7.2e6, 216000, 1000)
SLENDER = section(1e6, 1e4, 100)
UNIT = section(1e9, 1, 1)


def pf1():
    domain = frame([(0, 0), (0, 4), (3, 4), (6, 4), (6, 0)], STOCKY, {1: "roller", 5: "fixed"})
    return domain, forces({2: (1, 0), 3: (0, -1)})


def pf2():
    domain = frame([(0, 0), (0, 3), (4, 3), (8, 3), (8, 0)], STOCKY, {1: "pin", 5: "fixed"})
    return domain, forces({3: (0, -1), 4: (-1, 0)})


def pf3():
    domain = frame([(0, 0), (0, 7), (3, 7), (3, 0)], STOCKY, {1: "pin", 4: "roller"})
    domain.add(g.Truss((domain.nodes["1"], domain.nodes["3"]), section(7.2e6, 216000, None)), name="4")
    return domain, [g.NodalLoad("2", fx=1), g.DistributedLoad("2", fy=-1)]


def pf4():
    points = [(0, 0), (0, 3), (0, 6), (2.5, 6), (5, 6), (5, 3), (5, 0), (2.5, 3)]
    members = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (2, 8), (8, 6)]
    domain = frame(points, STOCKY, {1: "pin", 7: "roller"}, members, {7: {"releases": (("rz",), ())}})
    return domain, forces({3: (1, 0), 6: (1, 0), 4: (0, -10), 8: (0, -2)})


def pf5():
    points = [(0, 0), (0, 8), (6, 10.5), (12, 13), (12, 8), (12, 0)]
    points += [(18, 10.5), (24, 13), (30, 10.5), (36, 8), (36, 0)]
    members = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (5, 7), (7, 8), (8, 9), (9, 10), (10, 11)]
    sections = [section(2e6, 2e5, 96 if 6 <= number <= 9 else 48) for number in range(1, 11)]
    domain = frame(points, sections, dict.fromkeys((1, 6, 11), "fixed"), members)
    return domain, forces({2: (10, 0), 3: (0, -15), 7: (0, -10), 9: (0, -10), 10: (5, 0)})


def pf6():
    points = [(0, 0), (0, 10), (0, 20), (10, 20), (20, 20), (20, 10), (10, 10), (20, 0)]
    members = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 2), (6, 8)]
    domain = frame(points, section(3e7, 3e7, 200), {1: "fixed", 8: "fixed"}, members)
    return domain, forces({2: (0.9, 0), 3: (0.9, 0), 4: (0, -1), 7: (0, -1)})


def pf7():
    points = [(0, 0), (0, 15), (0, 30), (0, 45), (36, 45), (72, 45), (72, 30), (54, 30), (36, 30), (18, 30)]
    points += [(36, 15), (36, 0), (54, 15), (72, 15), (72, 0)]
    members = [*itertools.pairwise(range(1, 11)), (10, 3), (9, 11), (11, 12), (11, 13), (13, 14)]
    members += [(7, 14), (14, 15)]
    moments = [60, 60, 30, 120, 120, 30, 40, 40, 40, 40, 40, 80, 80, 80, 40, 80]
    sections = [section(3e7, 3e7, each) for each in moments]
    domain = frame(points, sections, dict.fromkeys((1, 12, 15), "fixed"), members)
    loads = dict.fromkeys((2, 3, 4), (2, 0)) | dict.fromkeys((5, 8, 10), (0, -3)) | {13: (0, -5)}
    return domain, forces(loads)


_ROOF = [(0, 8), (3, 9), (6, 10), (9, 11), (12, 12), (15, 11), (18, 10), (21, 9), (24, 8)]


def pf8(Mp=30.75):
    points = [(0, 0), (0, 4), *_ROOF, (24, 4), (24, 0)]
    domain = frame(points, section(3e7, 3e7, Mp), {1: "fixed", 13: "fixed"})
    wind = {2: (6, 0), 12: (6, 0), 3: (3, -1), 11: (3, -1)}
    return domain, forces(wind | dict.fromkeys(range(4, 11), (0, -2)))


def pf9():
    """The domain, the gravity loads and the wind."""
    column, beam = (
        section(2.1e8 * A, 2.1e8 * inertia, Mp)
        for A, inertia, Mp in [(0.01709, 3.666e-4, 854.84), (0.0116, 4.82e-4, 778.87)]
    )
    points = [(0, 0), (0, 5), (3, 5), (6, 5), (9, 5), (9, 0)]
    domain = frame(points, [column, beam, beam, beam, column], {1: "fixed", 6: "fixed"})
    return domain, forces({2: (0, -2000), 5: (0, -2000), 3: (0, -500), 4: (0, -500)}), forces({2: (200, 0)})


def pf10(column_surface=1141.68, rafter_surface=989.39):
    column = section(2.1e8 * 0.0178, 2.1e8 * 6.372e-4, column_surface)
    rafter = section(2.1e8 * 0.0134, 2.1e8 * 6.712e-4, rafter_surface)
    domain = frame([(0, 0), *_ROOF, (24, 0)], [column, *[rafter] * 8, column], {1: "fixed", 11: "fixed"})
    return domain, forces({2: (0, -1), 10: (0, -1)} | dict.fromkeys(range(3, 10), (0, -2)))


def pf11():
    return pf10(g.MomentAxialLimit(1141.68, 6319), g.MomentShearLimit(989.39, 1063.8))


def pf12(beam="a", shear=False, ultimate=0.0077):
    """The load acts at the node "middle". The springs "left" and "right" are the semi-rigid joints."""

    def steel(A, inertia, Ay, Mp=None):
        more = {"G": 2.1e8 / 2.6, "Ay": Ay} if shear else {}
        return g.ElasticSection(2.1e8, A, inertia, yield_surface=Mp and g.MomentLimit(Mp), **more)

    def joined(node, law, name=None):
        twin = domain.add_node(*node.coordinates)
        domain.tie(node, twin, "ux", "uy")
        domain.add(g.Spring((node, twin), rz=law), name=name)
        return twin

    domain, column = g.Domain(2), steel(0.0159, 4.507e-4, 0.00573)
    girder = steel(*{"a": (0.00727, 1.627e-4, 0.00351, 233), "b": (0.0156, 9.208e-4, 0.00838, 825)}[beam])
    joint, ends = g.Multilinear((0.001856, 0.005554), (66.53, 99.8), ultimate=ultimate), []
    for x, name in [(0, "left"), (10, "right")]:
        base, top = domain.add_node(x, 0), domain.add_node(x, 6)
        domain.fix(base, "ux", "uy")
        domain.add(g.SpringSupport(base, rz=6827))
        domain.add(g.FlexibilityBeam((base, top), column))
        ends.append(joined(top, joint, name))
    last = ends[0]
    for x, name in [(2.5, None), (5, "middle"), (7.5, None)]:
        node = domain.add_node(x, 6, name=name)
        domain.add(g.FlexibilityBeam((last, node), girder))
        last = joined(node, 55476.2)
    domain.add(g.FlexibilityBeam((last, ends[1]), girder))
    return domain, g.NodalLoad("middle", fy=-1)


def pf14():
    """The domain, and the load cases F1 and F2."""
    domain = frame([(0, 0), (0, 2), (2, 2), (3, 2), (3, 0)], UNIT, {1: "pin", 5: "pin"})
    return domain, g.LoadCase("F1", forces({2: (1, 0)})), g.LoadCase("F2", forces({3: (0, -1)}))


def beam_on(places, own, supports):
    return frame([(x, 0) for x in places], own, supports)


def pf17a():
    """Also the beam of PF20. There is one load for each span."""
    domain = beam_on([0, 1, 2], UNIT, {1: "pin", 2: "roller", 3: "roller"})
    return domain, [g.DistributedLoad(name, fy=-1) for name in "12"]


def pf17b(column_EI):
    column = section(1e9, column_EI, 1)
    domain = frame([(0, 0), (0, 0.75), (1, 0.75), (1, 0)], [column, UNIT, column], {1: "pin", 4: "pin"})
    return domain, [g.DistributedLoad("2", fy=-1)]


def pf17c(side):
    places = np.cumsum([0, side, 0.5, 0.5, side]).tolist()
    return beam_on(places, UNIT, {1: "pin", 2: "roller", 4: "roller", 5: "roller"}), forces({3: (0, -1)})


def pf18():
    domain = beam_on([0, 1.5, 6, 8, 10], SLENDER, {1: "pin", 3: "roller", 5: "roller"})
    return domain, forces({2: (0, -3), 4: (0, -4)})


def pf19():
    return beam_on([0, 4, 16], SLENDER, {1: "pin", 2: "roller", 3: "roller"}), [g.DistributedLoad("1", fy=-1)]


def pf21():
    """The domain alone. Its top is node "2"."""
    return frame([(0, 0), (0, 5)], section(2e6, 1e4, 100), {1: "fixed"})


def pf22a():
    return beam_on([0, 2, 6], SLENDER, {1: "fixed", 2: "roller", 3: "fixed"}), [g.NodalLoad("2", mz=1)]


def pf22b(surface=100):
    domain = frame([(0, 0), (3, 4), (6, 0)], section(1e6, 1e4, surface), {1: "fixed", 3: "fixed"})
    return domain, forces({2: (0, -1)})


def random_frame(seed):
    """An irregular frame of up to 3 bays and 3 storeys: the domain, gravity loads and lateral loads."""
    random = np.random.default_rng(seed)
    bays, storeys = random.integers(1, 4, 2).tolist()
    xs, ys = (np.r_[0, np.cumsum(random.uniform(3, 7, count))] for count in (bays, storeys))
    points = [(x, y + (random.uniform(-0.5, 0.5) if y else 0)) for y in ys.tolist() for x in xs.tolist()]
    row = bays + 1
    columns = [(top - row, top) for top in range(row + 1, len(points) + 1)]
    beams = [(top, top + 1) for _, top in columns if top % row]

    def surface():
        Mp, kind = random.uniform(80, 300), random.integers(4)
        other = g.MomentLimit(Mp, random.uniform(80, 300)) if kind else g.MomentAxialLimit(Mp, 8 * Mp)
        return other if kind < 2 else Mp

    sections = [section(2e6, random.uniform(1e4, 5e4), surface()) for _ in columns + beams]
    supports = {base: ["fixed", "pin"][random.integers(2)] for base in range(1, row + 1)}
    domain, gravity = frame(points, sections, supports, columns + beams), []
    for name in map(str, range(len(columns) + 1, len(sections) + 1)):
        gravity.append(g.DistributedLoad(name, fy=-random.uniform(5, 25)))
        if random.random() < 0.4:
            gravity.append(g.PointLoad(name, random.uniform(0.5, 2.5), fy=-random.uniform(10, 60)))
    return domain, gravity, forces({row * k + 1: (random.uniform(5, 40), 0) for k in range(1, storeys + 1)})

"""A model of members laid end to end."""

import itertools

import greda as g


def chain(points, section, divisions, kind=g.FlexibilityBeam, **options):
    """The domain, and the nodes at `points`."""
    domain = g.Domain(len(points[0]))
    nodes = [domain.add_node(*point) for point in points]
    for ends in itertools.pairwise(nodes):
        domain.add_member(kind, ends, section, divisions=divisions, **options)
    return domain, nodes

"""Small models and sections that many tests use."""

import itertools
from pathlib import Path

import numpy as np

import greda as g

ROOT = Path(__file__).parents[2]
E, G, A, STRONG, WEAK, J = 200e6, 80e6, 0.01, 1e-4, 2e-5, 1e-5


def steel_section(**more):
    return g.ElasticSection(**{"E": E, "G": G, "A": A, "Iz": STRONG, "Iy": WEAK, "J": J} | more)


def close(actual, expected, tolerance=1e-9, scale=None):
    """Each value within `tolerance` of the largest expected one, or of `scale`."""
    expected = np.asarray(expected, float)
    limit = tolerance * (np.abs(expected).max() if scale is None else scale)
    np.testing.assert_allclose(np.asarray(actual, float), expected, rtol=0, atol=limit)


VERIFIED = []


def verified(case, what, actual, expected, tolerance, source="closed form"):
    """`close`, and a row in the verification table. Of several values the table shows the largest."""
    close(actual, expected, tolerance)
    actual, expected = np.ravel(actual), np.ravel(expected)
    largest = np.abs(expected).argmax()
    VERIFIED.append((case, what, source, float(expected[largest]), float(actual[largest]), tolerance))


def line(length, section=None, kind=g.FlexibilityBeam, ndim=2, supports="cantilever", **options):
    """A member along X. Returns the domain, the member and its two end nodes."""
    domain = g.Domain(ndim)
    a, b = (domain.add_node(x, *[0] * (ndim - 1)) for x in (0, length))
    member = domain.add_member(kind, (a, b), section or steel_section(), **options)
    if supports == "simple":
        domain.fix(a, *(("ux", "uy") if ndim == 2 else ("ux", "uy", "uz", "rx")))
        domain.fix(b, *(("uy",) if ndim == 2 else ("uy", "uz")))
    elif supports is not None:
        for node in {"cantilever": [a], "clamped": [a, b]}[supports]:
            domain.fix(node)
    return domain, member, a, b


def portal(column, girder=None, kind=g.FlexibilityBeam, **options):
    """Clamped, 6 wide and 4 high. Its nodes are a, b, c, d and its members left, girder, right."""
    domain = g.Domain(2)
    for name, point in zip("abcd", [(0, 0), (0, 4), (6, 4), (6, 0)]):
        domain.add_node(*point, name=name)
    domain.fix("a")
    domain.fix("d")
    parts = {"left": column, "girder": girder or column, "right": column}
    for ends, (name, section) in zip(itertools.pairwise("abcd"), parts.items()):
        domain.add_member(kind, ends, section, name=name, **options)
    return domain


def solve(domain, loads):
    return g.LinearAnalysis(domain).solve(loads)


def step_to(domain, loads, steps=1, **options):
    """The last State of a Newton-Raphson analysis to a load factor of one."""
    return g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(1 / steps), **options).run(steps=steps)[-1]

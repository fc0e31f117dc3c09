"""Small models made by greda's OpenSeesPy commands."""

import numpy as np
from opensees_scripts import begin, choose, plain

from greda.frontends import opensees as ops

EI = 2e4


def cantilever(kind="elasticBeamColumn", *flags, ndm=2, geometry=("Linear",), count=1, length=3.0):
    """Along X, with an open pattern."""
    begin(ops, ndm, *((x, 0, 0)[:ndm] for x in np.linspace(0, length, count + 1)))
    ops.fix(1, *[1] * (3 * ndm - 3))
    ops.geomTransf(geometry[0], 1, *(0, 0, 1)[: 3 * ndm - 6], *geometry[1:])
    ops.section("Elastic", 1, 200e6, 0.01, 1e-4, *((1e-4, 80e6, 1e-5, 1e6, 1e6) if ndm == 3 else ()))
    ops.beamIntegration("Lobatto", 1, 1, 5)
    arguments = (200e6, 80e6, 0.01, 1e-4, 1e4, 1) if kind == "ElasticTimoshenkoBeam" else (1, 1)
    for tag in range(1, count + 1):
        ops.element(kind, tag, tag, tag + 1, *arguments, *flags)
    plain(ops, 1)
    choose(ops, "LoadControl", 1.0)


def bar(*material):
    begin(ops, 1, [0], [1])
    ops.fix(1, 1)
    ops.uniaxialMaterial(*material)
    ops.element("Truss", 1, 1, 2, 1.0, 1)
    plain(ops, 1)
    ops.load(2, 1.0)

"""Scripts that run on OpenSeesPy and on greda alike. Each yields (name, values).

To renew OpenSeesPy's stored answers, install it and run `python tests/support/renew_opensees_answers.py`.
"""

import contextlib
import functools
import itertools
import tempfile
from pathlib import Path

import numpy as np

STORE = Path(__file__).with_name("opensees_answers.json")
SCRIPTS = {}


def script(function):
    SCRIPTS[function.__name__] = function
    return function


def for_each(**cases):
    def register(function):
        for name, case in cases.items():
            SCRIPTS[f"{function.__name__}_{name}"] = functools.partial(function, case=case)
        return function

    return register


def begin(ops, ndm, *points, ndf=None):
    """A model with nodes 1, 2, ... at the points."""
    ops.wipe()
    ops.model("basic", "-ndm", ndm, *(("-ndf", ndf) if ndf else ()))
    for tag, point in enumerate(points, 1):
        ops.node(tag, *map(float, point))


def plain(ops, tag, *series):
    ops.timeSeries(series[0] if series else "Linear", tag, *series[1:])
    ops.pattern("Plain", tag, tag)


def choose(ops, *integrator, tolerance=1e-11):
    ops.wipeAnalysis()
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", tolerance, 100)
    ops.algorithm("Newton")
    ops.integrator(*integrator)
    ops.analysis("Transient" if integrator[0] in ("Newmark", "HHT") else "Static")


def follow(ops, steps, read, *dt, every=1):
    """`read()` after each of the steps."""
    rows = []
    for _ in range(steps // every):
        assert ops.analyze(every, *dt) == 0
        rows.append(read())
    return rows


def responses(ops, tags, *words):
    return [value for tag in tags for value in ops.eleResponse(tag, *map(str, words))]


def everything(ops, label=""):
    """All displacements, reactions and end forces."""
    ops.reactions()
    yield f"{label}displacements", [value for tag in ops.getNodeTags() for value in ops.nodeDisp(tag)]
    yield f"{label}reactions", [value for tag in ops.getNodeTags() for value in ops.nodeReaction(tag)]
    yield f"{label}end forces", [value for tag in ops.getEleTags() for value in ops.eleForce(tag)]


def cycles(*peaks, steps=5):
    """Uneven steps through the peaks, which land on no corner of a law."""
    shares = np.linspace(0, 1, steps + 1)[1:] ** 1.3
    return np.concatenate([[0.0], *(a + (b - a) * shares for a, b in itertools.pairwise((0, *peaks)))])


def run(ops, name):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            return dict(SCRIPTS[name](ops))
        finally:
            ops.wipe()

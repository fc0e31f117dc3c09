"""The same scripts give OpenSeesPy's stored answers. `renew_opensees_answers.py` stores them anew."""

import json

import numpy as np
import opensees_frames  # noqa: F401
import opensees_parts  # noqa: F401
import pytest
from models import close, verified
from opensees_scripts import SCRIPTS, STORE, run

from greda.frontends import opensees as ops

ANSWERS = json.loads(STORE.read_text())
SOURCE = f"OpenSeesPy {ANSWERS['version']}"

# Corotational beams in space define their end rotations differently. The gap falls as 1 / n^2 in n elements.
TOLERANCES = {"corotational_space_8": 1e-3, "corotational_space_32": 1e-3 / 16}

HEADLINES = {
    "concrete_pushover": "load factor 0",
    "concrete_earthquake_initial": "sway",
    "moment_curvature_concrete": "moment",
    "space_frame": "periods",
    "corotational_plane": "tip",
    "corotational_space_32": "tip",
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_script_agrees(name, monkeypatch):
    if name.startswith(("material", "springs", "algorithms")) and name != "material_ElasticPPGap":
        monkeypatch.setenv("GREDA_COMPILE", "0")  # a few points run sooner than their laws compile
    ours, tolerance = run(ops, name), TOLERANCES.get(name, 1e-6)
    assert ours.keys() == ANSWERS[name].keys()
    for what, expected in ANSWERS[name].items():
        if isinstance(expected, str):
            assert ours[what] == expected
            continue
        actual = np.ravel(ours[what])
        assert len(actual) == len(expected) and np.any(expected), what
        if HEADLINES.get(name) == what:
            verified("OpenSeesPy script", f"{name}: {what}", actual, expected, tolerance, SOURCE)
        else:
            close(actual, expected, tolerance)


def test_the_concrete_frame_yields_in_the_earthquake():
    curvatures = np.reshape(ANSWERS["concrete_earthquake_initial"]["hinge.out"], (-1, 2))[:, 1]
    assert np.abs(curvatures).max() * 0.42 > 2 * 450e3 / 200e6

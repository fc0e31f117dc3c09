"""Files of every released format open whole. If a test here fails, see "Changing a format" in the docs."""

import json
import zipfile

import h5py
import numpy as np
import pytest
from models import close
from sample_models import MODELS, STEPS, direct_results
from stored_models import SAMPLES

import greda as g

ARCHIVES = sorted(SAMPLES.glob("models_v*.zip"))
CHECKPOINTS = [
    pytest.param(archive, name.removesuffix(".checkpoint"), id=f"{archive.stem}-{name}")
    for archive in ARCHIVES
    for name in zipfile.ZipFile(archive).namelist()
    if name.endswith(".checkpoint")
]


def extracted(archive, name, folder):
    with zipfile.ZipFile(archive) as files:
        return files.extract(name, folder)


def names_in_checkpoint(analysis, path):
    """Every class with its stored names, and every text key of a mapping."""
    g.save_checkpoint(path, analysis, overwrite=True)
    with h5py.File(path) as file:
        rows = json.loads(file["description"][()].tobytes())["objects"]
    keys = {key for row in rows for key, _ in row.get("dict", ()) if isinstance(key, str)}
    return keys | {f"{row['class']}.{name}" for row in rows for name in row.get("stored", ())}


def answers(state):
    """What a user can ask of a State, in lists of like quantities."""
    layout = state.layout
    beams = [
        name for name, (group, _) in layout.element_rows.items() if "length" in layout.groups[group].arrays
    ]
    yield [state.load_factor, state.time]
    for query in (state.disp, state.reaction, *[state.velocity] * ("velocity" in state.data)):
        yield np.concatenate([query(node) for node in layout.node_names])
    yield np.concatenate([state.end_forces(each) for each in layout.element_rows])
    for query in (state.section_forces, state.deflection):
        yield [query(each, 0.7) for each in beams]
    yield [value for each in state.hinges for value in (each.x, each.rotation)]
    yield [each.load_factor for each in state.events]


def assert_same(actual, expected):
    for one, other in zip(actual, expected, strict=True):
        assert one.data.keys() <= other.data.keys()
        for ours, theirs in zip(one.layout.groups, other.layout.groups, strict=True):
            assert ours.arrays.keys() <= theirs.arrays.keys()
        for values, wanted in zip(answers(one), answers(other), strict=True):
            close(values, wanted, 1e-6, np.abs(wanted).max(initial=0) + 1e-6)


def test_every_model_has_a_sample():
    assert {each.values[1] for each in CHECKPOINTS} == MODELS.keys()


@pytest.mark.parametrize(("archive", "name"), CHECKPOINTS)
def test_stored_steps_and_a_restart_give_the_unbroken_run(archive, name, tmp_path):
    unbroken, path = MODELS[name](), tmp_path / "again.h5"
    assert_same(g.load(extracted(archive, f"{name}.h5", tmp_path)), unbroken.run(STEPS))
    restarted = g.load_checkpoint(extracted(archive, f"{name}.checkpoint", tmp_path))
    assert names_in_checkpoint(restarted, path) == names_in_checkpoint(unbroken, path)
    assert_same(restarted.run(STEPS), unbroken.run(STEPS))


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda each: each.stem)
def test_stored_results_of_direct_analyses(archive, tmp_path):
    stored = g.load(extracted(archive, "direct.h5", tmp_path)).runs
    for name, expected in g.save(tmp_path / "fresh.h5", direct_results()).runs.items():
        assert stored[name].values.keys() <= expected.values.keys()
        for key in {"factor", "factors", "periods"} & expected.values.keys():
            close(stored[name].values[key], expected.values[key], 1e-6)
        if name in ("limit", "shakedown"):  # their forces are not unique
            close(stored[name].values["hinges/x"], expected.values["hinges/x"], 1e-3)
            assert len(g.tabulate(stored[name][-1], "section_forces")) == 9
        else:
            assert_same(stored[name], expected)

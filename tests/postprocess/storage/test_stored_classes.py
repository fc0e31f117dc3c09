"""Checkpoints of users' subclasses, and the names under which classes are stored."""

import json
import zipfile

import h5py
import numpy as np
import pytest
import sample_models
from models import close
from stored_models import SAMPLES, bar
from subclass_models import COUNTED, MODELS, STEPS, beam, cantilever, fibres, pushed, steel

import greda as g
from greda.framework.base.storable import DECLARATIONS
from greda.postprocess.storage import classes


@pytest.fixture
def path(tmp_path):
    return tmp_path / "restart.checkpoint"


def assert_runs_on_alike(restarted, unbroken):
    assert type(restarted) is type(unbroken)
    for actual, expected in zip(restarted.run(STEPS), unbroken.run(STEPS), strict=True):
        assert actual.data.keys() == expected.data.keys()
        for key in expected.data.keys() - {"iterations"}:
            close(
                actual.data[key], expected.data[key], 1e-7, np.abs(expected.data[key]).max(initial=0) + 1e-3
            )


def rows_of(path):
    with h5py.File(path) as file:
        return json.loads(file["description"][()].tobytes())["objects"]


@pytest.mark.parametrize("name", MODELS)
def test_format_1_opens_with_subclasses_and_is_stored_again(name, path, tmp_path):
    unbroken = MODELS[name]()
    unbroken.run(STEPS)
    with zipfile.ZipFile(SAMPLES / "subclasses_v1.zip") as archive:
        g.save_checkpoint(path, g.load_checkpoint(archive.extract(f"{name}.checkpoint", tmp_path)))
    assert_runs_on_alike(g.load_checkpoint(path), unbroken)


@pytest.mark.parametrize("steps", [0, STEPS])
@pytest.mark.parametrize("name", MODELS)
def test_subclasses_restart(name, steps, path):
    unbroken = MODELS[name]()
    unbroken.run(steps)
    g.save_checkpoint(path, unbroken)
    assert_runs_on_alike(g.load_checkpoint(path), unbroken)


@pytest.mark.parametrize("make", [*MODELS.values(), *sample_models.MODELS.values()])
def test_a_built_in_stores_only_what_it_declares(make, path):
    analysis = make()
    analysis.run(2)
    g.save_checkpoint(path, analysis)
    for row in (row for row in rows_of(path) if "stored" in row):
        assert not [name for name in (*row["stored"], *row["attributes"]) if name.startswith("_")], row[
            "class"
        ]
        if "module" not in row:
            assert all(name.startswith("<") for name in row["attributes"]), row


def test_each_declaration_names_real_attributes_and_has_a_name_of_its_own():
    known = classes.built_in_classes()
    for kind, (name, attributes, _) in DECLARATIONS.items():
        assert known[name] is kind
        assert not issubclass(kind, tuple) or tuple(attributes.values()) == kind._fields


def test_a_file_does_not_depend_on_the_name_of_an_attribute(path, monkeypatch):
    analysis = bar()
    analysis.run(2)
    g.save_checkpoint(path, analysis)
    base = classes.built_in_classes()["EquilibriumAnalysis"]
    monkeypatch.setitem(DECLARATIONS[base].attributes, "iterations", "_renamed")
    classes.declaration_of.cache_clear()
    try:
        assert g.load_checkpoint(path)._renamed == 1  # a linear step takes one iteration
    finally:
        classes.declaration_of.cache_clear()


def test_a_snapshot_that_a_subclass_extends(path):
    class Extended(COUNTED[g.FlexibilityBeam]):
        def get_snapshot(self):
            return super().get_snapshot() | {"mark": 7}

    unbroken = pushed(beam(kind=Extended))
    unbroken.run(STEPS)
    g.save_checkpoint(path, unbroken)
    restarted = g.load_checkpoint(path)
    assert restarted.domain.elements["beam"].mark == 7
    assert_runs_on_alike(restarted, unbroken)


def test_a_tapered_subclass_needs_no_function(path):
    taper = g.Tapered(lambda at: g.ElasticSection(200e6, 0.01, 1e-4 * (2 - at)))
    unbroken = pushed(beam(taper, COUNTED[g.FlexibilityBeam]))
    unbroken.run(STEPS)
    g.save_checkpoint(path, unbroken)
    assert_runs_on_alike(g.load_checkpoint(path), unbroken)


def test_a_stack_that_a_user_holds_comes_back_in_its_state(path):
    analysis = bar()
    points = analysis.memory["points"] = g.Bilinear.make_stack([steel()], np.zeros(2, int))
    points.set_trial_strain(np.array([0.0, 0.0025]))
    points.commit()
    g.save_checkpoint(path, analysis)
    points = g.load_checkpoint(path).memory["points"]
    points.set_trial_strain(np.full(2, 0.002))
    close(points.get_stress(), [100e3 + 10e6 * 0.0015, 100e3 + 10e6 * 0.002 - 200e6 * 0.0005])


def test_what_is_internal_is_refused_at_once(path):
    analysis = pushed(beam())
    analysis.memory["kept"] = g.FlexibilityBeam.make_stack(list(cantilever(beam(fibres())).elements))
    with pytest.raises(g.ModelError, match="Keep the elements instead"):
        g.save_checkpoint(path, analysis)
    analysis.memory["kept"] = analysis.structure.equations
    with pytest.raises(g.ModelError, match="Equations, which is internal"):
        g.save_checkpoint(path, analysis)
    assert not path.exists()


class Counting(g.Domain):
    commits = 0

    def commit(self):
        self.commits += 1
        super().commit()


def counting_bar():
    domain = Counting(1)
    domain.tip = domain.add_node(0)
    domain.add(g.SpringSupport(domain.tip, ux=4.0))
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(domain.tip, fx=1), g.LoadControl(1))


def test_a_subclass_of_domain_comes_back(path):
    analysis = counting_bar()
    analysis.run(2)
    g.save_checkpoint(path, analysis)
    restarted = g.load_checkpoint(path)
    close(restarted.step().disp(restarted.domain.tip, "ux"), 3 / 4)
    assert restarted.domain.commits == 3


def test_a_subclass_of_domain_that_cannot_be_stored_says_so(path):
    analysis = counting_bar()
    analysis.domain.noise = np.random.default_rng(0)
    with pytest.warns(g.GredaWarning, match="plain Domain, and no Counting"):
        g.save_checkpoint(path, analysis)
    assert type(g.load_checkpoint(path).domain) is g.Domain

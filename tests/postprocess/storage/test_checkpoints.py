import json
import math
import sys

import attrs
import h5py
import numpy as np
import pytest
from models import close, line, portal, steel_section
from stored_models import SAMPLES, bar, fibres, mutations, pushover, sample_pushover
from user_classes import CamelPlastic, Cubic, Hardening, Stiffening

import greda as g


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.h5"


class Counting(g.FlexibilityBeam):
    commits = 0

    def commit(self):
        self.commits += 1
        super().commit()


@attrs.define
class Growing(g.LoadControl):
    ratio: float = attrs.field(default=20.0, converter=lambda percent: 1 + percent / 100)

    def get_size(self, analysis):
        return self.increment * self.ratio**analysis.steps_done


def gust(time):
    return math.sin(20 * time)


def users_element():
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.add(Cubic((a, b), 10.0))
    domain.fix(a)
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(b, fx=1), Growing(1.0))


def users_section():
    domain, _, _, tip = line(3, Stiffening(2e6, 2e4, 1e4))
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fy=20), g.LoadControl(1))


def staged():
    """Elements are born on a deformed frame, one leaves, and a support and a tie are added."""
    domain = portal(fibres(density=7.85), geometry=g.Corotational(), divisions=2)
    loads = [g.SelfWeight((0, -9.81)), g.NodalLoad("b", fx=100), g.DistributedLoad("right", fx=3)]
    g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(0.5)).run(2)
    top = domain.add_node(3, 6, name="top", mass=1.0)
    for end in "bc":
        domain.add_member(g.DisplacementBeam, (end, top), fibres(density=7.85), geometry=g.Corotational())
    domain.add(g.SpringSupport(domain.nodes["c"], uy=1e5))
    domain.remove("right")
    domain.tie("b", "c", "ux")
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(top, fx=10), g.DisplacementControl(top, "ux", 0.03))


def thin_walled():
    section = g.ThinWalledSection.i_shape(0.3, 0.15, 0.011, 0.007, E=200e6, G=80e6)
    domain, _, _, tip = line(3, section, g.ThinWalledBeam, 3, divisions=3)
    g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fz=-5, mx=0.5), g.LoadControl(1)).step()
    end = domain.add_node(3, 1, 0)
    domain.add_member(g.ThinWalledBeam, (tip, end), section)
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(end, fz=-0.1, offset=(0, 0, 0.1)), g.LoadControl(1))


def shaken():
    domain = portal(fibres(density=500.0))
    loads = [
        g.GroundMotion("ux", 30 * np.sin(np.arange(20)), 0.03),
        g.TimeLoad(g.NodalLoad("b", fx=50), gust),
    ]
    damping = g.Rayleigh(mass=0.3, stiffness=1e-3)
    return g.TransientAnalysis(domain, loads, damping=damping, integrator=g.GeneralisedAlpha(0.8))


def creeping():
    """A topping joins a creeping beam, and a hinge at its support is locked."""
    concrete = g.Creep(
        g.Elastic(30e6), g.Eurocode2Creep(fcm_MPa=38, notional_size_mm=200, humidity_percent=70), cast=0
    )
    topping = g.Fibres.rectangle(g.Staged(g.Elastic(30e6), stage="top"), 0.1, 0.3, 2, offset=(0.3, 0))
    domain = g.Domain(2, time=28)
    a, b = domain.add_node(0, 0), domain.add_node(8, 0)
    section = g.FibreSection([g.Fibres.rectangle(concrete, 0.5, 0.3, 4), topping])
    domain.add_member(g.FlexibilityBeam, (a, b), section, releases=(("rz",), ()), divisions=2, name="beam")
    domain.fix(a)
    domain.fix(b, "uy")
    g.NewtonRaphsonAnalysis(domain, g.DistributedLoad("beam", fy=-10), g.LoadControl(1)).step()
    domain.lock("beam", 0)
    domain.activate("top")
    return g.CreepAnalysis(domain, [29, 31, 35, 40, 50, 70, 100, 200], substeps=2)


def tapered():
    taper = g.Tapered(lambda at: steel_section(Iz=1e-4 * (2 - at)))
    domain, _, _, tip = line(3, taper, divisions=2)
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fy=20), g.LoadControl(1))


def hinged(analysis):
    domain = portal(steel_section(yield_surface=g.MomentLimit(100)))
    loads = [g.NodalLoad("b", fx=10), g.DistributedLoad("girder", fy=-1)]
    return analysis(domain, loads, control=g.DisplacementControl("b", "ux", 0.009))


CASES = {
    "events": lambda: hinged(g.HingeAnalysis),
    "concentrated hinges": lambda: hinged(g.NewtonRaphsonAnalysis),
    "cycles": lambda: pushover(control=g.DisplacementControl("b", "ux", 0.05, targets=(0.1, -0.1, 0.2))),
    "gdc": lambda: pushover(control=g.GDC(7.0), geometry=g.UpdatedLagrangian(), releases=((), ())),
    "attrs law": lambda: pushover(Hardening(200e6, 100e3, 2e6)),
    "plain material": lambda: pushover(CamelPlastic(200e6, 200e3), kind=g.DisplacementBeam),
    "held materials": lambda: pushover(g.Parallel([g.Bilinear(200e6, 100e3, 0.02), g.Elastic(1e6)])),
    "subclass of a beam": lambda: pushover(g.Bilinear(200e6, 100e3, 0.02), kind=Counting),
    **{
        each.__name__: each
        for each in (users_element, users_section, staged, thin_walled, shaken, creeping, tapered)
    },
}


@pytest.mark.parametrize("case", CASES)
def test_a_restart_gives_the_unbroken_run(case, path):
    unbroken = CASES[case]()
    unbroken.run(4)
    g.save_checkpoint(path, unbroken)
    g.save_checkpoint(path, g.load_checkpoint(path, known=[gust]), overwrite=True)
    restarted = g.load_checkpoint(path, known=[gust])
    assert type(restarted) is type(unbroken)
    for actual, expected in zip(restarted.run(4), unbroken.run(4), strict=True):
        assert actual.iterations == expected.iterations
        assert actual.layout.element_rows == expected.layout.element_rows
        for key, value in expected.data.items():
            if np.asarray(value).dtype.kind == "U":
                np.testing.assert_array_equal(actual.data[key], value)
            else:
                close(actual.data[key], value, 1e-9, np.abs(value).max(initial=0) + 1e-3)


def test_a_domain_alone_keeps_its_loads_and_its_history(path):
    analysis = pushover()
    analysis.run(6)
    g.save_checkpoint(path, analysis.domain)
    with pytest.raises(g.FileError, match="exists already"):
        g.save_checkpoint(path, analysis.domain)
    unloaded = [
        g.NewtonRaphsonAnalysis(domain, g.NodalLoad("b", fx=-10), g.LoadControl(analysis.load_factor)).step()
        for domain in (g.load_checkpoint(path), analysis.domain)
    ]
    assert unloaded[1].disp("b", "ux") > 0.01
    close(unloaded[0].data["disp"], unloaded[1].data["disp"])


def test_members_that_an_analysis_names_are_those_of_the_restored_domain(path):
    domain, member, _, tip = line(3, fibres())
    options = {"keep": {"fibre_stress": member}}
    analysis = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fx=3), g.LoadControl(1), **options)
    g.save_checkpoint(path, analysis)
    close(g.load_checkpoint(path).step().result(member.name, "fibre_stress"), 3 / 0.03)


def test_a_checkpoint_before_the_first_step(path):
    g.save_checkpoint(path, bar())
    close(g.load_checkpoint(path).run(2).disp("tip", "ux"), [0.001, 0.002])


def test_what_cannot_be_stored_is_refused_at_once(path):
    analysis = bar()
    analysis.memory["noise"] = np.random.default_rng(0)
    with pytest.raises(g.ModelError, match="cannot hold Generator"):
        g.save_checkpoint(path, analysis)
    analysis.memory["noise"] = [lambda: 1, lambda: 2]
    with pytest.raises(g.ModelError, match="different names"):
        g.save_checkpoint(path, analysis)
    assert not path.exists()
    g.save_checkpoint(path, shaken())
    with pytest.raises(g.FileError, match=r"known=\[gust\]"):
        g.load_checkpoint(path)


def test_a_class_that_has_changed_is_refused(path):
    g.save_checkpoint(path, pushover(Hardening(200e6, 100e3)))

    class Stiffer(Hardening):
        compiled = False

        def respond(self, strain):
            return 2 * self.E * strain, 2 * self.E

    Stiffer.__name__ = "Hardening"
    with pytest.raises(g.FileError, match="has changed"):
        g.load_checkpoint(path, known=[Stiffer])


def test_a_law_must_stay_compiled(path, monkeypatch):
    g.save_checkpoint(path, pushover())
    monkeypatch.setenv("GREDA_COMPILE", "0")
    with pytest.raises(g.FileError, match="ran compiled when it was saved"):
        g.load_checkpoint(path)


def rewrite(path, change):
    with h5py.File(path, "r+") as file:
        text = change(file.pop("description")[()].tobytes())
        file["description"] = np.frombuffer(text, np.uint8)


@pytest.mark.parametrize(
    "entry",
    [
        {"class": "Planted", "module": "planted", "attributes": {}},
        {"class": "Path", "module": "pathlib", "arguments": {}},
        {"class": "ResultsFile", "arguments": {"path": "made.h5"}},
        {"class": "ResultsFile", "module": "greda.postprocess.storage.results_file", "attributes": {}},
        {"list": [{"function": "print"}]},
        {"class": "Bilinear", "attributes": {"E, print(1)": 1.0}},
    ],
)
def test_a_file_brings_in_no_code(entry, path, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "planted.py").write_text("class Planted: pass")
    g.save_checkpoint(path, bar())

    def plant(text):
        content = json.loads(text)
        content["objects"][content["subject"]["object"]] = entry
        return json.dumps(content).encode()

    rewrite(path, plant)
    with pytest.raises(g.FileError, match="It uses the"):
        g.load_checkpoint(path)
    assert "planted" not in sys.modules
    assert not (tmp_path / "made.h5").exists()


def test_a_mutated_checkpoint_gives_its_true_state_or_an_error(path):
    analysis = bar()
    analysis.run(2)
    g.save_checkpoint(path, analysis)
    refused = 0
    for content in mutations(path.read_bytes(), 60, seed=2):
        path.write_bytes(content)
        try:
            close(g.load_checkpoint(path).step().disp("tip", "ux"), 0.003)
        except g.FileError:
            refused += 1
    assert refused > 20


def test_the_samples_of_format_version_1_open():
    expected, stored = sample_pushover().run(), g.load(SAMPLES / "results_v1.h5", "push")
    # The first step is elastic: 3 E I / L^3 times 0.015, with I = 2e-4.
    close(stored.load_factor[0], 3 * 200e6 * 2e-4 / 27 * 0.015)
    close(stored.disp("vrh č", "ux"), [0.015, 0.03, 0.045, 0.06, 0.045, 0.03])
    close(stored.section_forces("column", 0).Mz, -3 * stored.load_factor)
    close(stored.deflection("column", 1.5).ux, expected[:6].deflection("column", 1.5).ux, 1e-7)
    close(stored.result("column", "fibre_stress"), expected[:6].result("column", "fibre_stress"), 1e-7)
    close(g.load_checkpoint(SAMPLES / "checkpoint_v1.h5").run().load_factor, expected[6:].load_factor, 1e-7)

"""What the OpenSeesPy dialect adds, and where it is right and OpenSees is not."""

import copy
import pickle
from pathlib import Path

import attrs
import numpy as np
import pytest
from models import close
from opensees_models import EI, bar, cantilever
from opensees_scripts import begin, choose, cycles, follow, plain
from scipy.optimize import brentq

import greda as g
from greda.frontends import opensees as ops


@pytest.fixture(autouse=True)
def clean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    ops.wipe()


def test_pitfall_1_a_mechanism_fails_and_says_so(capsys):
    cantilever("elasticBeamColumn", "-release", 1, count=2)
    ops.load(3, 0.0, -10.0, 0.0)
    assert ops.analyze(1) < 0
    assert "mechanism" in capsys.readouterr().err


def test_pitfall_4_vecxz_along_the_member():
    cantilever(ndm=3)
    ops.geomTransf("Linear", 2, 1.0, 0.0, 0.0)
    with pytest.raises(g.ModelError, match=r"'elasticBeamColumn', 2, .*vecxz.*parallel"):
        ops.element("elasticBeamColumn", 2, 1, 2, 1, 2)


@pytest.mark.parametrize("kind", ["elasticBeamColumn", "dispBeamColumn", "forceBeamColumn"])
def test_pitfall_11_every_beam_takes_a_trapezoid(kind):
    cantilever(kind, ndm=3, length=6.0)
    ops.eleLoad("-ele", 1, "-type", "-beamUniform", 0.0, -4.0, 0.0, 0.0, 1.0, 0.0, -10.0, 0.0)
    assert ops.analyze(1) == 0
    close(ops.nodeReaction(1), [0, 0, 42, 0, -144, 0])


def test_pitfall_12_section_shear_under_a_point_load():
    cantilever("forceBeamColumn", ndm=3)
    ops.eleLoad("-ele", 1, "-type", "-beamPoint", 3.0, 5.0, 0.4)
    assert ops.analyze(1) == 0
    close(ops.eleResponse(1, "section", 1, "force"), [0, 3.6, -3, -6, 5, 0])
    close(ops.eleResponse(1, "section", 5, "force"), [0] * 6, scale=6)


def test_pitfall_13_a_member_load_keeps_its_direction():
    cantilever(ndm=3, geometry=["Corotational"], count=16, length=4.0)
    ops.eleLoad("-range", 1, 16, "-type", "-beamUniform", -500.0, 0.0)
    ops.integrator("LoadControl", 0.25)
    assert ops.analyze(4) == 0
    close(ops.nodeReaction(1), [0, 2000, 0, 0, 0, 3939.3], 2e-5)


def test_pitfall_18_a_settlement_acts_with_plain_constraints():
    cantilever()
    ops.constraints("Plain")
    ops.sp(2, 2, -0.009)
    assert ops.analyze(1) == 0
    close(ops.nodeReaction(2, 2), -20)
    ops.remove("sp", 2, 2, 1)
    assert ops.analyze(1) == 0
    close(ops.nodeDisp(2), [0, 0, 0], scale=0.009)


def test_pitfall_21_and_26_a_failed_step_leaves_the_state_and_the_files(capsys):
    bar("ElasticPP", 1, 1000.0, 0.01)
    ops.recorder("Node", "-file", "u.out", "-time", "-node", 2, "-dof", 1, "disp")
    ops.recorder("Element", "-file", "n.out", "-ele", 1, "axialForce")
    choose(ops, "LoadControl", 4.0)
    assert ops.analyze(3) < 0
    assert "after time 8" in capsys.readouterr().err
    close([ops.getTime(), ops.getLoadFactor(1), 1000 * ops.nodeDisp(2, 1)], [8, 8, 8])
    assert (Path("u.out").read_text(), Path("n.out").read_text()) == ("4 0.004\n8 0.008\n", "4\n8\n")
    ops.integrator("LoadControl", 1.0)
    assert ops.analyze(1) == 0
    close(ops.nodeDisp(2, 1), 0.009)


def test_pitfall_27_only_the_modes_that_exist():
    cantilever()
    ops.mass(2, 0.0, 2.0, 0.0)
    close(ops.eigen(1), [1111.111111])
    with pytest.raises(g.ModelError, match="Only 1 mode"):
        ops.eigen(2)


def test_the_iteration_limit_and_its_flag():
    for flag, fails in [(0, True), (5, False)]:
        bar("Steel02", 1, 1.0, 10.0, 0.02)
        choose(ops, "LoadControl", 1.2)
        ops.test("NormUnbalance", 1e-12, 1, flag)
        assert (ops.analyze(1) < 0) == fails
        close(ops.nodeDisp(2, 1), 0.0 if fails else 0.12, scale=1)


@pytest.mark.parametrize("name", ["NormUnbalance", "NormDispIncr", "EnergyIncr"])
@pytest.mark.parametrize("prefix", ["", "Relative"])
def test_a_loose_tolerance_ends_the_iterations_sooner(prefix, name):
    counts = []
    for tolerance in (0.1, 1e-14):
        bar("Steel02", 1, 1.0, 10.0, 0.3)
        choose(ops, "LoadControl", 2.0)
        ops.algorithm("ModifiedNewton")
        ops.test(prefix + name, tolerance, 200)
        assert ops.analyze(1) == 0
        counts.append(ops.testIter())
    assert counts[0] < 12 and counts[1] > 40
    close(ops.nodeDisp(2, 1), 0.1 + 1 / 3, 1e-6)


def test_ground_motion_loads_an_elastic_beams_mass_once():
    """A first step from rest: (k + 4 m / dt^2) u = -m a_g, with half the beam's mass."""
    cantilever("elasticBeamColumn", "-mass", 2.0)
    ops.timeSeries("Constant", 2)
    ops.pattern("UniformExcitation", 2, 2, "-accel", 2)
    choose(ops, "Newmark", 0.5, 0.25)
    assert ops.analyze(1, 0.1) == 0
    close(ops.nodeDisp(2, 2), -3 / (3 * EI / 27 + 1200))
    choose(ops, "LoadControl", 1.0)
    with pytest.raises(g.ModelError, match="UniformExcitation 2"):
        ops.analyze(1)


def test_a_mass_made_after_rayleigh_is_not_silently_damped():
    cantilever()
    ops.rayleigh(0.5, 0.0, 0.0, 0.0)
    ops.node(3, 6.0, 0.0, "-mass", 1.0, 1.0, 0.0)
    ops.element("elasticBeamColumn", 2, 2, 3, 1, 1)
    choose(ops, "Newmark", 0.5, 0.25)
    with pytest.raises(g.ModelError, match="'3' was made after rayleigh"):
        ops.analyze(1, 0.1)


def test_a_timoshenko_beam_follows_its_transformation():
    cantilever("ElasticTimoshenkoBeam", geometry=["PDelta"])
    ops.load(2, -1000.0, -10.0, 0.0)
    assert ops.analyze(1) == 0
    close(ops.nodeDisp(2, 2), -10 / (3 * EI / 27 - 1000 / 3), 1e-8)


def test_corotational_offsets_turn_with_their_nodes():
    """A tip moment bends the two flexible metres into an arc, and the last one stays straight."""
    cantilever(ndm=3, geometry=["Corotational", "-jntOffset", 0, 0, 0, -1, 0, 0])
    ops.load(2, 0, 0, 0, 0, 0, 0.5 * EI / 2)
    assert ops.analyze(1) == 0
    close(ops.nodeDisp(2, 2), 2 * np.sin(0.25) + np.sin(0.5), 1e-8)


def test_series_finds_one_stress_in_large_steps():
    begin(ops, 1, [0], [1])
    ops.fix(1, 1)
    ops.uniaxialMaterial("Steel01", 2, 400.0, 2e5, 0.02)
    ops.uniaxialMaterial("Hardening", 3, 1e5, 300.0, 2e4, 1e4)
    ops.uniaxialMaterial("Series", 1, 2, 3)
    ops.element("Truss", 1, 1, 2, 1.0, 1)
    strains, parts = (
        cycles(0.012, -0.01),
        (g.Bilinear(2e5, 400, 0.02), g.CombinedHardening(1e5, 300, 2e4, 1e4)),
    )
    plain(ops, 1, "Path", "-time", *range(len(strains)), "-values", *strains)
    ops.sp(2, 1, 1.0)
    choose(ops, "LoadControl", 1.0)

    def mismatch(share, strain):
        parts[0].set_trial_strain(share)
        parts[1].set_trial_strain(strain - share)
        return parts[0].get_stress() - parts[1].get_stress()

    for strain in strains[1:]:
        mismatch(brentq(mismatch, -1, 1, (strain,), xtol=1e-16), strain)
        for part in parts:
            part.commit()
        assert ops.analyze(1) == 0
        close(ops.eleForce(1, 2), parts[0].get_stress(), scale=400)


def test_a_support_follows_its_series_under_hht():
    cantilever(count=2)
    ops.mass(2, 1.0, 1.0, 0.0)
    plain(ops, 2, "Trig", 0.0, 9.0, 2 * np.pi)
    ops.sp(3, 2, 0.01)
    choose(ops, "HHT", 0.7)
    close(follow(ops, 5, lambda: ops.nodeDisp(3, 2), 0.3), 0.01 * np.sin(0.3 * np.arange(1, 6)))


def test_a_pushover_can_follow_a_sudden_settlement():
    cantilever(count=2)
    plain(ops, 2, "Constant")
    ops.sp(2, 1, 1e-4)
    ops.load(3, 0.0, 1.0, 0.0, "-pattern", 1)
    assert ops.analyze(1) == 0
    ops.integrator("DisplacementControl", 3, 2, 0.009)
    assert ops.analyze(1) == 0
    close([ops.getTime(), 1e5 * ops.nodeDisp(3, 1)], [21, 10])


def test_a_moving_load_leaves_nothing_behind():
    cantilever()
    for tag, place in enumerate(np.linspace(0.1, 1, 20), 2):
        plain(ops, tag, "Constant")
        ops.eleLoad("-ele", 1, "-type", "-beamPoint", -10.0, place)
        assert ops.analyze(1) == 0
        close(ops.nodeReaction(1), [0, 10, 30 * place])
        ops.remove("loadPattern", tag)
    assert len(ops.domain().structure.loading.committed) < 6


def test_use_last_holds_with_listed_times():
    cantilever()
    plain(ops, 2, "Path", "-time", 0.0, 1.5, "-values", 0.0, 3.0, "-useLast")
    close(follow(ops, 3, lambda: ops.getLoadFactor(2)), [2, 3, 3])


def test_removed_parts_leave_zeros_in_a_file_and_free_their_tags():
    cantilever(count=2)
    ops.load(2, 0.0, -1.0, 0.0)
    ops.load(3, 0.0, -1.0, 0.0)
    ops.recorder("Element", "-file", "m.out", "-ele", 1, 2, "-dof", 5, "localForce")
    assert ops.analyze(1) == 0
    ops.remove("ele", 2)
    ops.remove("node", 3)
    assert ops.analyze(1) == 0
    close(np.loadtxt("m.out"), [[-2, -1], [-2, 0]])
    ops.node(3, 3.0, 0.0)
    ops.equalDOF(2, 3, 1, 2, 3)
    ops.load(3, 0.0, -1.0, 0.0)
    assert ops.analyze(1) == 0
    close(ops.nodeReaction(1, 2), 6)
    ops.remove("mp", 3)
    ops.remove("node", 3)
    assert ops.analyze(1) == 0
    close(ops.nodeReaction(1, 2), 4)


def test_print_model(capsys):
    bar("Elastic", 1, 4.0)
    choose(ops, "LoadControl", 1.0)
    assert ops.analyze(1) == 0
    ops.printModel("-node", 2)
    assert capsys.readouterr().out == "Node 2 at 1, displacements 0.25\n"
    ops.printModel("-file", "model.txt")
    assert Path("model.txt").read_text().endswith("Element 1, Truss from 1 to 2, forces -1 1\n")


@attrs.define
class Stiffening(g.MaterialLaw):
    k: float

    compiled = False

    def respond(self, strain):
        return self.k * (strain + strain**3), self.k * (1 + 3 * strain**2)


def test_a_users_material():
    bar(Stiffening(5.0), 1)
    choose(ops, "LoadControl", 50.0)
    assert ops.analyze(1) == 0
    close(ops.nodeDisp(2, 1), 2.0)


def test_the_domain_serves_other_analyses_and_can_be_copied():
    cantilever(count=8)
    ops.section(g.ElasticSection(200e6, 0.01, 1e-4, yield_surface=g.MomentLimit(250)), 2)
    ops.beamIntegration("Lobatto", 2, 2, 4)
    ops.remove("ele", 1)
    ops.element("forceBeamColumn", 1, 1, 2, 1, 2, "-mass", 0.1)
    close(g.BucklingAnalysis(ops.domain()).solve(g.NodalLoad("9", fx=-1)).factors[0], 5483.1, 1e-5)
    close(g.LimitAnalysis(ops.domain()).solve(g.NodalLoad("9", fy=-1)).factor, 250 / 3)
    plain(ops, 2, "Trig", 0.0, 9.0, 4.0)
    ops.load(9, 0.0, -10.0, 0.0)
    assert ops.analyze(1) == 0
    for twin in (copy.deepcopy(ops.domain()), pickle.loads(pickle.dumps(ops.domain()))):
        state = g.NewtonRaphsonAnalysis(twin, g.NodalLoad("9", fy=-10), g.LoadControl(1)).step()
        close(state.disp("9", "uy"), 2 * ops.nodeDisp(9, 2))


@pytest.mark.parametrize(
    "law",
    [
        g.IsotropicBilinear(2e5, 400, 0.02, a1=0.05, a3=0.04),
        g.IsotropicMenegottoPinto(2e5, 400, 0.02, a1=0.05, a3=0.04),
        g.Bimodular(2e5, 5e4),
    ],
)
def test_the_laws_added_for_scripts_pass_the_checks(law):
    g.check_material(law)


def test_arc_length_passes_both_limit_points():
    """One bar of a shallow two-bar truss carries N (1 + v) / l, with N = EA (l - L) / L."""
    begin(ops, 2, (0, 0), (4, 1), ndf=2)
    ops.fix(1, 1, 1)
    ops.fix(2, 1, 0)
    ops.uniaxialMaterial("Elastic", 1, 1e3)
    ops.element("corotTruss", 1, 1, 2, 1.0, 1)
    plain(ops, 1)
    ops.load(2, 0.0, 1.0)
    ops.timeSeries("Linear", 2, "-factor", -2.0)
    ops.pattern("Plain", 2, 2)
    ops.load(2, 0.0, 1.0)
    choose(ops, "ArcLength", 0.1, 0.01)
    factor, sag = np.transpose(follow(ops, 25, lambda: [ops.getTime(), ops.nodeDisp(2, 2)]))
    length = np.hypot(4, 1 + sag)
    close(-factor, 1e3 * (length / 17**0.5 - 1) * (1 + sag) / length, 1e-7)
    close(np.hypot(np.diff(sag), 0.01 * np.diff(factor)), [0.1] * 24)
    assert sag[-1] < -2.3


def test_remove_mp_leaves_a_users_constraint_that_has_followers():
    class Held(g.LinearConstraint):
        @property
        def followers(self):
            return self.nodes

    cantilever()
    held = ops.domain().add(Held([(ops.domain().nodes["2"], "ux", 1.0)]))
    ops.remove("mp", 2)
    assert list(ops.domain().constraints) == [held]


def test_a_list_that_was_not_unpacked_is_not_quoted():
    cantilever()
    with pytest.raises(g.ModelError, match=r"^node\(9, <list of 500 items>\): ") as caught:
        ops.node(9, [0.0] * 500)
    assert len(str(caught.value)) < 150


def test_recorder_tags_are_not_given_again_until_a_wipe():
    for _ in range(2):
        ops.wipe()
        cantilever()
        for tag in range(2):
            assert ops.recorder("Node", "-file", "u.out", "-node", 2, "-dof", 1, "disp") == tag
            ops.remove("recorder", tag)

"""Changes of the model between steps, against hand calculation."""

import contextlib
import pickle

import numpy as np
import pytest
from models import close, line, solve, steel_section, step_to, verified

import greda as g

EI = 2e4


def fibre_section():
    """As stiff as `steel_section`, but on the path of inelastic sections."""
    return g.FibreSection(g.Fibres.from_shape(g.Elastic(200e6), g.Properties(0.01, 1e-4, 2e-5)), GJ=800)


SECTIONS = pytest.mark.parametrize("section", [steel_section(), fibre_section()], ids=["elastic", "fibres"])


class Subclass(g.FlexibilityBeam):
    def get_residual(self):
        return super().get_residual()


def two_spans(section, kind=g.FlexibilityBeam):
    """Two simple spans of 6, hinged to each other over the middle support."""
    domain = g.Domain(2)
    a, b, c = (domain.add_node(x, 0, name=name) for x, name in zip((0, 6, 12), "abc"))
    domain.add_member(kind, (a, b), section, divisions=2, name="left", releases=((), ("rz",)))
    domain.add_member(kind, (b, c), section, divisions=2, name="right", releases=(("rz",), ()))
    domain.fix(a, "ux", "uy")
    domain.fix(b, "uy")
    domain.fix(c, "uy")
    return domain


def uniform(q):
    return [g.DistributedLoad(name, fy=-q) for name in ("left", "right")]


@SECTIONS
@pytest.mark.parametrize("kind", [g.FlexibilityBeam, Subclass])
def test_two_spans_made_continuous(section, kind):
    domain = two_spans(section, kind)
    kink = step_to(domain, uniform(10)).release_motion("left", 1, "rz")
    domain.lock("left", 1)
    domain.lock("right", 0, "rz")
    close(solve(domain, uniform(4)).section_forces("left", 6).Mz, -18)
    state = step_to(pickle.loads(pickle.dumps(domain)) if kind is g.FlexibilityBeam else domain, uniform(4))
    close(state.section_forces("left", [3, 6]).Mz, [45 + 9, -18])
    close(state.reaction("b", "uy"), 60 + 30)
    close(state.deflection("left", 3).uy, -(5 * 10 / 384 + 4 / 192) * 6**4 / EI)
    close([kink, state.release_motion("left", 1, "rz")], [10 * 6**3 / 24 / EI] * 2)


def test_creep_moves_two_spans_towards_the_continuous_beam(tmp_path):
    def phi(t, t0):
        return 2 * (np.exp(-t0 / 100) - np.exp(-t / 100))

    domain = two_spans(g.FibreSection(g.Fibres.from_shape(g.Creep(30e6, phi), g.Rectangle(0.6, 0.2))))
    step_to(domain, uniform(10))
    domain.lock("left", 1)
    domain.lock("right", 0)
    analysis = g.CreepAnalysis(domain, [50, 2000])
    analysis.step()
    g.save_checkpoint(tmp_path / "day 50.h5", analysis)
    moment = g.load_checkpoint(tmp_path / "day 50.h5", known=[phi]).step().section_forces("left", 6).Mz
    verified("Stages", "support moment of two spans joined under load", moment, -45 * (1 - np.exp(-2)), 1e-3)


@pytest.mark.parametrize("is_loaded", [False, True])
def test_a_direct_analysis_sees_a_locked_hinge_at_once(is_loaded):
    def period(domain):
        return g.ModalAnalysis(domain).solve(modes=1).periods

    section = steel_section(density=7.85)
    domain, beam, _, _ = line(6, section, supports="clamped", divisions=2, releases=(("rz",), ()))
    step_to(domain, g.DistributedLoad(beam, fy=-10)) if is_loaded else period(domain)
    domain.lock(beam, 0)
    close(period(domain), period(line(6, section, supports="clamped", divisions=2)[0]))


def test_a_second_span_is_born_unstressed():
    domain, first, _, b = line(6, supports="simple")
    c = domain.add_node(12, 0, waiting=True)
    step_to(domain, g.DistributedLoad(first, fy=-10))
    second = domain.add(g.FlexibilityBeam((b, c), steel_section()))
    domain.fix(c, "uy")
    close(step_to(domain, []).end_forces(second), np.zeros(6), scale=45)
    state = step_to(domain, g.DistributedLoad(second, fy=-10))
    close(state.section_forces(first, [3, 6]).Mz, [45 - 11.25, -22.5])
    close(state.reaction(c, "uy"), 30 - 3.75)


@SECTIONS
@pytest.mark.parametrize("prop", ["support", "member", "tie"])
@pytest.mark.parametrize("geometry", [g.LinearGeometry(), g.Corotational()], ids=["linear", "corotational"])
def test_removing_a_prop_gives_the_structure_that_never_had_it(section, prop, geometry):
    (domain, beam, a, tip), (bare, *_) = (line(6, section, divisions=2, geometry=geometry) for _ in range(2))
    load = g.DistributedLoad(beam.name, fy=-10)
    if prop == "support":
        domain.fix(tip, "uy")
    else:
        foot = domain.add_node(6, -2)
        domain.fix(foot)
        part = domain.tie(foot, tip, "uy") if prop == "tie" else domain.add(g.Truss((foot, tip), section))
    assert abs(step_to(domain, load).disp(tip, "uy")) < 1e-4
    domain.free(tip) if prop == "support" else domain.remove(part)
    state, expected = step_to(domain, []), step_to(bare, load)
    close(state.disp(tip), expected.disp(tip.name), 1e-7)
    close(state.reaction(a), expected.reaction(a.name), 1e-7)


def test_one_of_several_like_members_is_removed_with_its_load():
    domain, beam, a, tip = line(3)
    twin = domain.add(g.FlexibilityBeam((a, tip), steel_section()))
    step_to(domain, [g.NodalLoad(tip, fy=-10), g.DistributedLoad(twin, fy=-7)])
    domain.remove(twin)
    state = step_to(domain, [])
    close(state.disp(tip, "uy"), -0.0045)
    close(state.section_forces(beam, 0).Mz, -30)
    with pytest.raises(g.ModelError, match="Make a new one"):
        domain.add(twin)


def test_a_tie_and_a_support_hold_from_where_they_are_added():
    domain, _, _, tip = line(3)
    c, d = domain.add_node(6, 0), domain.add_node(3, 0)
    domain.add(g.FlexibilityBeam((c, d), steel_section()))
    domain.fix(c)
    step_to(domain, g.NodalLoad(tip, fy=-10))
    domain.tie(tip, d, "uy")
    state = step_to(domain, g.NodalLoad(tip, fy=-10))
    close([state.disp(tip, "uy"), state.disp(d, "uy")], [-0.00675, -0.00225])
    domain.fix(tip, "uy")
    state = step_to(domain, g.NodalLoad(d, fy=-7))
    close([state.disp(tip, "uy") * 1e3, state.reaction(tip, "uy")], [-6.75, 7])


def test_a_member_added_to_a_turned_space_frame_is_unstressed():
    domain, _, _, tip = line(4, ndim=3, divisions=4, geometry=g.Corotational())
    step_to(domain, g.NodalLoad(tip, fy=-150, fz=-400), steps=4)
    arm = domain.add(
        g.FlexibilityBeam((tip, domain.add_node(4, 2, 0)), steel_section(), geometry=g.Corotational())
    )
    close(step_to(domain, []).end_forces(arm), np.zeros(12), 1e-8, scale=400)


STEEL_EI = 210e6 * 0.003
COMPOSITE_EI = STEEL_EI + 30e6 * 2 * 0.2**3 / 12 + 0.6**2 / (1 / 4.2e6 + 1 / 12e6)


def composite(slab, **options):
    steel = g.Fibres.from_shape(g.Elastic(210e6), g.Properties(0.02, 0.003, centroid=(-0.5, 0)), density=7.85)
    deck = g.Fibres.from_shape(slab, g.Rectangle(0.2, 2, offset=(0.1, 0)), density=2.5)
    return line(12, g.FibreSection([steel, deck]), supports="simple", **options)[:2]


def sag(q, stiffness):
    return -5 * q * 12**4 / 384 / stiffness


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, Subclass])
@pytest.mark.parametrize("by_time", [False, True])
def test_a_slab_cast_on_a_loaded_girder(kind, by_time):
    when = {"active_from": 10} if by_time else {"stage": "slab"}
    domain, beam = composite(g.Staged(g.Elastic(30e6), **when), kind=kind)
    step_to(domain, g.DistributedLoad(beam, fy=-10))
    g.CreepAnalysis(domain, [20]).step() if by_time else domain.activate("slab")
    state = step_to(domain, [], keep="part_forces")
    close(state.result(beam, "part_forces")[0, :, 1], np.zeros((5, 3)), scale=180)
    state = step_to(domain, g.DistributedLoad(beam, fy=-20))
    close(state.deflection(beam, 6).uy, sag(10, STEEL_EI) + sag(20, COMPOSITE_EI))


def test_a_stage_reaches_only_the_members_named_even_before_the_first_step():
    domain, beam = composite(g.Staged(g.Elastic(30e6), stage="slab"), divisions=2)
    domain.activate("slab", beam.elements[0])
    state = step_to(domain, g.DistributedLoad(beam, fy=-10))
    close(state.deflection(beam, 6).uy, (sag(10, STEEL_EI) + sag(10, COMPOSITE_EI)) / 2)


def test_modes_follow_the_stage():
    def period(domain):
        return g.ModalAnalysis(domain).solve(modes=1).periods

    domain, _ = composite(g.Staged(g.Elastic(30e6), stage="slab"), divisions=2)
    with pytest.warns(g.GredaWarning, match="ModalAnalysis counts the mass"):
        bare = period(domain)
    with pytest.warns(g.GredaWarning, match="SelfWeight counts the mass"):
        g.NewtonRaphsonAnalysis(domain, g.SelfWeight((0, -10)), g.LoadControl(1))
    domain.activate("slab")
    close(period(domain), period(composite(g.Elastic(30e6), divisions=2)[0]))
    assert bare > 1.5 * period(domain)


def test_a_slab_that_joins_as_it_is_cast_only_shrinks_the_girder():
    """Nothing creeps in the loaded steel, so the slab adds what it would to an unloaded girder."""
    air = {"fcm_MPa": 30, "notional_size_mm": 200, "humidity_percent": 60}
    creep = g.Creep(30e6, g.Eurocode2Creep(**air), cast=10)
    slab = g.Shrinkage(creep, g.Eurocode2Shrinkage(**air, drying_from_days=3), cast=10)
    domain, beam = composite(g.Staged(slab, active_from=10))
    step_to(domain, g.DistributedLoad(beam, fy=-10))
    state = g.CreepAnalysis(domain, [100], tolerance=5e-3).step()
    alone = g.drive_section(composite(slab)[1].elements[0].section, time=[10, 100], tolerance=5e-3)
    close(state.deflection(beam, 6).uy - sag(10, STEEL_EI), -alone.strains.curvature_z[-1] * 12**2 / 8, 1e-3)


def test_a_waiting_part_neither_shrinks_nor_creeps_nor_pulls():
    air = {"fcm_MPa": 30, "notional_size_mm": 200, "humidity_percent": 60}
    creep = g.Creep(30e3, g.Eurocode2Creep(**air), cast=5)
    concrete = g.Shrinkage(creep, g.Eurocode2Shrinkage(**air, drying_from_days=3), cast=5)
    late = g.drive_material(g.Staged(concrete, active_from=12), [0, 1e-3, 1e-3], time=[0, 12, 300])
    close(late.stress, [0, 0, g.drive_material(concrete, 0.0, time=[12, 300]).stress[-1]], 1e-6)

    tendon = g.Staged(g.Prestress(g.Elastic(200e3), 1000), active_from=7)
    history = g.drive_material(g.Parallel([g.Elastic(200e3), tendon]), stress=0, time=[0, 5, 7, 9])
    close(history.strain, [0, 0, -0.0025, -0.0025])


@pytest.mark.parametrize(
    ("slab", "message"),
    [
        (g.Prestress(g.Elastic(30e6), 1e3), "strain of Prestress"),
        (g.Parallel([g.Elastic(1), g.ThermalStrain(g.Elastic(30e6), 1e-5, 20)]), "strain of ThermalStrain"),
        (g.PerfectlyPlastic(30e6, 1e4, initial_strain=1e-4), "initial stress of PerfectlyPlastic"),
        (g.Staged(g.Elastic(30e6), stage="slab"), "not yet active"),
    ],
)
def test_a_linear_analysis_says_what_it_cannot_see(slab, message):
    domain, beam = composite(slab)
    with pytest.warns(g.GredaWarning, match=message):
        solve(domain, g.DistributedLoad(beam, fy=-10))


def test_changes_that_make_no_sense_are_refused():
    domain = two_spans(steel_section())
    for change, message in [
        (lambda: domain.lock("left", 0), "no release"),
        (lambda: domain.lock("left", 1, "uy"), "no release in uy"),
        (lambda: domain.lock("left", 2), "0 or 1"),
        (lambda: domain.free("b", "ux"), "no support"),
        (lambda: composite(g.Staged(g.Elastic(1), stage="slab"))[0].activate("slap"), "Did you mean 'slab'"),
    ]:
        with pytest.raises(g.ModelError, match=message):
            change()


@pytest.mark.parametrize(("ndim", "hinge", "stiffness"), [(2, "rz", EI), (3, "ry", EI / 5)])
def test_a_hinge_is_locked_after_a_large_rotation(ndim, hinge, stiffness):
    options = {"divisions": 2, "releases": ((hinge,), ()), "geometry": g.Corotational()}
    domain, arm, _, tip = line(2, ndim=ndim, **options)
    domain.fix(tip, "uy")
    swung = step_to(domain, g.PrescribedDisplacement(tip, uy=2 * np.sin(1.0)), steps=10).disp(tip)
    domain.lock(arm, 0)
    domain.free(tip)
    at_rest = step_to(domain, []).disp(tip)
    close(at_rest, swung)
    across = np.array([-np.sin(1.0), np.cos(1.0)])
    moved = step_to(domain, g.NodalLoad(tip, fx=across[0] / 100, fy=across[1] / 100)).disp(tip) - at_rest
    close(moved[:2] @ across, 8 / 300 / stiffness, 1e-6)


@pytest.mark.parametrize(
    "change",
    [
        lambda domain: domain.remove("prop"),
        lambda domain: domain.add(g.SpringSupport((domain.nodes["n2"],), uy=500.0)),
        lambda domain: domain.lock("prop", 0),
    ],
    ids=["remove", "add", "lock"],
)
def test_a_failed_step_after_a_change_leaves_no_trace(change):
    section = g.FibreSection.rectangle(g.PerfectlyPlastic(200e6, 355e3), 0.3, 0.1, 6)
    domain, beam, _, tip = line(3, section)
    domain.fix(far := domain.add_node(7, 0))
    domain.add_member(g.FlexibilityBeam, (tip, far), section, releases=(("rz",), ()), name="prop")
    step_to(domain, g.NodalLoad(tip, fy=-50))
    change(domain)
    twin = pickle.loads(pickle.dumps(domain))
    with pytest.raises(g.ConvergenceError):
        step_to(domain, g.DistributedLoad(beam, fy=-1e4), cuts=4)
    close(*(step_to(each, g.NodalLoad("n2", mz=20)).disp("n2") for each in (domain, twin)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("density", [0.0, 2.5])
def test_the_mass_of_a_waiting_part_is_warned_of(density):
    parts = [(g.Elastic(200e6), 8.0), (g.Staged(g.Elastic(30e6), stage="slab"), density)]
    section = g.FibreSection([g.Fibres.rectangle(each, 0.3, 0.1, 2, density=own) for each, own in parts])
    domain, *_ = line(3, section)
    with pytest.warns(g.GredaWarning, match="not yet active") if density else contextlib.nullcontext():
        g.TransientAnalysis(domain, None, 0.01).step()
    domain.activate("slab")
    g.TransientAnalysis(domain, None, 0.01).step()

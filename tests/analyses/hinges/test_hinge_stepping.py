"""HingeAnalysis moves the domain on, as every stepping analysis does."""

import copy
import pickle

import numpy as np
import plastic_frames as pf
import pytest
from models import close, step_to

import greda as g


def to(domain, loads, *targets, **options):
    """The last State of a hinge analysis through these factors."""
    return g.HingeAnalysis(domain, loads, control=g.LoadControl(1e9, targets=targets), **options).run()[-1]


def test_newtons_method_unloads_what_a_hinge_analysis_has_left():
    domain, loads = pf.pf4()
    case = g.LoadCase("all", loads)
    elastic, loaded = g.LinearAnalysis(domain).solve(140 * case), to(domain, loads, 140)
    close(domain.elements["4"].get_section_forces(1.0), loaded.section_forces("4", 1.0))
    unloaded = step_to(domain, -140 * case)
    close(unloaded.data["disp"], loaded.data["disp"] - elastic.data["disp"], 1e-7)
    close(
        sum(abs(each.rotation) for each in unloaded.hinges), sum(abs(each.rotation) for each in loaded.hinges)
    )


def test_a_hinge_analysis_goes_on_from_newtons_method():
    domain, loads = pf.pf4()
    step_to(domain, 140 * g.LoadCase("all", loads), steps=10)
    last = g.HingeAnalysis(domain, loads).run()[-1]
    close(last.load_factor, 5000 / 34 - 140, 1e-6)
    close([last.disp("3", "ux"), last.disp("4", "uy")], [0.0695526, -0.0256873], 1e-5)


def test_p_delta_elements_go_on_from_a_p_delta_analysis():
    domain = pf.frame(
        [(0, 0), (0, 5)], pf.section(2e6, 1e4, 100), {1: "fixed"}, options={1: {"geometry": g.PDelta()}}
    )
    push = g.NodalLoad("2", fx=1)
    control = g.DisplacementControl("2", "ux", 1, targets=[0.1])
    g.HingeAnalysis(domain, push, constant=g.NodalLoad("2", fy=-400), order="p-delta", control=control).run()
    state = g.NewtonRaphsonAnalysis(domain, push, g.DisplacementControl("2", "ux", 0.05)).step()
    close(state.load_factor, -400 * 0.05 / 5, 1e-6)


def test_a_second_analysis_takes_up_a_travelling_hinge():
    domain, loads = pf.pf19()
    to(domain, loads, 65, 30)
    history = g.HingeAnalysis(domain, [*loads, g.PointLoad("1", 1.8, fy=1e-9)]).run()
    close(history.load_factor + 30, [65, 72.85534], 2e-5)
    close(history[-1].hinges[0].rotation, 0.07727751, 2e-4)
    assert [each.number for each in history[-1].hinges] == [1, 2]


def test_a_second_analysis_takes_up_second_order_and_broken_joints():
    domain, gravity, wind = pf.pf9()
    to(domain, gravity + wind, 0.95, order="second", span_hinges=False)
    last = g.HingeAnalysis(domain, gravity + wind, order="second", span_hinges=False).run()[-1]
    close(last.load_factor + 0.95, 1.002610, 1e-6)
    domain, load = pf.pf12("b")
    reached = g.HingeAnalysis(domain, load).run(steps=3)[-1].load_factor
    history = g.HingeAnalysis(domain, load).run()
    close(history.load_factor + reached, [194.172, 330], 1e-5)
    close(history.disp("middle", "uy"), [-0.053908, -0.091618], 1e-5)


def test_newtons_method_finds_broken_joints_broken():
    domain, load = pf.pf12("b")
    to(domain, load, 250)
    close(step_to(domain, g.NodalLoad("middle", fy=250)).data["disp"], 0, scale=1)


@pytest.mark.parametrize(
    ("order", "target", "reason"),
    [
        ("first", 65, "hinges inside spans"),
        ("second", 10, "stability functions"),
        ("p-delta", 10, "geometry"),
    ],
)
def test_other_analyses_refuse_a_state_that_the_elements_cannot_hold(order, target, reason):
    domain, loads = pf.pf19() if order == "first" else (pf.pf21(), g.NodalLoad("2", fx=1, fy=-10))
    start = domain.get_snapshot()
    to(domain, loads, target, order=order)
    with pytest.raises(g.ModelError, match=reason):
        step_to(domain, loads)
    domain.set_snapshot(start)
    assert step_to(domain, loads).load_factor == 1


def test_a_removed_prop_hands_its_force_to_the_frame():
    domain = pf.beam_on([0, 2, 6], pf.SLENDER, {1: "fixed", 3: "fixed"})
    prop, load = domain.add(g.SpringSupport(domain.nodes["2"], uy=1e6)), g.NodalLoad("2", fy=-1)
    analysis = g.HingeAnalysis(domain, load, control=g.LoadControl(140))
    assert not analysis.step().hinges
    domain.remove(prop)
    history = analysis.run(until=lambda state: analysis.is_finished)
    assert (history.events[0].kind, history.events[0].load_factor) == ("forms", 140)
    close(history[-1].load_factor, 150)


def test_a_member_added_later_is_born_unstressed():
    domain, loads = pf.pf1()
    analysis = g.HingeAnalysis(domain, loads)
    before = analysis.run(steps=1)[-1]
    tie = domain.add(g.Truss((domain.nodes["1"], domain.nodes["5"]), pf.section(1e5, 1, None)))
    after = analysis.step()
    close(after.section_forces(tie, 0.0).N, -1e5 / 6 * (after.disp("1", "ux") - before.disp("1", "ux")))
    assert after.hinges[0].rotation > 0


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_goes_on_as_the_original_does(clone):
    analysis = g.HingeAnalysis(*pf.pf7())
    analysis.run(steps=11)
    twin = clone(analysis)
    close(twin.run().disp("4", "ux"), analysis.run().disp("4", "ux"))
    assert [each[:1] + each[3:5] for each in twin.events] == [
        each[:1] + each[3:5] for each in analysis.events
    ]


def test_the_control_may_change_after_collapse():
    analysis = g.HingeAnalysis(*pf.pf1())
    analysis.run()
    with pytest.raises(g.ModelError, match="reached its end"):
        analysis.step()
    analysis.control = g.DisplacementControl("2", "ux", 1, targets=[0.05])
    close(analysis.run().load_factor, [500])
    analysis.control = g.LoadControl(1000, targets=[0])
    unloaded = analysis.run()[-1]
    close(unloaded.disp("2", "ux"), 0.05 - 500 * 15.8694e-3 / 436.0029, 1e-5)
    assert {each.status for each in unloaded.hinges} == {"closed"}
    assert (analysis.outcome, round(analysis.peak_factor, 9)) == ("end", 500)


def test_a_history_of_hinges_survives_a_file(tmp_path):
    history = g.HingeAnalysis(*pf.pf19()).run()
    g.save(tmp_path / "hinges.h5", history)
    again = g.load(tmp_path / "hinges.h5")
    assert again.events == history.events
    assert again[-1].hinges == history[-1].hinges
    at = np.linspace(0, 4, 5)
    close(again.deflection("1", at).uy, history.deflection("1", at).uy)


def test_a_checkpoint_goes_on_with_a_travelling_hinge(tmp_path):
    control = g.LoadControl(100, targets=[65, 100])
    first = g.HingeAnalysis(*pf.pf19(), control=control, keep=["basic_force"])
    first.run(steps=2)
    g.save_checkpoint(tmp_path / "checkpoint.h5", first)
    second = g.load_checkpoint(tmp_path / "checkpoint.h5")
    last = second.run()[-1]
    close(last.hinges[0].rotation, 0.07727751, 2e-4)
    close(last.result("1", "basic_force")[2], -100)
    assert [each.kind for each in second.events] == ["forms", "forms", "collapse"]

"""The compiled loop gives one answer however it is driven, and survives what a user does around it."""

import copy
import gc
import pickle
import signal
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
from models import close

import greda as g

SECTION = g.FibreSection.rectangle(g.Bilinear(200e6, 355e3, 0.02), depth=0.3, width=0.2, ny=8, density=8.0)
WIND = g.NodalLoad("left", fx=100)


def frame():
    domain = g.Domain(2)
    places = {"a": (0, 0), "left": (0, 4), "right": (6, 4), "b": (6, 0)}
    for name, place in places.items():
        domain.add_node(*place, name=name, mass=10.0 * bool(place[1]))
    domain.fix("a")
    domain.fix("b")
    for name, ends in {"c1": ("a", "left"), "girder": ("left", "right"), "c2": ("b", "right")}.items():
        domain.add(g.FlexibilityBeam([domain.nodes[end] for end in ends], SECTION, geometry=g.PDelta()), name)
    return domain


def pushed(control, algorithm=None, **options):
    return g.StaticAnalysis(frame(), WIND + g.DistributedLoad("girder", fy=-5), control, algorithm, **options)


def shaken(**options):
    ground = g.GroundMotion("ux", 60 * np.sin(0.2 * np.arange(41)), dt=0.02)
    return g.TransientAnalysis(frame(), ground, **options)


ANALYSES = {
    "targets": lambda: pushed(g.DisplacementControl("left", "ux", 0.013, targets=(0.15, -0.1, 0.2))),
    "load": lambda: pushed(g.LoadControl(0.6), g.LineSearch(), test=g.EnergyTest()),
    "gdc": lambda: pushed(g.GDC(0.5), test=g.DisplacementTest()),
    "arc": lambda: pushed(g.ArcLength(0.02), g.ModifiedNewton()),
    "work": lambda: pushed(g.WorkControl(0.3)),
    "newmark": lambda: shaken(damping=g.Rayleigh(0.2, 1e-3, on="committed"), duration=0.59),
    "alpha": lambda: shaken(damping=g.Rayleigh(0.2, 1e-3, on="current"), integrator=g.GeneralisedAlpha(0.7)),
}


def answers(history):
    return [
        history.load_factor,
        history.time,
        history.disp("right"),
        history.reaction("a"),
        history.section_forces("girder", 1.0).Mz,
    ]


def in_python(part):
    """The same class, as a user's."""
    return type("Mine", (type(part),), {})(**attrs.asdict(part, recurse=False))


@pytest.mark.parametrize("name", ANALYSES)
def test_a_run_is_its_steps_however_they_are_taken(name):
    whole = ANALYSES[name]().run(steps=30)
    by_hand, watched, users = (ANALYSES[name]() for _ in range(3))
    watched.on_iteration(lambda step: None)
    for history in (g.History(by_hand.step() for _ in range(30)), watched.run(steps=30)):
        for ours, theirs in zip(answers(history), answers(whole)):
            np.testing.assert_array_equal(ours, theirs)
        assert list(history.iterations) == list(whole.iterations)
    users.algorithm, users.test = in_python(users.algorithm), in_python(users.test)
    if isinstance(users, g.StaticAnalysis):
        users.control = in_python(users.control)
    for ours, theirs in zip(answers(users.run(steps=30)), answers(whole)):
        close(ours, theirs, 1e-7)
    assert max(whole.iterations) > 2


def test_a_history_of_tables_answers_as_its_states_do():
    analysis = shaken()
    history = analysis.run(steps=5, history=analysis.run(steps=7))
    history.append(analysis.step())
    states = g.History(pickle.loads(pickle.dumps(list(history))))
    assert len(history) == 13 and history[3] is history[3] and history[-1].time == 0.26
    for each in (history, history[:], copy.deepcopy(history)):
        for query in ("disp", "velocity", "acceleration", "reaction"):
            close(getattr(each, query)("b", "ux"), getattr(states, query)("b", "ux"))
            close(getattr(each, query)("left"), getattr(states, query)("left"))
        close(each.acceleration("a", "ux", absolute=True), 60 * np.sin(0.2 * np.arange(1, 14)))


def spring(law, loads=None, control=None, **options):
    domain = g.Domain(1)
    domain.add(g.SpringSupport(domain.add_node(0, name="end", mass=1.0), ux=law), "spring")
    return g.StaticAnalysis(
        domain, loads or g.NodalLoad("end", fx=1), control or g.LoadControl(1.0), **options
    )


def test_a_failure_in_the_middle_of_a_run_keeps_the_steps_before_it():
    analysis = spring(g.PerfectlyPlastic(2.0, 6.5), cuts=2)
    with pytest.raises(g.ConvergenceError, match="Step 7") as caught:
        analysis.run(steps=20)
    close(caught.value.history.disp("end", "ux"), np.arange(1, 7) / 2)
    assert analysis.steps_done == 6 and analysis.failures[0].size == 1 and analysis.last_step.load_factor == 6
    close([analysis.get_state().disp("end", "ux"), analysis.get_state().reaction("end", "ux")], [3, -6])
    analysis.control.increment = -1.0
    close(analysis.run(steps=3).disp("end", "ux"), [2.5, 2, 1.5])


def test_a_failed_step_of_another_analysis_leaves_no_trace():
    analysis = spring(g.PerfectlyPlastic(2.0, 6.5))
    analysis.run(steps=3)
    with pytest.raises(g.ConvergenceError):
        g.StaticAnalysis(analysis.domain, g.NodalLoad("end", fx=9), g.LoadControl(1.0), cuts=0).step()
    close(analysis.step().disp("end", "ux"), 2)
    g.StaticAnalysis(analysis.domain, g.NodalLoad("end", fx=-2), g.LoadControl(1.0)).step()
    close(analysis.run(steps=2).disp("end", "ux"), [1.5, 2])


def test_steps_that_a_callback_keeps_stay_as_they_were():
    analysis, seen = spring(g.Bilinear(1.0, 1.5, 0.5), algorithm=g.InitialStress()), []
    analysis.on_iteration(seen.append)
    analysis.run(steps=3)
    first, second, third = {id(each): each for each in seen}.values()
    close([first.change[0], second.change[0], third.change[0]], [1, 1.5, 2], 1e-7)
    close(second.errors[:3], [0.25, 0.125, 0.0625])
    with pytest.raises(g.ModelError, match="is over"):
        first.move(first.change, 0.0)


def test_all_errors_of_a_long_iteration_are_kept():
    analysis = spring(g.Bilinear(1.0, 1.5, 0.1), algorithm=g.InitialStress())
    analysis.run(steps=2)
    errors = analysis.last_step.errors
    assert len(errors) > 150
    close(errors, 0.45 * 0.9 ** np.arange(len(errors)))


def test_the_state_before_a_step():
    analysis = spring(2.0)
    assert analysis.get_state().disp("end", "ux") == analysis.get_state().load_factor == 0
    analysis.run(steps=3)
    state = copy.deepcopy(analysis).get_state()
    close([state.load_factor, state.disp("end", "ux"), state.reaction("end", "ux")], [3, 1.5, -3])
    with pytest.raises(g.ModelError, match=r"Call step\(\)"):
        g.TransientAnalysis(analysis.domain, dt=0.1).get_state()


@pytest.mark.parametrize("by", ["step", "iteration", "function of time"])
def test_an_element_removed_in_the_middle_of_a_run(by):
    def remove_at(factor):
        if factor == 4 and "other" in domain.elements:
            domain.remove("other")
        return factor

    analysis = spring(1.0, g.TimeLoad(g.NodalLoad("end", fx=1), remove_at) if by[0] == "f" else None)
    domain = analysis.domain
    domain.add(g.SpringSupport(domain.nodes["end"], ux=g.Bilinear(1.0, 99.0, 0.1)), "other")
    if by == "step":
        analysis.on_step(lambda state: remove_at(state.load_factor + 1))
    elif by == "iteration":
        analysis.on_iteration(lambda step: remove_at(step.load_factor))
    close(analysis.run(steps=7).disp("end", "ux"), [0.5, 1, 1.5, 4, 5, 6, 7])


def test_states_outlive_their_domain():
    analysis = ANALYSES["targets"]()
    expected, history = answers(copy.deepcopy(analysis).run(steps=9)), analysis.run(steps=9)
    domain = weakref.ref(analysis.domain)
    del analysis
    gc.collect()
    assert domain() is None
    ANALYSES["load"]().run(steps=9)  # takes the freed memory
    for ours, theirs in zip(answers(history), expected):
        np.testing.assert_array_equal(ours, theirs)


def test_eight_domains_run_side_by_side():
    names = [*ANALYSES, "targets"]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda name: ANALYSES[name]().run(steps=30).disp("right"), names))
    for name, sway in zip(names, together):
        np.testing.assert_array_equal(sway, ANALYSES[name]().run(steps=30).disp("right"))


def test_ctrl_c_ends_an_endless_compiled_run():
    domain = spring(4 * np.pi**2).domain
    analysis = g.TransientAnalysis(domain, dt=1e-3, displacement={"end": {"ux": 1.0}})
    history = analysis.run(steps=5)

    def press():
        while analysis.steps_done < 100:
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=press).start()
        with pytest.raises(KeyboardInterrupt):
            analysis.run(steps=10**8, history=history)
    finally:
        signal.signal(signal.SIGINT, handler)
    analysis.run(steps=2, history=history)
    assert len(history) == analysis.steps_done
    # The average acceleration turns the phase by 2 atan(w dt / 2) a step.
    close(
        history.disp("end", "ux"), np.cos(2 * np.arctan(np.pi * 1e-3) * np.arange(1, len(history) + 1)), 1e-6
    )


def test_an_error_of_a_function_of_time_comes_at_its_step():
    analysis = spring(1.0, g.TimeLoad(g.NodalLoad("end", fx=1), lambda time: 1 / (6 - time)))
    with pytest.raises(ZeroDivisionError) as caught:
        analysis.run(steps=9)
    assert caught.traceback[-1].name == "<lambda>"
    close(caught.value.history.disp("end", "ux"), 1 / np.arange(5, 0, -1))
    assert analysis.load_factor == 5

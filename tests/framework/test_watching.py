"""Callbacks, failure records, progress, logging and Ctrl-C."""

import io
import logging
import pickle
import signal
import sys

import pytest
from models import close

import greda as g
from greda.framework.base import progress


class Counting(g.Material):
    """Elastic. It counts its commits, and calls `disturb` in the third step's trial or commit."""

    def __init__(self, moment="", disturb=None):
        self.moment, self.disturb, self.strain, self.commits = moment, disturb, 0.0, 0

    def reach(self, moment):
        if moment == self.moment and self.commits == 2 and self.strain > 2.5:
            self.moment = ""
            self.disturb()

    def set_trial_strain(self, strain):
        self.strain = strain
        self.reach("trial")

    def get_stress(self):
        return self.strain

    def get_tangent(self):
        return 1.0

    def commit(self):
        self.reach("commit")
        self.commits += 1

    def get_results(self):
        return {"commits": self.commits}


def chain(*laws, **options):
    """Springs in a row, pulled by one more unit of force each step."""
    domain = g.Domain(1)
    nodes = [domain.add_node(x, name=f"n{x}") for x in range(len(laws) + 1)]
    domain.fix(nodes[0])
    for number, law in enumerate(laws):
        domain.add(g.Spring(nodes[number : number + 2], ux=law), f"s{number}")
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(nodes[-1], fx=1), g.LoadControl(1.0), **options)


def test_callbacks_see_steps_and_iterations_and_stay_out_of_copies():
    analysis, seen = chain(g.Bilinear(1.0, 1.5, 0.5)), []
    analysis.on_step(lambda state: seen.append(state.load_factor))
    analysis.on_iteration(lambda step: seen.append((step.iteration, round(step.error, 9))))
    analysis.run(steps=2)
    pickle.loads(pickle.dumps(analysis)).step()
    assert seen == [(1, 0), 1, (1, 0.25), (2, 0), 2]


def test_the_step_of_a_callback_that_raises_is_in_the_history():
    analysis = chain(1.0)
    analysis.on_step(lambda state: 1 / (2 - state.load_factor))
    with pytest.raises(ZeroDivisionError) as caught:
        analysis.run(steps=5)
    assert list(caught.value.history.load_factor) == [1, 2]


def test_a_failed_step_leaves_a_record():
    analysis = chain(1.0, g.PerfectlyPlastic(1.0, 2.4), 1.0, cuts=0)
    with pytest.raises(g.ConvergenceError, match="element 's1'") as caught:
        analysis.run(steps=5)
    assert caught.value.failures == tuple(analysis.failures)
    failure = analysis.failures[0]
    assert (failure.step, failure.algorithm, failure.dof, failure.element) == (3, "NewtonRaphson", "ux", "s1")
    assert failure.node in ("n1", "n2")
    close(failure.norms[0], 0.6)


def test_steps_and_iterations_are_logged(caplog):
    with caplog.at_level(logging.DEBUG, "greda"):
        chain(1.0).step()
    assert [record.levelname for record in caplog.records] == ["DEBUG", "INFO"]
    assert "step 1: load factor 1" in caplog.text


@pytest.mark.parametrize(
    ("is_terminal", "delay", "asked", "is_shown"),
    [
        (True, 0, None, True),
        (True, 99, None, False),
        (False, 0, None, False),
        (True, 0, False, False),
        (False, 99, True, True),
    ],
)
def test_the_bar_shows_on_long_runs_in_a_terminal(monkeypatch, is_terminal, delay, asked, is_shown):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setattr("tqdm.tqdm.monitor_interval", 0)
    chain(1.0).run(steps=3, progress=asked)
    assert ("/3" in stream.getvalue()) == bool(stream.getvalue()) == is_shown


def press():
    signal.raise_signal(signal.SIGINT)


def press_twice():
    press()
    press()


def throw():
    raise KeyboardInterrupt


@pytest.mark.parametrize("disturb", [press, press_twice, throw])
@pytest.mark.parametrize(("moment", "steps"), [("trial", 2), ("commit", 3)])
def test_ctrl_c_leaves_the_last_committed_state(disturb, moment, steps):
    analysis = chain(Counting(moment, disturb), Counting())
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            analysis.run(steps=5)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert len(caught.value.history) == analysis.steps_done == analysis.load_factor == steps
    for spring in analysis.domain.elements:
        results = spring.get_results()
        close([*results["force"], *results["commits"]], [steps, steps])
    close(analysis.step().disp("n2", "ux"), 2 * (steps + 1))

"""A Domain hears `set_time`, `commit` and `revert` from every stepping analysis, and passes them down."""

import pytest
from models import close, steel_section

import greda as g


class Listening(g.Domain):
    def __init__(self):
        super().__init__(2)
        self.heard = []
        foot, top = self.add_node(0, 0), self.add_node(0, 3, name="top", mass=1.0)
        self.fix(foot)
        self.add(g.FlexibilityBeam((foot, top), steel_section(yield_surface=g.MomentLimit(30))))

    def commit(self):
        self.heard.append("commit")
        super().commit()

    def revert(self):
        self.heard.append("revert")
        super().revert()

    def setTime(self, time, dt):
        self.heard.append((time, dt))
        super().setTime(time, dt)


WIND, CONTROL = g.NodalLoad("top", fx=1), g.LoadControl(1)


@pytest.mark.parametrize(
    "make",
    [
        lambda domain: g.NewtonRaphsonAnalysis(domain, WIND, CONTROL),
        lambda domain: g.HingeAnalysis(domain, WIND, control=CONTROL),
        lambda domain: g.TransientAnalysis(domain, WIND, 0.01),
    ],
)
def test_one_commit_a_step(make):
    make(domain := Listening()).run(steps=3)
    assert domain.heard.count("commit") == 3


def test_the_calendar_and_a_failed_step_are_heard():
    g.CreepAnalysis(domain := Listening(), [4], substeps=2).step()
    assert {(2, 2), (4, 2)} <= set(domain.heard)
    domain.heard.clear()
    with pytest.raises(g.ConvergenceError):
        g.NewtonRaphsonAnalysis(domain, WIND, g.LoadControl(20), cuts=0).step()
    assert "commit" not in domain.heard and domain.heard[-1] == "revert"


def test_the_messages_reach_the_material():
    heard = []

    class Heard(g.Elastic):
        def commit(self):
            heard.append("commit")

        def revert(self):
            heard.append("revert")

        def set_time(self, time, dt):
            heard.append((time, dt))

    domain = g.Domain(1)
    domain.add(g.SpringSupport(domain.add_node(0), ux=Heard(1.0)))
    domain.commit()
    domain.revert()
    domain.set_time(28, 2)
    assert heard[-3:] == ["commit", "revert", (28, 2)] and domain.time == 28
    with pytest.raises(g.ModelError, match="dt must not be negative"):
        domain.set_time(28, -1)


def test_a_commit_without_a_trial_does_not_pass_for_equilibrium():
    """A mass between two springs loses one. The other one's force of 1 is then short of the load of 2."""
    domain = g.Domain(1)
    node = domain.add_node(0, mass=1.0)
    springs = [domain.add(g.SpringSupport(node, ux=1.0)) for _ in range(2)]
    g.NewtonRaphsonAnalysis(domain, g.NodalLoad(node, fx=2), CONTROL).step()
    motion = g.TransientAnalysis(domain, dt=1e-3)
    motion.step()
    domain.remove(springs[0])
    domain.commit()
    close(motion.step().velocity(node, "ux"), 1e-3, 1e-5)

"""A plan does for a tree of stacks what their own commit and set_time do."""

import copy
import pickle

import numpy as np
import pytest

import greda as g
from greda.framework.material.material import stack_materials
from greda.framework.stacks.commit_plan import CommitPlan


class Remembering(g.Material):
    strain = kept = 0.0

    def set_trial_strain(self, strain):
        self.strain = strain

    def get_stress(self):
        return self.strain

    def get_tangent(self):
        return 1.0

    def commit(self):
        self.kept = self.strain


def mixed_stack():
    return stack_materials([g.PerfectlyPlastic(100, 1), Remembering()], np.arange(2))


@pytest.mark.parametrize(
    "twin", [lambda plan: plan, copy.deepcopy, lambda plan: pickle.loads(pickle.dumps(plan))]
)
def test_a_plan_commits_and_sets_the_time_of_its_own_stacks(twin):
    first = CommitPlan([mixed_stack()])
    first.commit()
    plan = twin(first)
    (stack,) = plan.stacks
    stack.set_trial_strain(np.array([0.03, 2.0]))
    plan.commit()
    plan.time, plan.dt = 5.0, 2.0
    plan.set_time()
    assert not any(part.is_current.any() or part.committed["is_current"].any() for part in stack.parts)
    stack.set_trial_strain(np.array([0.025, 0.0]))
    assert stack.stress[0] == pytest.approx(0.5)
    plain = stack.get_point(1)
    assert (plain.kept, plain.time, plain.dt, stack.time, stack.dt) == (2, 5, 2, 5, 2)
    assert plan is first or not first.stacks[0].committed["strain"].any()


def test_a_plan_follows_a_stack_that_becomes_another():
    plan = CommitPlan([stack := mixed_stack()])
    plan.commit()
    stack.become(mixed_stack())
    stack.set_trial_strain(np.array([0.03, 2.0]))
    plan.commit()
    assert stack.parts[0].committed["strain"] == 0.03
    assert stack.get_point(1).kept == 2

"""A compiled law answers as Python does, or says that it cannot."""

import math

import attrs
import numpy as np
import pytest
from models import close

import greda as g
from greda.framework.material.material import stack_materials

GAIN = np.array([1.0])


def stresses(stack, strain):
    stack.set_trial_strain(np.full(stack.size, strain))
    return stack.get_stress()


def stack_of(*laws):
    return stack_materials(laws, np.arange(len(laws)))


@attrs.define
class Assorted(g.MaterialLaw):
    digits: int
    cap: float | None = None
    kind: str = "root"
    doubled: object = True
    table = (0.0, 1.0)

    def respond(self, strain):
        stress = max(0.0, math.sqrt(strain)) if self.kind == "root" else strain
        stress *= 10**-self.digits * self.table[1] * GAIN[0] * (2 if self.doubled is True else 1)
        return stress if self.cap is None else min(stress, self.cap), 1.0


@pytest.mark.filterwarnings("error")
def test_ints_bools_none_strings_and_class_constants():
    stack = stack_of(Assorted(2), Assorted(0.5, 1.0, "line"), Assorted(0.5, 9.0, "line"))
    close(stresses(stack, 4.0), [0.04, 1.0, 8 / math.sqrt(10)], 1e-14)
    with pytest.raises(ValueError, match="math domain error"):
        stresses(stack, -1.0)


def test_changed_class_attributes_and_globals_are_followed(monkeypatch):
    stack = stack_of(Assorted(2))
    close(stresses(stack, 1.0), [0.02])
    monkeypatch.setattr(Assorted, "table", (0.0, 3.0))
    close(stresses(stack, 4.0), [0.12])
    try:
        GAIN[0] = 5.0
        with pytest.warns(g.GredaWarning, match="GAIN has changed"):
            close(stresses(stack, 9.0), [0.9])
    finally:
        GAIN[0] = 1.0


def test_a_float_in_an_int_variable_is_not_cut():
    class Counting(g.MaterialLaw):
        count: int = g.internal(0)

        def respond(self, strain):
            self.count += 0.5
            return self.count * strain, 1.0

    with pytest.warns(g.GredaWarning, match="count holds int64"):
        close(stresses(stack_of(Counting()), 4.0), [2])


def test_a_function_in_a_field_overrides_the_method():
    class Shaped(g.MaterialLaw):
        def curve(self, strain):
            return strain

        def respond(self, strain):
            return self.curve(strain), 1.0

    law = Shaped()
    law.curve = math.sqrt
    with pytest.warns(g.GredaWarning, match="cannot be compiled"):
        close(stresses(stack_of(law), 4.0), [2])


def test_a_hidden_write_to_a_parameter_is_refused():
    def weaken(law):
        law.E /= 2

    class Weakening(g.MaterialLaw):
        def __init__(self):
            vars(self).update({"E": 1.0, "no identifier": np.array([np.nan])})

        def respond(self, strain):
            if strain > 1:
                weaken(self)
            return self.E * strain, self.E

    stack = stack_of(Weakening())
    close(stresses(stack, 1.0), [1])
    with pytest.raises(g.ModelError, match="writes to its parameter E"):
        stresses(stack, 2.0)


@pytest.mark.parametrize("wrap", [lambda law: law, lambda law: g.Parallel([law])])
def test_a_strained_prototype_keeps_its_state(wrap):
    material = wrap(g.PerfectlyPlastic(1.0, 1.0))
    material.set_trial_strain(3.0)
    material.commit()
    close(stresses(stack_materials([material.copy()], np.zeros(2, int)), 2.5), [0.5, 0.5])


def test_parameters_that_others_derive_from_cannot_change():
    with pytest.raises(g.ModelError, match="cannot change"):
        g.Gap(1.0, 0.1, fy=1.0).fy = 5.0
    with pytest.raises(g.ModelError, match="cannot change"):
        g.Multilinear([1], [1]).ultimate = 0.5

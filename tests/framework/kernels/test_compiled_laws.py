"""A compiled law answers as Python does, or says that it cannot."""

import ast
import copy
import linecache
import math
import os
import subprocess
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import attrs
import cloudpickle
import numba
import numpy as np
import pytest
from models import close

import greda as g
from greda.framework.material.law_stack import LawStack, NumbaStack
from greda.framework.material.material import stack_materials

GAIN = np.array([1.0])


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    monkeypatch.delenv("GREDA_COMPILE", raising=False)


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


EVENTFUL = """
import math

@attrs.define
class Eventful(g.MaterialLaw):
    table: tuple = (1.0, 2.0)
    power: int = 2
    cap: float | None = None
    peaks: np.ndarray = g.internal(np.zeros((2, 2)))
    count: int = g.internal(0)
    was_pulled: bool = g.internal(False)

    @property
    def scale(self):
        return 10**-self.power

    def respond(self, strain):
        if strain == 3:
            raise LookupError(f"no stress at {strain}")
        if strain == 4:
            return math.nan, 1.0
        if strain == 5:
            return self.table[int(strain)], 1.0
        self.count += 1
        self.was_pulled = self.was_pulled or strain > 0
        self.peaks[1, 0] = max(self.peaks[1, 0], strain)
        stress = self.scale * max(0.0, math.sqrt(strain + 1)) + self.peaks[1, 0] + self.count + self.time
        if self.cap is not None:
            stress = min(stress, self.cap)
        return stress + self.was_pulled - self.committed_strain, self.table[-1]
"""


@pytest.fixture(scope="module", params=[LawStack, NumbaStack], ids=["notebook", "prompt"])
def eventful(request):
    """The law and its kind of stack. A notebook keeps the source, and runs it a statement at a time."""
    file, space = (
        f"<{request.param.__name__}>",
        {"g": g, "np": np, "attrs": attrs, "__name__": "cell"},
    )
    if request.param is LawStack:
        linecache.cache[file] = (len(EVENTFUL), None, EVENTFUL.splitlines(keepends=True), file)
    # A line further down, the prompt's law cannot be taken for the notebook's.
    for statement in ast.parse("\n" * (request.param is NumbaStack) + EVENTFUL).body:
        exec(compile(ast.Module([statement], []), file, "exec"), space)
    return space["Eventful"], request.param


def test_a_law_is_compiled_with_or_without_its_source(eventful):
    kind, stack_kind = eventful
    laws = [kind(), kind((3.0, 4.0), 1)]
    stack = stack_of(*laws)
    assert type(stack) is stack_kind
    for time, strain in enumerate([-0.5, 2.0, 1.0, -0.25]):
        stack = copy.deepcopy(stack)
        for each in (stack, *laws):
            each.set_time(float(time), 1.0)
            each.set_trial_strain(np.full(2, strain) if each is stack else strain)
            each.commit()
        close(stack.get_stress(), [law.get_stress() for law in laws], 1e-15)
        close(stack.get_tangent(), [2, 4], 1e-15)
    assert stack.get_results(1)["count"] == 4


@pytest.mark.parametrize("in_fibres", [False, True])
def test_a_laws_mistakes_are_raised_by_its_own_code(eventful, in_fibres):
    law = eventful[0]()
    section = g.FibreSection.rectangle(law, depth=1.0, width=1.0, ny=20)
    stack = section.make_stack([section], np.zeros(1, int), ("N", "Mz")) if in_fibres else stack_of(law)

    def stress(strain):
        stack.set_trial_strain(np.array([[strain, 0.0] if in_fibres else strain]))
        return stack.get_stress().flat[0]

    for strain, kind in [(3.0, LookupError), (5.0, IndexError), (-2.0, ValueError)]:
        with pytest.raises(kind) as caught:
            stress(strain)
        assert traceback.extract_tb(caught.tb)[-1].name == "respond"
    with pytest.raises(g.ConvergenceError, match="NaN"):
        stress(4.0)
    close(stress(1.25), 0.015 + 1.25 + 1 + 1, 1e-14)


def test_more_of_numpy_is_left_to_numba():
    class Sorting(g.MaterialLaw):
        def respond(self, strain):
            return np.sort(np.linspace(strain, 0.0, 5))[1], 0.25

    stack = stack_of(Sorting())
    assert type(stack) is NumbaStack
    close(stresses(stack, 8.0), [2])


def test_helpers_of_numba_and_sympy_and_a_parent_by_name_are_compiled_in():
    sympy = pytest.importorskip("sympy")
    x = sympy.Symbol("x")
    curve, twice = sympy.lambdify(x, sympy.tanh(x), "math"), numba.njit(doubled)

    class Helped(g.Bilinear):
        def respond(self, strain):
            stress, tangent = g.Bilinear.respond(self, strain)
            return twice(curve(stress)), tangent

    stack = stack_of(Helped(1.0, 0.5, 0.0))
    assert type(stack) is LawStack
    close(stresses(stack, 3.0), [2 * math.tanh(0.5)], 1e-15)


def doubled(value):
    return 2 * value


@pytest.mark.filterwarnings("error")
def test_a_global_with_the_name_of_a_field_is_not_part_of_the_law(monkeypatch):
    monkeypatch.setitem(globals(), "digits", 1)
    stack = stack_of(Assorted(2))
    monkeypatch.setitem(globals(), "digits", 2)
    close(stresses(stack, 1.0), [0.02])


def test_eight_threads_compile_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    together = Barrier(8)

    def stress(gain):
        class Geared(g.MaterialLaw):
            def respond(self, strain):
                return gain * strain, gain

        together.wait()
        return stresses(stack_of(Geared()), 2.0)[0]

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(stress, [1, 2, 3, 4] * 2)) == [2, 4, 6, 8] * 2


@pytest.mark.parametrize("kind", [g.MenegottoPinto, g.IsotropicMenegottoPinto])
def test_fibres_that_run_as_vectors_answer_as_single_laws_do(kind):
    law = kind(200.0, 0.4, 0.02, **({} if kind is g.MenegottoPinto else {"a1": 0.05, "a3": 0.03}))
    section = g.FibreSection.rectangle(law, depth=1.0, width=1.0, ny=19)
    stack = section.make_stack([section], np.zeros(1, int), ("N", "Mz"))
    laws = [law.copy() for _ in range(19)]
    for strain in np.random.default_rng(0).normal(0, 0.005, (20, 1, 2)):
        stack.set_trial_strain(strain)
        stack.commit()
        fibres = stack.sums.get_results(0)
        for each, own in zip(laws, fibres["fibre_strain"]):
            each.set_trial_strain(own)
            each.commit()
        close(fibres["fibre_stress"], [each.get_stress() for each in laws], 1e-13)


def test_a_stack_works_in_a_process_that_has_no_source(eventful, tmp_path):
    section = g.FibreSection.rectangle(eventful[0](), depth=1.0, width=1.0, ny=4)
    stack = section.make_stack([section], np.zeros(1, int), ("N", "Mz"))
    program = "s.set_trial_strain(s.strain + [1.25, 0]); print(s.stress[0, 0])"
    printed = subprocess.check_output(
        [sys.executable, "-c", f"import pickle, sys; s = pickle.load(sys.stdin.buffer); {program}"],
        input=cloudpickle.dumps(stack),
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    )
    close(float(printed), 0.015 + 1.25 + 1 + 1, 1e-14)

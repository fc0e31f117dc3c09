"""Commands that set up and run an analysis."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

from ....analyses.direct.modal import ModalAnalysis
from ....analyses.dynamics.hht import PartStep
from ....analyses.dynamics.integrators import Newmark
from ....analyses.stepping.algorithms import LineSearch, ModifiedNewton, NewtonRaphson
from ....analyses.stepping.controls import Control, DisplacementControl, LoadControl
from ....analyses.stepping.plain_iteration import FactoredOnce, NormTest, PlainArcLength, WithMatrices
from ....framework.base.errors import ConvergenceError, ModelError, SingularError
from ....framework.base.validation import as_count, as_non_negative, as_positive
from ....framework.element.node import Node
from ..model.arguments import ANY, NUMBER, PRESENT, Argument, Arguments
from ..model.script import current
from ..model.stepper import Adaptation, Choices, ScriptAlgorithm
from .recorders import record

_FAILED = -3
_MOST_STEPS = 10**9  # as in an analysis's run()


def _accept(command: str, values: Sequence[Argument], names: str) -> None:
    with Arguments(command, values[:1]) as given:
        given.choice(command, dict.fromkeys(names.split()))


def constraints(*values: Argument) -> None:
    """Constraints are always eliminated exactly. All handlers but Plain bring a fixed DOF back to zero."""
    _accept("constraints", values, "Plain Transformation Lagrange Penalty Auto")
    if current.stepper.choices.kind is None:  # a live analysis keeps its handler
        current.stepper.choose(zeroes_fixed=values[0] != "Plain")
    if current.stepper.loading.get_displaced_supports():
        current.stepper.loads_changed()


def numberer(*values: Argument) -> None:
    """Accepted. greda orders the equations itself."""
    _accept("numberer", values, "Plain RCM AMD ParallelPlain ParallelRCM")


def system(*values: Argument) -> None:
    """Accepted. greda picks the solver."""
    names = "BandGeneral BandGen BandSPD ProfileSPD FullGeneral SuperLU UmfPack Umfpack Mumps"
    _accept("system", values, f"{names} SparseGeneral SparseGEN SparseSPD SparseSYM")


_MEASURES = {"NormUnbalance": "unbalance", "NormDispIncr": "correction", "EnergyIncr": "energy"}
_TESTS: dict[str, tuple[str, bool] | None] = {name: (measure, False) for name, measure in _MEASURES.items()}
_TESTS |= {f"Relative{name}": (measure, True) for name, measure in _MEASURES.items()} | {"FixedNumIter": None}


def test(*values: Argument) -> None:
    """test(type, tol, iter, pFlag, nType). With pFlag 5 a step goes on unconverged."""
    with Arguments("test", values) as given:
        kind = given.choice("test", _TESTS)
        tolerance = as_non_negative(given.number("tol"), "tol") if kind else 0.0
        most, printing = as_count(given.integer("iter"), "iter"), given.integer("pFlag", 0)
        norm = as_count(given.integer("nType", 2), "nType", 0) or math.inf
        given.finish()
        measure, is_relative = kind or ("unbalance", False)
        made = NormTest(measure, tolerance, is_relative, norm, most if printing == 5 or not kind else None)
        current.stepper.choose(test=made, max_iterations=most)


test.__test__ = False  # type: ignore[attr-defined]  # pytest would collect it after `import *`

_INITIAL = WithMatrices("initial", "initial")


def _options(given: Arguments, *names: str) -> set[str]:
    """Flags, or the truth values "secant" and `names` in a row, as OpenSeesPy's documentation has them."""
    chosen = {name for name in ("secant", *names) if given.integer(name, 0)}
    if "secant" in chosen:
        raise ModelError("The secant stiffness is unsupported.")
    return chosen | set(given.flags(**dict.fromkeys(names, PRESENT)))


def _linear(given: Arguments) -> ScriptAlgorithm:
    if any(given.values[given.position :][: given.count_numbers()]):
        raise ModelError("OpenSeesPy ignores a True here, which changes the answer. Give the flag, or False.")
    flags = _options(given, "initial", "factorOnce")
    return _INITIAL if "initial" in flags else FactoredOnce() if flags else WithMatrices("current", "current")


def _newton(given: Arguments) -> ScriptAlgorithm:
    flags = _options(given, "initial", "initialThenCurrent")
    if not flags:
        return NewtonRaphson(fallback=False)
    return _INITIAL if "initial" in flags else WithMatrices("initial", "current")


def _modified_newton(given: Arguments) -> ScriptAlgorithm:
    return _INITIAL if _options(given, "initial") else ModifiedNewton(fallback=False)


def _line_search(given: Arguments) -> ScriptAlgorithm:
    """Only the tolerance is used: the kind of search and its bounds do not change the answer."""
    while given.remain and isinstance(given.values[given.position], bool):
        given.take("The kind of search")
    ratio, *_ = given.numbers("tol") or [0.8]
    flags = given.flags(type=ANY, tol=NUMBER, maxIter=NUMBER, minEta=NUMBER, maxEta=NUMBER, pFlag=NUMBER)
    return LineSearch(fallback=False, ratio=flags.get("tol", ratio))


def _krylov(given: Arguments) -> ScriptAlgorithm:
    while given.remain and given.values[given.position] in ("current", "initial", "noTangent"):
        given.take("The tangent")
    given.number("maxDim", None)
    given.flags(iterate=ANY, increment=ANY, maxDim=NUMBER)
    return NewtonRaphson(fallback=False)


_ALGORITHMS = {
    "Linear": _linear,
    "Newton": _newton,
    "ModifiedNewton": _modified_newton,
    "NewtonLineSearch": _line_search,
    "KrylovNewton": _krylov,
}


def algorithm(*values: Argument) -> None:
    """algorithm(type, *flags)"""
    with Arguments("algorithm", values) as given:
        make = given.choice("algorithm", _ALGORITHMS)
        made = make(given)
        given.finish()
        current.stepper.choose(algorithm=made, is_linear=make is _linear)


def _incremental(given: Arguments, kind: Callable[..., Control], *place: Node | str) -> dict[str, Any]:
    increment, iterations = given.number("incr"), as_count(given.integer("numIter", 1), "numIter")
    least, most = given.number("The least increment", increment), given.number("The greatest", increment)
    if least > most:
        raise ModelError(f"The least increment, {least:g}, lies above the greatest, {most:g}.")
    adaptation = Adaptation(iterations, least, most) if least < most else None
    return {"control": kind(*place, min(max(increment, least), most)), "adaptation": adaptation}


def _displacement_control(given: Arguments) -> dict[str, Any]:
    joint = current.model.joints.read(given)
    return _incremental(given, DisplacementControl, joint.node, joint.dof(given.integer("dof")))


def _arc_length(given: Arguments) -> dict[str, Any]:
    length, alpha = as_positive(given.number("s"), "s"), given.number("alpha")
    return {"control": PlainArcLength(length, alpha), "adaptation": None}


def _newmark(given: Arguments) -> dict[str, Any]:
    rule = Newmark(*given.named("gamma beta"))
    given.flags(form=ANY)  # which unknown is solved for does not change the answer
    return {"integrator": rule}


def _hht(given: Arguments) -> dict[str, Any]:
    alpha = given.number("alpha")
    if not 0.5 <= alpha <= 1:
        raise ModelError(f"alpha must lie from 0.5 to 1, where 1 is Newmark's method, not at {alpha:g}.")
    gamma, beta = given.named("gamma beta") if given.remain else (1.5 - alpha, (2 - alpha) ** 2 / 4)
    return {"integrator": PartStep(alpha, Newmark(gamma, beta))}


_INTEGRATORS: dict[str, Callable[[Arguments], dict[str, Any]]] = {
    "LoadControl": lambda given: _incremental(given, LoadControl),
    "DisplacementControl": _displacement_control,
    "ArcLength": _arc_length,
    "Newmark": _newmark,
    "HHT": _hht,
}


def integrator(*values: Argument) -> None:
    """integrator(type, *arguments). It takes effect in the next step."""
    with Arguments("integrator", values) as given:
        choices = given.choice("integrator", _INTEGRATORS)(given)
        given.finish()
        current.stepper.choose(**choices)


def analysis(*values: Argument) -> None:
    """analysis('Static' or 'Transient')"""
    with Arguments("analysis", values) as given:
        kind = given.choice("analysis", {"Static": "Static", "Transient": "Transient"})
        given.flags(noWarnings=PRESENT)
        given.finish()
        current.stepper.choose(kind=kind)


def wipeAnalysis() -> None:
    """Forget the analysis, integrator, algorithm and test. The model keeps its state."""
    current.stepper.choices = Choices()


def initialize() -> None:
    """Check the model, and record its present state."""
    current.model.domain.structure.equations  # noqa: B018
    record()


def analyze(*values: Argument) -> int:
    """analyze(numIncr, dt). Returns 0, or -3 with the cause on stderr and the model at its last good step."""
    stepper = current.stepper
    with Arguments("analyze", values) as given:
        steps, dt = as_count(given.integer("numIncr", 1), "numIncr", 0, _MOST_STEPS), given.number("dt", None)
        if stepper.choices.kind is None:
            raise ModelError("There is no analysis yet. Call analysis('Static') or analysis('Transient').")
        dt = as_positive(dt, "dt") if stepper.choices.kind == "Transient" else None
    recorders = current.recorders.values()
    try:
        with stepper.prepare(dt):
            for each in recorders:
                each.prepare()
            while steps:
                steps -= stepper.step(1 if recorders else steps)
                for each in recorders:
                    each.record()
    except (ConvergenceError, SingularError) as error:
        print(f"analyze failed after time {stepper.time:g}: {error}", file=sys.stderr)
        return _FAILED
    finally:
        for each in recorders:
            each.flush()
    return 0


def eigen(*values: Argument) -> list[float]:
    """eigen(solver, count): the lowest omega^2. The solver's name is accepted, and may be left out."""
    with Arguments("eigen", values) as given:
        solvers = dict.fromkeys(["genBandArpack", "fullGenLapack", "generalized", "frequency"], PRESENT)
        if given.remain and given.values[0] in solvers:
            given.take("The solver")
        given.flags(**solvers)
        count = given.integer("The number of modes")
        given.flags(**solvers)
        given.finish()
        modes = current.stepper.modes = ModalAnalysis(current.model.domain).solve(count)
    return [float(each) for each in modes.eigenvalues]

"""Checks that users run on their own materials, sections and elements. Each works on copies."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, SupportsIndex

import numpy as np

from ..base.arrays import TINY, Array, Numbers, in_space, rotation_matrices
from ..base.dofs import MOTIONS, TRANSLATIONS
from ..base.errors import GredaError
from ..base.validation import as_instance, as_numbers, as_positive
from ..material.material import Material, stack_materials
from ..section.section import Section, own_section, stack_sections
from ..stacks.response import ResponseStack
from ..stacks.stack import checked_answers
from ..stacks.stacked import Stacked
from .element import Element

# Shares of the amplitude: loading, yielding both ways, and small reversals. None is a round number.
_PATH = (0.0131, -0.0217, 0.113, 0.397, 0.331, 0.971, -0.053, -0.613, -0.557, -1.03, 0.419, 0.011)
# Two answers are the same if the work of their difference is below this share of the usual work.
_SAME = 1e-8
# The steps of a difference, as shares of the usual trial. The second passes closer to a kink.
_NUDGES = (1e-5, 1e-7)
# An item with little or no stiffness is measured against this share of the largest work of any.
_LEAST_WORK = 1e-6
# The rigid rotation, in radians, of an element that knows only small ones.
_SMALL_TURN = 1e-6
# A rigid motion may cause this share of the forces that a deformation of its size would.
_RIGID_FORCE = 1e-5
# A released DOF has no such force, so it is allowed this share of the largest allowance, for round-off.
_RELEASED_FORCE = 1e-7


class _Checker:
    """Drives one kind of component. `scale` has the usual size of each item of a trial."""

    answer = "get_stress"

    def __init__(self, subject: Any, scale: Array, tolerance: float) -> None:
        self.subject, self.scale, self.tolerance = subject, scale, as_positive(tolerance, "tolerance")
        self.name = type(subject).__name__
        self.shape: tuple[int, ...] = () if isinstance(subject, Material) else scale.shape
        self.labels: list[str] = []
        self.place = "the start"
        self.sizes = np.ones(len(scale))

    def send(self, target: Any, trial: Array, nudge: Array | float = 0.0) -> None:
        target.set_trial_strain(trial + nudge if self.shape else float((trial + nudge)[0]))

    def _checked(self, target: Any, message: str, order: int) -> Array:
        values = checked_answers([getattr(target, message)()], f"{self.name}.{message}()", self.shape * order)
        return values.reshape(self.scale.shape * order)

    def force(self, target: Any, trial: Array | None = None, nudge: Array | float = 0.0) -> Array:
        if trial is not None:
            self.send(target, trial, nudge)
        return self._checked(target, self.answer, 1)

    def fail(self, fault: str, got: float, wanted: float, *entry: SupportsIndex) -> None:
        where = f" in [{', '.join(self.labels[i] for i in entry)}]" if self.labels else ""
        raise AssertionError(
            f"{self.name}: {fault}. At {self.place}{where} it gives {got:.9g}, not {wanted:.9g}."
        )

    def require_same(self, got: Array, wanted: Array, fault: str) -> None:
        excess = np.abs(got - wanted) * self.scale / (self.sizes * self.sizes.max())
        if excess.max() > _SAME:
            self.fail(fault, got[excess.argmax()], wanted[excess.argmax()], excess.argmax())

    def check_tangent(self, target: Any, trial: Array, force: Array, tangent: Array) -> None:
        """A column passes if any difference agrees, since a kink may lie on one side of the trial."""
        for column, unit in enumerate(np.diag(self.scale)):
            best = (np.inf, 0, 0.0)
            for share in _NUDGES:
                ahead, behind = (self.force(target.copy(), trial, sign * share * unit) for sign in (1, -1))
                for change in ((ahead - behind) / 2, ahead - force, force - behind):
                    slope = change / (share * self.scale[column])
                    misfit = np.abs(slope - tangent[:, column]) * self.scale * self.scale[column]
                    misfit /= self.sizes * self.sizes[column]
                    best = min(best, (misfit.max(), misfit.argmax(), slope[misfit.argmax()]))
                if best[0] <= self.tolerance:
                    break
            else:
                fault = f"the tangent is not the derivative of {self.answer}()"
                self.fail(fault, tangent[best[1], column], best[2], best[1], column)

    def check_path(self, path: Iterable[Array], dt: float, stack: ResponseStack | None = None) -> None:
        """`plain` only ever goes forward. `tried` takes every detour, and must end up the same."""
        plain, tried = self.subject.copy(), self.subject.copy()
        self._widen(self._checked(plain, "get_initial_tangent", 2))
        for number, trial in enumerate(path, 1):
            self.place = f"step {number}, trial {np.array2string(trial.squeeze(), precision=6)}"
            for each in (plain, tried, *filter(None, [stack])) if dt else ():
                each.set_time(self.subject.time + number * dt, dt)
            twin, snapshot = plain.copy(), tried.get_snapshot()
            force, tangent = self.force(plain, trial), self._checked(plain, "get_tangent", 2)
            self._widen(tangent, force)
            self.require_same(self.force(twin.copy(), trial), force, "a copy loses state, or shares it")
            wanderer = twin.copy()
            for detour in (1.7, -1.9):
                self.send(wanderer, detour * trial)
            self.require_same(self.force(wanderer, trial), force, "a trial leaks into the next")
            self.require_same(self.force(tried, trial), force, "revert() loses state")
            self.check_tangent(twin, trial, force, tangent)
            self.send(tried, 1.7 * trial)
            tried.commit()
            tried.set_snapshot(snapshot)
            self.require_same(self.force(tried, trial), force, "a snapshot loses state")
            for each in (plain, tried):
                each.commit()
            self.require_same(self.force(plain), force, "commit() changes the answer")
            self.send(tried, -1.9 * trial)
            tried.revert()
            if not dt:  # sent again after time has passed, a trial may rightly give another answer
                self.require_same(
                    self.force(tried), force, "revert() does not bring back the committed answer"
                )
            if stack is not None:
                self._check_stack(stack, trial, force, tangent)

    def _widen(self, tangent: Array, force: Array | float = 0.0) -> None:
        """`sizes` are the roots of the work of each item, to which differences are relative."""
        work = np.maximum(np.abs(tangent.diagonal()) * self.scale, np.abs(force)) * self.scale
        sizes = np.sqrt(np.maximum(work, _LEAST_WORK * work.max() + TINY))
        self.sizes = sizes if self.place == "the start" else np.maximum(self.sizes, sizes)

    def _check_stack(self, stack: ResponseStack, trial: Array, force: Array, tangent: Array) -> None:
        fault = "compiled and interpreted results differ"
        stack.set_trial_strain(trial.reshape(1, *self.shape))
        self.require_same(np.ravel(stack.get_stress()), force, fault)
        self.require_same(
            stack.get_tangent().reshape(tangent.shape) @ self.scale, tangent @ self.scale, fault
        )
        stack.commit()


def _wandering(scale: Array) -> list[Array]:
    """The standard path, on which the items change their proportions too."""
    random = np.random.default_rng(0)
    lasting = random.choice([-1.0, 1.0], len(scale)) * random.uniform(0.4, 0.8, len(scale))
    return [share * scale * (lasting + random.uniform(-0.2, 0.2, len(scale))) for share in _PATH]


def _run(check: Any, *arguments: Any) -> None:
    try:
        check(*arguments)
    except GredaError as error:
        raise AssertionError(f"At {check.__self__.place}: {error}") from error


def check_material(
    material: Material, strains: Numbers | None = None, *, dt: float = 0.0, tolerance: float = 1e-5
) -> None:
    """Raise AssertionError if the material breaks a rule along `strains`, by default cycles up to 0.01.

    It checks the tangent against differences, trials that leak, commit, revert, copies and snapshots, and
    compiled against interpreted results. With `dt`, each step also moves the time on.
    """
    as_instance(material, "material", Material)
    path = 0.01 * np.array(_PATH) if strains is None else np.array(as_numbers(strains, "strains"))
    checker = _Checker(
        material, np.array([as_positive(np.abs(path).max(initial=0.0), "The largest strain")]), tolerance
    )
    _run(checker.check_path, path[:, None], dt)
    _run(checker.check_path, path[:, None], dt, stack_materials([material.copy()], np.zeros(1, int)))


def check_section(
    section: Section, strain: float = 0.004, *, dt: float = 0.0, tolerance: float = 1e-5
) -> None:
    """As `check_material`. The first resultant's strain reaches `strain`, and the others do equal work."""
    prototype, names = own_section(section, "section"), tuple(section.resultants)
    stiffness = np.abs(np.atleast_2d(np.asarray(section.get_initial_tangent(), float)).diagonal())
    usable = len(stiffness) == len(names) and stiffness.all() and np.isfinite(stiffness).all()
    scale = as_positive(strain, "strain") * (
        np.sqrt(stiffness[0] / stiffness) if usable else np.ones(len(names))
    )
    checker = _Checker(section, scale, tolerance)
    checker.labels = list(names)
    _run(checker.check_path, _wandering(scale), dt)
    _run(checker.check_path, _wandering(scale), dt, stack_sections([prototype], np.zeros(1, int), names))


class _ElementChecker(_Checker):
    answer = "get_residual"

    def __init__(self, element: Element, strain: float, tolerance: float) -> None:
        places = [(node, dof) for node, dofs in enumerate(element.get_dofs()) for dof in dofs]
        self.nodes = np.array([node for node, _ in places])
        self.kinds = np.array([MOTIONS.index(dof) if dof in MOTIONS else 6 for _, dof in places])
        self.points = in_space([node.coordinates for node in element.nodes])
        self.length = float(np.linalg.norm(np.ptp(self.points, axis=0))) or 1.0
        sizes = [
            self.length if dof in TRANSLATIONS else 4 / self.length if "warp" in dof else 4
            for _, dof in places
        ]
        super().__init__(element, strain * np.array(sizes, float), tolerance)
        self.labels = [f"{dof} at node {node + 1}" for node, dof in places]

    def _rotations(self, u: Array | float) -> Array:
        motions = np.zeros((len(self.points), 7))
        motions[self.nodes, self.kinds] = u
        return rotation_matrices(motions[:, 3:6])

    def send(self, target: Any, trial: Array, nudge: Array | float = 0.0) -> None:
        if target.finite_rotations and target.ndim == 3:
            target.set_trial_rotations(self._rotations(nudge) @ self._rotations(trial))
        target.set_trial_disp(trial + nudge)

    def check_rigid_motion(self) -> None:
        element, ndim = self.subject, self.subject.ndim
        at_rest = self.force(element.copy(), 0 * self.scale)
        can_turn = all(set(range(ndim)) <= set(self.kinds[self.nodes == node]) for node in self.nodes)
        for axis in [*range(ndim), *({1: [], 2: [5], 3: [3, 4, 5]}[ndim] if can_turn else [])]:
            self.place, motions = f"a rigid motion in {MOTIONS[axis]}", np.zeros((len(self.points), 7))
            motions[:, axis] = self.length
            if axis >= 3:
                is_finite = element.finite_rotations and not at_rest.any()
                motions[:, axis] = 0.7 if is_finite else _SMALL_TURN
                turned = self.points @ rotation_matrices(motions[0, 3:6]).T - self.points
                motions[:, :3] = turned if is_finite else np.cross(motions[0, 3:6], self.points)
            u = motions[self.nodes, self.kinds]
            force, stiffness = self.force(element.copy(), u) - at_rest, np.abs(element.get_initial_tangent())
            allowed = _RIGID_FORCE * (
                stiffness @ self.scale * np.abs(u / self.scale).max() + np.abs(at_rest).max()
            )
            allowed += _RELEASED_FORCE * (allowed * self.scale).max() / self.scale
            if (np.abs(force) > allowed).any():
                worst = np.argmax(np.abs(force) - allowed)
                self.fail("it resists rigid motion", force[worst], 0, worst)


def check_element(
    element: Element, strain: float = 0.002, *, dt: float = 0.0, tolerance: float = 1e-5
) -> None:
    """As `check_material`, and no force may arise from rigid motion unless the element is `grounded`.

    Translations reach `strain` times the element's size, and rotations four times `strain`.
    """
    subject = as_instance(element, "element", Element).copy()
    if isinstance(subject, Stacked):
        subject.bind(None, 0)
    checker = _ElementChecker(subject, as_positive(strain, "strain"), tolerance)
    _run(checker.check_path, _wandering(checker.scale), dt)
    if not element.grounded and len(element.nodes) > 1:
        _run(checker.check_rigid_motion)

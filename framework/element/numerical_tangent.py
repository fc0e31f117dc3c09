"""Tangents by finite differences, for classes whose author gives none."""

from __future__ import annotations

import functools
import hashlib
import linecache
from collections.abc import Callable
from typing import Any, ClassVar, Protocol, overload
from weakref import WeakSet

import numpy as np

from ..base.arrays import Array, rotation_matrices
from ..base.dofs import ROTATIONS, TRANSLATIONS
from ..base.errors import ModelError
from ..kernels.fields import internal_variables
from ..material.law import MaterialLaw
from ..material.material import Material
from ..stacks.component import TRIAL, Component
from .element import Element

# The step of a central difference as a share of the trial: near the cube root of round-off.
_CENTRAL_NUDGE = 1e-6
# That of a law's one-sided difference: near the square root.
_FORWARD_NUDGE = 1e-7

_ROTATIONS = "<trial rotations>"
# The methods written here. A subclass inherits them, and attrs hands them to the class that it rebuilds.
_generated: WeakSet[Callable[..., object]] = WeakSet()

# Written out for each law, because compiled code cannot loop over the names of its fields.
_RESPOND = """
def respond(self, strain):
    {save}
    nudge = {nudge} * max(abs(strain), self.trial_scale)
    ahead = strain + (nudge if strain >= self.committed_strain else -nudge)
    beyond = self.stress_at(ahead)
    {restore}
    stress = self.stress_at(strain)
    return stress, (beyond - stress) / (ahead - strain)
"""


class _Uniaxial(Protocol):
    def get_stress(self) -> float: ...


class NumericalTangent:
    """Name it as the first base of a material, section or element, and leave out `get_tangent`.

    The tangent then comes from central differences, at the price of two more trials for each strain or DOF.
    A `MaterialLaw` writes `stress_at(strain) -> stress` in place of `respond`; it is still compiled, and
    takes one difference in the direction of straining. A trial is nudged by a millionth of its value or of
    `trial_scale`, whichever is larger; for an element's translations, that is a share of its size.
    """

    trial_scale: ClassVar[float] = 1e-3

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if Component in cls.__mro__[: cls.__mro__.index(NumericalTangent)]:
            raise ModelError(f"NumericalTangent must come first among the bases of {cls.__name__}.")
        if issubclass(cls, MaterialLaw):
            _write_respond(cls)
        elif issubclass(cls, Element) and cls.set_trial_rotations not in _generated:
            _note_rotations(cls)

    @overload
    def get_tangent(self: _Uniaxial) -> float: ...

    @overload
    def get_tangent(self) -> Array: ...

    def get_tangent(self) -> float | Array:
        return _differences(self)


def _differences(component: Any) -> float | Array:
    trial = component.__dict__.get(TRIAL)
    trial = np.array(component._zero_trial() if trial is None else trial, float, ndmin=1)
    nudges = _CENTRAL_NUDGE * np.maximum(np.abs(trial), component.trial_scale * _sizes(component))
    rotations = component.__dict__.get(_ROTATIONS)
    try:
        columns = [
            (_answer(component, trial, rotations, nudge) - _answer(component, trial, rotations, -nudge))
            / (2 * size)
            for nudge, size in zip(np.diag(nudges), nudges)
        ]
    finally:
        _answer(component, trial, rotations, 0 * trial)
    return float(columns[0]) if isinstance(component, Material) else np.transpose(columns)


def _sizes(component: Component) -> float | Array:
    if not isinstance(component, Element):
        return 1.0
    size = float(np.linalg.norm(np.ptp([node.coordinates for node in component.nodes], axis=0))) or 1.0
    return np.array([size if dof in TRANSLATIONS else 1.0 for dofs in component.get_dofs() for dof in dofs])


def _answer(component: Any, trial: Array, rotations: Array | None, nudge: Array) -> Array:
    if not isinstance(component, Element):
        nudged = trial + nudge
        component.set_trial_strain(float(nudged[0]) if isinstance(component, Material) else nudged)
        return np.array(component.get_stress(), float)
    if component.finite_rotations and component.ndim == 3:
        places = [(node, dof) for node, dofs in enumerate(component.get_dofs()) for dof in dofs]
        spins = np.zeros((len(component.nodes), 3))
        for (node, dof), angle in zip(places, nudge):
            if dof in ROTATIONS:
                spins[node, ROTATIONS.index(dof)] = angle
        component.set_trial_rotations(
            rotation_matrices(spins) @ (np.eye(3) if rotations is None else rotations)
        )
    component.set_trial_disp(trial + nudge)
    return np.array(component.get_residual(), float)


def _note_rotations(cls: Any) -> None:
    own = cls.set_trial_rotations

    @functools.wraps(own)
    def noting(self: Any, rotations: Array) -> None:
        self.__dict__[_ROTATIONS] = np.array(rotations)
        own(self, rotations)

    _generated.add(noting)
    cls.set_trial_rotations = cls.setTrialRotations = noting


def _write_respond(cls: Any) -> None:
    if "respond" in vars(cls) and cls.respond not in _generated:
        raise ModelError(f"With NumericalTangent, {cls.__name__} writes stress_at(strain) and not respond().")
    cls.get_tangent = cls.getTangent = MaterialLaw.get_tangent
    if hasattr(cls, "stress_at"):
        variables = internal_variables.__wrapped__(cls)  # attrs has yet to finish the class, so cache nothing
        copies = {name: "" if isinstance(start, bool) else " * 1" for name, start in variables.items()}
        save = "; ".join(f"old_{name} = self.{name}{copy}" for name, copy in copies.items())
        restore = "; ".join(
            f"self.{name}{'[:]' * bool(np.ndim(start))} = old_{name}" for name, start in variables.items()
        )
        namespace: dict[str, Any] = {"__name__": cls.__module__}
        source = _RESPOND.format(nudge=_FORWARD_NUDGE, save=save, restore=restore)
        # The compiler and tracebacks find the source under this name.
        file = f"<NumericalTangent {hashlib.sha256(source.encode()).hexdigest()[:12]}>"
        linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
        exec(compile(source, file, "exec"), namespace)
        cls.respond = namespace["respond"]
        _generated.add(cls.respond)

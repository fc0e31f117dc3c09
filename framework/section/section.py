"""The abstract section, and stacks of sections."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, Numbers, submatrices
from ..base.errors import ModelError, unknown
from ..base.validation import as_instance
from ..kernels import special
from ..kernels.links import range_kernel
from ..material.material import Material
from ..stacks.component import Component, overridden_messages
from ..stacks.response import ResponseLoop, ResponseStack, StackedResponse, joined
from ..stacks.stack import like_groups
from .yield_surface import YieldSurface, as_surface

RESULTANTS = ("N", "Vy", "Vz", "T", "My", "Mz")
ALL_RESULTANTS = (*RESULTANTS, "B", "W")


class Section(Component):
    """A cross-section, s = f(e, committed state), about the member's reference axis.

    A subclass declares its `resultants`, in any order, and answers `set_trial_strain`, `get_stress` and
    `get_tangent` in that order. The strains conjugate to N, Vy, Vz, T, My, Mz are u', v' - rz, w' + ry,
    rx', ry', rz'. A section without Vy or Vz is rigid in that shear, and its T acts about `shear_centre`.
    A `yield_surface` takes its moments about `centroid`. An element holds the strains of resultants that
    it does not use at zero.
    """

    _trial_message = "set_trial_strain"
    _messages = (*Component._messages, "set_trial_strain", "get_stress", "get_mass")

    if TYPE_CHECKING:
        # So declared, a subclass may assign each of these, or make it a field or a property.
        @functools.cached_property
        def resultants(self) -> Sequence[str]: ...

        @functools.cached_property
        def shear_centre(self) -> Numbers: ...

        @functools.cached_property
        def centroid(self) -> Numbers: ...

        @functools.cached_property
        def yield_surface(self) -> YieldSurface | None: ...

        @abstractmethod
        def get_tangent(self) -> Array: ...

        def get_initial_tangent(self) -> Array: ...

    else:
        resultants = ()
        shear_centre = centroid = (0.0, 0.0)
        yield_surface = None

    @abstractmethod
    def set_trial_strain(self, e: Array) -> None: ...

    @abstractmethod
    def get_stress(self) -> Array: ...

    def get_mass(self) -> Array | None:
        """Mass per length as a 6 x 6 matrix on (u, v, w, rx, ry, rz), or None without a density."""
        return None

    def get_plastic_limit(self) -> YieldSurface | None:
        """The surface that the plastic analyses use, or None if they take the section as elastic."""
        return self.yield_surface

    if TYPE_CHECKING:  # `join_spellings` makes these
        getTangent, getInitialTangent = get_tangent, get_initial_tangent
        setTrialStrain, getStress, getMass = set_trial_strain, get_stress, get_mass

    def _explain_missing(self, resultant: str) -> str:
        """What the user can do when an element needs a resultant that this section lacks."""
        return f"Add {resultant!r} to its resultants."

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Self], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        """A stack whose point i starts as `prototypes[index[i]]`, for some of their resultants."""
        return _loop(prototypes, index, resultants)

    def _get_heavy_materials(self) -> Sequence[Material]:
        """The materials to which `get_mass` owes something."""
        return ()

    def _get_warping_constant(self) -> float | None:
        """Iw, where the shape tells it."""
        return None

    def _get_warping_inertia(self) -> float:
        """The density times Iw."""
        return 0.0

    def _zero_trial(self) -> Array:
        return np.zeros(len(self.resultants))


class StackedSection(StackedResponse, Section):
    """A section written once, for arrays: `make_stack` returns a `ResponseStack`.

    Its parameters must not change after it is made, since elements share it and do not copy it.
    """

    if TYPE_CHECKING:

        def get_stress(self) -> Array: ...

        def get_tangent(self) -> Array: ...

        def get_initial_tangent(self) -> Array: ...

    def _stack_alone(self) -> ResponseStack:
        return self.make_stack([self], np.zeros(1, int), tuple(self.resultants))


class Narrowed(ResponseStack):
    """Some resultants of a wider stack, whose other strains stay zero."""

    def __init__(self, wide: ResponseStack, chosen: list[int]) -> None:
        super().__init__(wide.prototypes, wide.index, submatrices(wide.get_initial_tangent(), chosen).copy())
        self.wide, self.chosen = self.adopt(wide), chosen
        self.linear, self.symmetric = wide.linear, wide.symmetric

    @range_kernel
    def send(self) -> None:
        for point in special.each(self):
            padded = np.zeros_like(point.wide.strain)
            padded[self.chosen] = point.strain
            point.wide.ask(padded)
        self.wide.send()
        for point in special.each(self):
            point.stress, point.tangent = (
                point.wide.stress[self.chosen],
                point.wide.tangent[self.chosen][:, self.chosen],
            )

    def get_point(self, row: int) -> Any:
        return self.wide.get_point(row)

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress"]

    def get_results(self, row: int) -> dict[str, Any]:
        return dict(self.wide.get_results(row))


def _loop(prototypes: Sequence[Section], index: Array, resultants: tuple[str, ...]) -> ResponseStack:
    own = tuple(prototypes[0].resultants)
    loop = ResponseLoop(prototypes, index, (len(own),))
    return loop if own == resultants else Narrowed(loop, [own.index(name) for name in resultants])


def _needs_loop(section: Section) -> bool:
    return bool(overridden_messages(type(section)) - {"get_mass"})


def _key(section: Section) -> Hashable:
    scalar = _needs_loop(section) or not isinstance(section, StackedSection)
    return tuple(section.resultants) if scalar else section._stack_key()


def stack_sections(prototypes: Sequence[Section], index: Array, resultants: tuple[str, ...]) -> ResponseStack:
    """One stack whose point i starts as `prototypes[index[i]]`. All must have `resultants`."""
    parts = [
        ((_loop if _needs_loop(like[0]) else like[0].make_stack)(like, local, resultants), rows)
        for like, local, rows in like_groups(prototypes, index, _key)
    ]
    return joined(prototypes, index, parts)


def own_section(section: Section, what: str) -> Section:
    """A prototype that later changes to the user's object cannot reach."""
    as_surface(
        as_instance(section, what, Section).yield_surface, f"yield_surface of {type(section).__name__}"
    )
    if isinstance(section, StackedSection) and not _needs_loop(section):
        return section
    names = section.resultants
    if isinstance(names, str) or not names or len(set(names)) != len(names):
        raise ModelError(f"{type(section).__name__} must declare its resultants, such as ('N', 'Mz').")
    for name in names:
        if name not in ALL_RESULTANTS:
            raise unknown(f"resultant of {type(section).__name__}", name, ALL_RESULTANTS)
    return section.copy()


def require_resultants(section: Section, needed: Sequence[str], user: object) -> None:
    for name in needed:
        if name not in section.resultants:
            raise ModelError(
                f"{user} needs the resultant {name}, which its {type(section).__name__} lacks. "
                + section._explain_missing(name)
            )


def mass_matrix(mass: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
    """The 6 x 6 mass per length of point masses at (y, z), about the reference axis."""
    y, z = np.broadcast_arrays(np.atleast_1d(y), np.atleast_1d(z))
    motion = np.zeros((len(y), 3, 6))
    motion[:, [0, 1, 2], [0, 1, 2]] = 1.0
    motion[:, 0, 4], motion[:, 0, 5], motion[:, 1, 3], motion[:, 2, 3] = z, -y, -z, y
    matrix: Array = np.einsum("p,pki,pkj->ij", np.broadcast_to(mass, y.shape), motion, motion)
    return matrix

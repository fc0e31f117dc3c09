"""The sections of thin-walled beams, as their basic system sees them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...framework.base.arrays import Array, congruent, submatrices
from ...framework.kernels.links import range_kernel
from ...framework.kernels.special import each
from ...framework.section.section import Section, stack_sections
from ...framework.stacks.response import ResponseStack
from ..basic.basic import IntegrationPoints

WARPING_RESULTANTS = ("N", "T", "My", "Mz", "B", "W")
PLAIN_RESULTANTS = WARPING_RESULTANTS[:4]
NORMAL = [0, 2, 3, 4]
"""The places of N, My, Mz and B."""


def _centroids(stiffness: Array) -> Array:
    centroids: Array = stiffness[..., 0, [3, 2]] * [-1, 1] / stiffness[..., 0, :1]
    return centroids


class Unwarped(ResponseStack):
    """Sections that lack B and W, with Iw = 0 and the Wagner term of twelve-DOF beams.

    That takes the integral of sigma r^2 about the centroid as N (Iy + Iz) / A, and moves it to the shear
    centre.
    """

    def __init__(self, prototypes: Sequence[Section], index: Array) -> None:
        plain = stack_sections(prototypes, index, PLAIN_RESULTANTS)
        stiffness = plain.get_initial_tangent()
        centres, centroids = (
            np.array([section.shear_centre for section in prototypes])[index],
            _centroids(stiffness),
        )
        polar = (stiffness[:, 2, 2] + stiffness[:, 3, 3]) / stiffness[:, 0, 0]
        apart = centres - centroids
        self.narrowing = np.tile(np.eye(4, 6), (len(index), 1, 1))
        self.narrowing[:, 0, 5] = polar + (centres**2 - 2 * centroids**2).sum(axis=1)
        self.narrowing[:, 2, 5], self.narrowing[:, 3, 5] = -2 * apart[:, 1], 2 * apart[:, 0]
        super().__init__(prototypes, index, congruent(self.narrowing, stiffness))
        self.plain, self.linear, self.symmetric = self.adopt(plain), plain.linear, plain.symmetric

    @range_kernel
    def send(self) -> None:
        for point in each(self):
            point.plain.ask(point.narrowing @ point.strain)
        self.plain.send()
        for point in each(self):
            point.stress = point.plain.stress @ point.narrowing
            point.tangent = point.narrowing.T @ (point.plain.tangent @ point.narrowing)
            point.is_current = point.dt == 0

    def get_point(self, row: int) -> Any:
        return self.plain.get_point(row)

    def get_results(self, row: int) -> dict[str, Any]:
        return dict(self.plain.get_results(row))


class WarpingPoints(IntegrationPoints):
    def stack_sections(self, index: Array) -> ResponseStack:
        if self.resultants == WARPING_RESULTANTS:
            return super().stack_sections(index)
        self.resultants = WARPING_RESULTANTS
        return Unwarped(self.prototypes, index)

    def get_centres(self) -> Array:
        """The (y, z) of each element's shear centre and elastic centroid: the means over its sections."""
        shear = np.array([section.shear_centre for section in self.prototypes], float)[self.index]
        both = np.concatenate([shear, _centroids(self.stiffness)], axis=2)
        return np.einsum("np,npi->ni", self.stations.weights, both)  # type: ignore[no-any-return]

    @cached_property
    def _mean_stiffness(self) -> Array:
        return np.einsum("np,npij->nij", self.stations.weights, self.stiffness)  # type: ignore[no-any-return]

    @cached_property
    def wagner(self) -> Array:
        """W per unit of N, My, Mz and B, in each element's mean elastic section."""
        normal = submatrices(self._mean_stiffness, NORMAL)
        normal[:, 3, 3] += normal[:, 3, 3] == 0
        return np.linalg.solve(normal, self._mean_stiffness[:, NORMAL, 5:])[..., 0]

    def unlocked(self, hessians: Array) -> Array:
        """The second-order strains, without the parts that would lock a slender section.

        The first-order strains are a constant stretch and linear curvatures, so they cannot cancel what
        varies faster, and it would strain the stiffest modes of the section. A constant N and linear moments
        do no work on what is dropped, so buckling loads stay as they are.
        """
        weights, positions = self.stations.weights, self.stations.positions
        centred = positions - (weights * positions).sum(axis=1, keepdims=True)
        unit = centred / np.sqrt((weights * centred**2).sum(axis=1, keepdims=True))
        mean = np.einsum("np,np...->n...", weights, hessians)[:, None]
        slope = np.einsum("nq,np,np...->nq...", unit, weights * unit, hessians, optimize=True)
        rest, radius = hessians - mean - slope, self._mean_stiffness[:, 0, 5] / self._mean_stiffness[:, 0, 0]
        relieved = hessians.copy()
        relieved[:, :, NORMAL] -= rest[:, :, NORMAL] + self.wagner[:, None, :, None, None] * rest[:, :, 5:]
        relieved[:, :, 0] -= radius[:, None, None, None] * slope[:, :, 5]
        return relieved

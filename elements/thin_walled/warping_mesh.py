"""Warnings of thin-walled elements that are too long for their cubic twist."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.warning import warn
from .warping_stack import WarpingStack

# An element longer than this many times sqrt(E Iw / G J) is 7 % too stiff where its warping is held.
_MOST_DECAYS = 20
_MOST_ERROR = 0.02
# Where the error allowed is below this share of all the work, the torsion itself is too slight to matter.
_NO_TORSION = 1e-8


class WarpingMesh:
    """Warping that dies out within a small part of an element, as a box's does, is beyond a cubic.

    Only ends with the default warping are judged, since at the others the user has chosen.
    """

    def __init__(self, elements: Sequence[Any], rod: WarpingStack) -> None:
        torsion, warping = (rod.points.stiffness[:, [0, -1], i, i] for i in (1, 4))
        self.weights, self.end_stiffness = rod.points.weights, torsion * rod.lengths[:, None] / 9
        self.joints: dict[tuple[int, int], str] = {}
        is_coarse = torsion * rod.lengths[:, None] ** 2 > _MOST_DECAYS**2 * warping
        is_silent = True
        for row, end in np.argwhere(is_coarse).tolist():
            element, node = elements[row], elements[row].nodes[end]
            held = node.domain.supports.get(node, ()) if node.domain else ("warp",)
            if element.warping[end] is not None:
                continue
            if None not in held and "warp" not in held:
                self.joints[row, end] = str(node)
            elif None in held and warping[row, end] > 0 and is_silent:
                is_silent = False
                warn(
                    f"The support at {node} holds the warping of {element}, but that restraint dies out "
                    f"within {np.sqrt(warping[row, end] / torsion[row, end]):.3g}, so the element is about "
                    "10 % too stiff in torsion. Use more divisions, or say warping='free' at that end.",
                    about=node.domain,
                )

    def warn_of_jumps(self, record: Mapping[str, Array], bimoments: Array) -> None:
        """Such sections carry next to no bimoment, so the energy in theirs is the error of the twist."""
        if not self.joints:
            return
        rows, ends = np.array(list(self.joints)).T
        locked = bimoments[rows, ends] ** 2 / self.end_stiffness[rows, ends]
        work = np.einsum("np,npi,npi->i", self.weights, record["section_stress"], record["section_strain"])
        if locked.sum() > _MOST_ERROR * work[1] > _NO_TORSION * np.abs(work).sum():
            warn(
                f"The rate of twist should jump at {list(self.joints.values())[locked.argmax()]}, but the "
                "elements there share their warping, which makes them 2 to 12 % too stiff in torsion. Use "
                "more divisions, or end the members there with warping='free'.",
                about=self,
            )

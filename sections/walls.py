"""The walls of a thin-walled section: how its plates join, and how they warp."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..framework.base.arrays import Array, Numbers
from ..framework.base.errors import ModelError
from ..framework.base.validation import as_choice, as_items, as_numbers, as_positive
from ..framework.element.integration import gauss_rule
from .shapes import as_point, cross

Plate = Sequence[Numbers | float]
"""((y1, z1), (y2, z2), thickness), as a user gives it."""

Plates = tuple[tuple[tuple[float, ...], tuple[float, ...], float], ...]

THICKNESS_MODELS = ("none", "bending", "warping")

# Midlines that pass within this share of the section's size are joined.
_GAP = 1e-6
# A piece outside every cell takes up all of its own swept area, to within this share; one in a cell less.
_OPEN_TOLERANCE = 1e-9
# Relative to the section's size: what round-off leaves of a quantity that is zero by symmetry.
_ROUND_OFF = 1e-13


def as_plates(value: Iterable[Plate]) -> Plates:
    plates = []
    for number, plate in enumerate(as_items(value, "The plates")):
        start, end, thickness = as_items(plate, f"Plate {number}, ((y1, z1), (y2, z2), thickness),", 3)
        thickness = as_positive(thickness, f"The thickness of plate {number}")
        plates.append((as_point(start), as_point(end), thickness))
    if not plates:
        raise ModelError("A thin-walled section needs at least one plate.")
    return tuple(plates)


def mapped(plates: Plates, turn: Array, shift: float | Array = 0.0) -> Plates:
    """The plates with each point p at turn p + shift."""
    return as_plates([(turn @ start + shift, turn @ end + shift, t) for start, end, t in plates])


def _projected(points: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """For each point and segment: the share of the way to its nearest spot, and the distance from there."""
    along, relative = ends - starts, points[:, None] - starts
    shares = np.clip((relative * along).sum(axis=2) / (along**2).sum(axis=1), 0, 1)
    return shares, np.linalg.norm(relative - shares[..., None] * along, axis=2)


def _joints(starts: Array, ends: Array, gap: float) -> Array:
    """The distinct ends of the plates, and the points where two of them cross."""
    along, apart = ends - starts, starts[None] - starts[:, None]
    sines = cross(along[:, None], along[None])
    lengths = np.linalg.norm(along, axis=1)
    oblique = np.abs(sines) > _GAP * np.outer(lengths, lengths)
    shares = np.where(oblique, cross(apart, along[None]) / np.where(oblique, sines, 1.0), -1.0)
    inside = (shares > 0) & (shares < 1)
    crossings = (starts[:, None] + shares[..., None] * along[:, None])[inside & inside.T]
    points = np.concatenate([starts, ends, crossings])
    together = np.linalg.norm(points[:, None] - points, axis=2) <= gap
    joints: Array = points[together.argmax(axis=1) == np.arange(len(points))]
    return joints


class WallPoints(NamedTuple):
    """Integration points. `share` is the way along their `plate`, and `warping` the sectorial coordinate."""

    y: Array
    z: Array
    warping: Array
    area: Array
    plate: Array
    share: Array


class Walls:
    """Plates, cut into pieces between their joints.

    Along a piece from p to q the sectorial coordinate grows by p x q - flow length / thickness. The flows
    of Saint-Venant torsion balance at every joint, so they vanish outside closed cells. What is left of the
    coordinate once its linear part is removed belongs to the shear centre. `moduli` weigh the plates.
    """

    def __init__(self, plates: Plates, through_thickness: str | None, moduli: float | Numbers = 1.0) -> None:
        starts, ends, thickness = map(np.array, zip(*plates))
        self.size = float(np.linalg.norm(np.ptp(np.r_[starts, ends], axis=0)))
        self._cut(starts, ends)
        self.thickness = thickness[self.plate]
        self.starts, self.ends = self.joints[self.pieces.T]
        self.lengths = np.linalg.norm(self.ends - self.starts, axis=1)
        self.normals = (self.ends - self.starts)[:, ::-1] * [-1, 1] / self.lengths[:, None]
        self.through_thickness = self._model(through_thickness)
        self.pole = self.joints.mean(axis=0)
        self._twist()
        self._normalise(np.broadcast_to(moduli, len(plates)))

    def _cut(self, starts: Array, ends: Array) -> None:
        gap = _GAP * self.size
        short = np.flatnonzero(np.linalg.norm(ends - starts, axis=1) <= 2 * gap)
        if len(short):
            raise ModelError(f"Plate {short[0]} has no length: its two ends are at {starts[short[0]]}.")
        self.joints = _joints(starts, ends, gap)
        shares, distances = _projected(self.joints, starts, ends)
        owners: dict[tuple[int, int], int] = {}
        for plate in range(len(starts)):
            on = sorted(np.flatnonzero(distances[:, plate] <= gap).tolist(), key=shares[:, plate].__getitem__)
            for first, second in pairwise(on):
                other = owners.get((first, second), owners.get((second, first)))
                if other is not None:
                    raise ModelError(f"Plates {other} and {plate} overlap. Draw one thicker plate there.")
                owners[first, second] = plate
        self.pieces, self.plate = np.array(list(owners)), np.array(list(owners.values()))
        self.shares = shares[self.pieces, self.plate[:, None]]
        reached = np.arange(len(self.joints)) == self.pieces[0, 0]
        for _ in self.pieces:
            reached[self.pieces[reached[self.pieces].any(axis=1)]] = True
        if not reached.all():
            raise ModelError(
                f"The section is not connected: plate {self.plate[reached[self.pieces[:, 0]].argmin()]} does "
                "not touch plate 0 or those joined to it. Draw the plates so that their midlines meet."
            )

    def _model(self, given: str | None) -> str:
        is_flat = np.abs((self.joints - self.starts[0]) @ self.normals[0]).max() <= _GAP * self.size
        if given is None:
            return "bending" if is_flat else "none"
        if as_choice(given, "through_thickness", THICKNESS_MODELS) == "none" and is_flat:
            raise ModelError("The midline of a flat strip has no weak-axis inertia. Include its thickness.")
        return given

    def _twist(self) -> None:
        """Find the torsion constant `J`, and the sectorial coordinate of each joint about the pole."""
        incidence = np.diff(np.eye(len(self.joints))[self.pieces], axis=1)[:, 0, 1:]
        swept, ease = cross(self.starts - self.pole, self.ends - self.pole), self.thickness / self.lengths
        spread = np.linalg.solve((incidence.T * ease) @ incidence, incidence.T * ease)
        self.at_joints = np.r_[0.0, spread @ swept]
        is_open = np.diagonal(incidence @ spread) > 1 - _OPEN_TOLERANCE
        in_cells = ease * (swept - incidence @ self.at_joints[1:]) ** 2
        self.J = float(np.where(is_open, self.lengths * self.thickness**3 / 3, in_cells).sum())

    def _normalise(self, moduli: Array) -> None:
        """Move the pole to the shear centre, and take out the mean."""
        points = self.sample()
        weights = points.area * moduli[points.plate]
        places = np.column_stack([points.y, points.z])
        self.centroid = np.average(places, axis=0, weights=weights)
        if self.through_thickness == "bending":  # the midline alone warps, so it alone sets the shear centre
            points = self.sample(across=1)
            weights, places = points.area * moduli[points.plate], np.column_stack([points.y, points.z])
        roots = np.sqrt(weights)
        basis = np.column_stack([np.full(len(places), self.size), places - self.centroid])
        fit = np.linalg.lstsq(basis * roots[:, None], points.warping * roots, rcond=10 * _GAP)[0]
        self.at_joints = self.at_joints - fit[0] * self.size - (self.joints - self.centroid) @ fit[1:]
        self.pole = self.pole + np.array([fit[2], -fit[1]])
        if np.abs(self.at_joints).max() < 10 * _GAP * self.size**2 and self.through_thickness != "warping":
            self.at_joints = 0 * self.at_joints
            self._centre_flat_strip(points, weights)

    def _centre_flat_strip(self, points: WallPoints, weights: Array) -> None:
        """Its midline leaves the shear centre open. The plates share a weak-axis shear as their inertias."""
        if np.abs(cross(self.normals, self.normals[0])).max() < 10 * _GAP:
            inertias = weights * np.repeat(self.thickness, len(weights) // len(self.thickness)) ** 2
            self.pole = np.average([points.y, points.z], axis=1, weights=inertias)

    def _warping(self, piece: Array, share: Array, out: Array) -> Array:
        """The sectorial coordinate at a share of a piece's length, and a distance `out` from its midline."""
        first, last = self.at_joints[self.pieces[piece].T]
        warping: Array = first + share * (last - first)
        if self.through_thickness != "warping":
            return warping
        return warping + out * cross(self._on_midline(piece, share) - self.pole, self.normals[piece])  # type: ignore[no-any-return]

    def _on_midline(self, piece: Array, share: Array) -> Array:
        places: Array = self.starts[piece] + share[:, None] * (self.ends - self.starts)[piece]
        return places

    def sample(self, strips: int = 1, along: int = 3, across: int = 3) -> WallPoints:
        """Gauss points, `along` by `across` in each of a piece's `strips`. The default is exact."""
        across = 1 if self.through_thickness == "none" else across
        piece, strip, i, j = np.indices((len(self.pieces), strips, along, across)).reshape(4, -1)
        (s, s_weights), (n, n_weights) = gauss_rule(along), gauss_rule(across)
        share, out = (strip + s[i]) / strips, (n[j] - 0.5) * self.thickness[piece]
        y, z = (self._on_midline(piece, share) + out[:, None] * self.normals[piece]).T
        area = (self.lengths * self.thickness)[piece] * s_weights[i] * n_weights[j] / strips
        low, high = self.shares[piece].T
        return WallPoints(
            y, z, self._warping(piece, share, out), area, self.plate[piece], low + share * (high - low)
        )

    def sectorial_coordinate(self, points: Array) -> Array:
        shares, distances = _projected(points, self.starts, self.ends)
        # The corner of an angle lies further from both midlines than half a thickness.
        outside = (distances > 0.75 * self.thickness + _GAP * self.size).all(axis=1)
        if outside.any():
            raise ModelError(
                f"The point {tuple(points[outside.argmax()].tolist())} is not on a wall of the section. "
                "Measure it from the member's axis, as section.plates are."
            )
        piece = distances.argmin(axis=1)
        out = ((points - self.starts[piece]) * self.normals[piece]).sum(axis=1)
        return self._warping(piece, shares[np.arange(len(points)), piece], out)

    def centred(self, plates: Plates, origin: str | Numbers) -> Plates:
        """The plates, measured from `origin`: "centroid", "shear centre" or a point of their drawing."""
        if isinstance(origin, str):
            is_centroid = as_choice(origin, "origin", ("centroid", "shear centre")) == "centroid"
            origin = self.centroid if is_centroid else self.pole
        return mapped(plates, np.eye(2), -np.array(as_numbers(origin, "origin", 2)))

    def tidy(self, value: Any, power: int) -> Any:
        """A quantity of that power of length, without the round-off that hides a symmetry."""
        return np.where(np.abs(value) < _ROUND_OFF * self.size**power, 0.0, value).tolist()

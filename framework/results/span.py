"""Results along one line element, worked out from the plain arrays of a State."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ..base.arrays import Array, times, transposed_times
from ..base.resultants import END_TOLERANCE
from ..base.warning import warn
from ..element.integration import Stations, gauss_rule
from ..element.statics import (
    BEFORE_START,
    LoadTable,
    force_interpolation,
    support_forces,
    tail_resultants,
    with_support,
)
from .span_hinges import bow_moment, kink_motion, kinks_of
from .state_arrays import GroupArrays

# Places along an element are the same if they differ by less than this share of its length.
SAME_PLACE = 1e-12
# Sampled forces that vary by less than this share of the largest of any kind vary by round-off.
_SAMPLE_NOISE = 1e-9

_BASIC_FORCES = [6, 9, 4, 5, 10, 11]


class Span:
    """`arrays` is the layout and the record of the element's group. Distances include the rigid ends.

    Section forces follow from the end forces and the loads by statics. Where they jump, they are given
    just past the jump, but just before it at the far end.
    """

    def __init__(self, arrays: Mapping[str, Array], row: int) -> None:
        self.arrays, self.row = arrays, row
        self.flexible, self.zones = float(self["length"]), self["zones"]
        self.length = self.flexible + float(self.zones.sum())
        self.axes = self["turned_axes" if "turned_axes" in arrays else "axes"]
        self.arms = self["turned_arms" if "turned_arms" in arrays else "arms"]
        self.loads: LoadTable | None = None
        if "load_rows" in arrays and (own := arrays["load_rows"] == row).any():
            table = LoadTable(*(arrays[f"load_{name}"][own] for name in LoadTable._fields))
            turned = (table.values.reshape(-1, 4, 3) @ self["axes"] @ self.axes.T).reshape(table.values.shape)
            self.loads = table._replace(values=np.where(table.is_global[:, None, None], turned, table.values))

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name][self.row]  # type: ignore[no-any-return]

    def at_ends(self, name: str) -> Array:
        """An element vector as (end, translation or rotation, global component)."""
        vector = np.zeros(12)
        vector[self["motions"]] = self[name][self["motion_places"]]
        return vector.reshape(2, 2, 3)

    def _resultants(self, about: Array, low: Array | float, high: float) -> Array:
        if self.loads is None:
            return np.zeros((len(about), 6))
        return tail_resultants(self.loads.tails(self.loads.weights(about[None], low, high)).sum(axis=0))

    @cached_property
    def _equilibrium(self) -> tuple[Array, Array]:
        """The basic forces, and the support forces of the basic system under the member loads."""
        ends = self.at_ends("end_forces")
        ends[:, 1] -= np.cross(self.arms, ends[:, 0])
        local = (ends @ self.axes.T).ravel()
        start, end = np.zeros(1), np.full(1, self.flexible)
        supports = support_forces(self._resultants(start, BEFORE_START, self.flexible)[0], self.flexible)
        zones = np.r_[
            self._resultants(start, -np.inf, BEFORE_START)[0], self._resultants(end, end, np.inf)[0]
        ]
        return (local + zones - supports)[_BASIC_FORCES], supports

    def _inner_forces(self, x: Array, low: Array) -> Array:
        basic, supports = self._equilibrium
        tails = self._resultants(x, low, np.inf) - self._resultants(x, self.flexible, np.inf)
        own = with_support(tails, supports, self.flexible - x)
        forces: Array = force_interpolation(x / self.flexible, self.flexible) @ basic + own
        return forces

    def forces(self, x: Array, before: bool = False) -> Array:
        """N, Vy, Vz, T, My, Mz and B, a row a distance; with `before`, on the near side of a jump."""
        inner, slack = x - self.zones[0], SAME_PLACE * self.length
        near_side = ((x >= self.length - slack) | before) & (x > slack)
        low = inner
        if self.loads is not None:  # round-off must not decide on which side of a point load x falls
            points = self.loads.ranges[:, 0]
            nearest = points[np.abs(inner[:, None] - points).argmin(axis=1)]
            low = np.where(np.abs(nearest - inner) < slack, nearest, inner)
        forces = self._inner_forces(inner, np.where(near_side, np.nextafter(low, -np.inf), low))
        forces[:, 5] += bow_moment(self.arrays, self.row, inner / self.flexible, self.flexible)
        at = np.clip(inner, 0, self.flexible)
        if "bows" in self.arrays:
            forces = np.where((np.abs(at - inner) <= slack)[:, None], self._on_bow(forces, at), forces)
        return np.column_stack([forces, self._bimoment(at)])

    def _on_bow(self, forces: Array, at: Array) -> Array:
        """Forces on the chord, as those on the deflected and twisted sections of a second-order element."""
        own = transposed_times(self["selector"], self["section_strain"])
        bow = self._bubble(at, lambda x: self._stations.values_at((x - self.zones[0]) / self.flexible) @ own)
        moved = forces.copy()
        moved[:, 4:] += forces[:, :1] * bow[:, [2, 1]] * [-1, 1]
        twist = bow[:, 3] + (at - self.flexible / 2) * (self["weights"] @ own[:, 3])
        for pair in ([1, 2], [4, 5]) if "turned_axes" in self.arrays else ():
            turned = (moved[:, pair] @ [1, 1j]) * np.exp(-1j * twist)
            moved[:, pair] = np.column_stack([turned.real, turned.imag])
        return moved

    @cached_property
    def _stations(self) -> Stations:
        return Stations(self["positions"], self["weights"], self["pieces"])

    def _quadrature(self, at: Array) -> tuple[Array, Array, Array]:
        """Edges that include `at` and the breaks of the flexible part, and a rule between each two."""
        edges = np.unique(
            np.r_[np.clip(self.breaks - self.zones[0], 0, self.flexible), at, 0.0, self.flexible]
        )
        (positions, weights), widths = gauss_rule(len(self["positions"]) // 2 + 3), np.diff(edges)[:, None]
        return edges, edges[:-1, None] + widths * positions, widths * weights

    def _bimoment(self, at: Array) -> Array:
        """B' is the warping torque: that about the shear centre, less what the sections carry otherwise."""
        if "warps" not in self.arrays or not self["warps"]:
            return np.zeros(len(at))
        edges, points, weights = self._quadrature(at)
        x = points.ravel()
        torque = self._inner_forces(x, x) @ (self["weights"] @ self["selector"][:, 1])
        torque -= self._stations.values_at(x / self.flexible) @ self["other_torque"]
        rise = np.r_[0.0, np.cumsum((torque.reshape(points.shape) * weights).sum(axis=1))]
        first, last = np.delete(self["end_forces"], self["motion_places"]) * [-1, 1]
        closing = (last - first - rise[-1]) * at / self.flexible
        bimoment: Array = first + rise[np.searchsorted(edges, at)] + closing
        return bimoment

    @cached_property
    def breaks(self) -> Array:
        """The distances between which every result is smooth."""
        inner: list[Array] = [
            self["pieces"].ravel() * self.flexible,
            np.zeros(0) if self.loads is None else self.loads.ranges.ravel(),
            kinks_of(self.arrays, self.row)[:, 0] * self.flexible,
        ]
        places = np.clip(
            np.sort(np.r_[0.0, np.concatenate(inner) + self.zones[0], self.length]), 0, self.length
        )
        distinct: Array = places[np.r_[True, np.diff(places) > SAME_PLACE * self.length]]
        return distinct

    def strains(self, x: Array) -> Array:
        """The six strains: the elastic ones of the section forces, and the rest interpolated."""
        inner = x - self.zones[0]
        selector, flexibility = self["selector"], self["flexibility"]
        rest = self["section_strain"] - times(flexibility, self["section_stress"])
        elastic = times(flexibility @ selector, self.forces(x)[:, None, :6])
        at_points = transposed_times(selector, elastic + rest)
        shares = self._stations.values_at(np.clip(inner / self.flexible, 0, 1))
        strains = np.einsum("xp,xpi->xi", shares, at_points)
        is_flexible = np.abs(inner / self.flexible - 0.5) <= 0.5 + SAME_PLACE
        masked: Array = strains * is_flexible[:, None]
        return masked

    def displacements(self, x: Array) -> Array:
        """The global displacement of the reference axis, and its twist, a row a distance."""
        nodes, inner = self.at_ends("disp"), x - self.zones[0]
        swing = self.arms - self["arms"] if "turned_arms" in self.arrays else np.cross(nodes[:, 1], self.arms)
        ends = np.column_stack([nodes[:, 0] + swing, nodes[:, 1] @ self.axes[0]])
        rigid = self["zone_turns"] if "zone_turns" in self.arrays else np.cross(nodes[:, 1], self["axes"][0])
        slip = self["slip"].reshape(2, 6) if "slip" in self.arrays else np.zeros((2, 6))
        slipped = ends + np.column_stack([slip[:, :3] @ self.axes, slip[:, 3]])
        at = np.clip(inner, 0, self.flexible)
        bubble = self._bubble(at, self.strains) + kink_motion(
            kinks_of(self.arrays, self.row), at / self.flexible, self.flexible
        )
        motion = slipped[0] + np.outer(at / self.flexible, slipped[1] - slipped[0])
        motion += np.column_stack([bubble[:, :3] @ self.axes, bubble[:, 3]])
        for end, in_zone in enumerate([inner < 0, inner > self.flexible * (1 + SAME_PLACE)]):
            motion[in_zone] = ends[end] + np.outer((inner - at)[in_zone], np.r_[rigid[end], 0.0])
        return motion  # type: ignore[no-any-return]

    def _bubble(self, at: Array, strains_at: Callable[[Array], Array]) -> Array:
        """Local u, v, w and twist from the straight line between the ends, by integrating the strains."""
        edges, points, weights = self._quadrature(at)
        strains = strains_at(points.ravel() + self.zones[0]).reshape(*points.shape, 6)
        strains = strains * weights[..., None]
        once, moment = (
            np.cumsum(np.r_[np.zeros((1, 6)), each.sum(axis=1)], axis=0)
            for each in (strains, strains * points[..., None])
        )
        twice = edges[:, None] * once - moment
        motion = once[:, :4] + np.column_stack([0 * edges, twice[:, 5], -twice[:, 4], 0 * edges])
        bubble: Array = motion[np.searchsorted(edges, at)] - np.outer(at / self.flexible, motion[-1])
        return bubble


class SampledSpan:
    """A user's element, whose own `get_section_forces` was sampled when the State was taken."""

    def __init__(self, arrays: GroupArrays, row: int) -> None:
        self.group, self.name = arrays.group, arrays.group.names[row]
        self.breaks, self.samples = arrays["sample_places"][row], arrays["sample_forces"][row]
        self.length = float(self.breaks[-1])
        # A spline is off by at most about half the fourth difference.
        moments = self.samples * np.repeat([self.length, 1.0], 3)
        limits = 0.02 * np.abs(moments).max(axis=0) + _SAMPLE_NOISE * np.abs(moments).max()
        self._is_smooth = bool((np.abs(np.diff(moments, 4, axis=0)) <= limits).all())

    def forces(self, x: Array, before: bool = False) -> Array:
        from scipy.interpolate import CubicSpline

        if (
            not self._is_smooth
            and np.abs(x[:, None] - self.breaks).min(axis=1).max() > END_TOLERANCE * self.length
        ):
            warn(
                f"The section forces of element {self.name!r} are kept at its tenth points, and these show a "
                "jump or a kink, so values between them are smeared. Ask the element's get_section_forces.",
                self.group,
            )
        return np.column_stack([CubicSpline(self.breaks, self.samples)(x), 0 * x])

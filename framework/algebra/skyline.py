"""The factorisation that runs inside the compiled step loop."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..kernels.holders import Holder
from ..kernels.special import subtract_products
from .assembly import Sparsity
from .elimination import Entries
from .solvers import band_order

# The side of a tile, whose rows are vectors to the processor.
_TILE = 8
# Beyond this many multiplications, an order by dissection is quicker.
_MOST_WORK = 1e9
# Without exchanges of rows the factors may grow, and lose as many digits. The matrix's diagonal is about 1.
_MOST_GROWTH = 1e4
_IS_LATER = np.triu(np.ones((_TILE, _TILE)), 1)


class Tiles(Holder):
    """A matrix or its factors, with all `entries` in one vector.

    A tile of `upper` is that of the matrix, and one of `lower` is transposed. So they are equal if the matrix
    is symmetric. Those on the diagonal are in both. `inverses` are those of the pivots.
    """

    def __init__(self, tiles: int, bands: int) -> None:
        self.entries = _aligned_zeros(2 * tiles * _TILE**2)
        self.lower, self.upper = self.entries.reshape(2, tiles, _TILE, _TILE)
        self.inverses = np.zeros((bands, _TILE))

    def get_asymmetry(self) -> float:
        return float(np.abs(self.lower - self.upper).max())

    def symmetrise(self) -> None:
        self.lower[:] = (self.lower + self.upper) / 2


def _aligned_zeros(size: int) -> Array:
    """No row of a tile then lies across two lines of the cache."""
    room = np.zeros(size + _TILE)
    start = -room.ctypes.data // room.itemsize % _TILE
    return room[start : start + size]


class Skyline(Holder):
    """Crout's factorisation A = L U, with a unit diagonal in U, in a narrow order and by tiles.

    Band i is a tile's height of rows, and as many columns. It has the tiles from `first[i]` to the diagonal,
    the j-th at `offsets[i] + j`. Equation e is row `rank[e]`; the rows that fill the last band are idle.
    """

    def __init__(self, sparsity: Sparsity) -> None:
        self.rank, bands = band_order(sparsity)[1].astype(np.int64), -(-sparsity.size // _TILE)
        self._rows, self._columns = self.rank[sparsity.rows], self.rank[sparsity.columns]
        self.first = np.arange(bands)
        np.minimum.at(
            self.first, self.rank // _TILE, np.minimum.reduceat(self._columns, sparsity.starts[:-1]) // _TILE
        )
        heights = np.arange(bands) - self.first + 1
        self.offsets, self._tiles = heights.cumsum() - heights - self.first, int(heights.sum())
        self.is_quick = bool(_TILE**3 * (heights @ heights) <= _MOST_WORK)
        self.work = np.zeros((bands, _TILE))
        self.vector, self.is_idle = (
            self.work.reshape(-1),
            (np.arange(self.work.size) >= sparsity.size).reshape(bands, -1),
        )

    def make_tiles(self) -> Tiles:
        return Tiles(self._tiles, len(self.first))

    def place(self, entries: Entries) -> Entries:
        """A map to the values on the sparsity, as one to the entries of tiles."""
        halves = []
        for half, (own, other) in enumerate([(self._rows, self._columns), (self._columns, self._rows)]):
            (band, across), (tile, along) = (
                divmod(own[entries.rows], _TILE),
                divmod(other[entries.rows], _TILE),
            )
            places = ((half * self._tiles + self.offsets[band] + tile) * _TILE + along) * _TILE + across
            halves.append([each[tile <= band] for each in (places, entries.columns, entries.values)])
        return Entries(*map(np.concatenate, zip(*halves)))

    def factorise(self, tiles: Tiles, is_symmetric: bool, shift: float, least_pivot: float) -> int:
        """In place, with `shift` added to the diagonal. Of a symmetric matrix it reads only `lower`.

        Returns the number of negative pivots, or -1 if the matrix needs exchanges of rows or is singular.
        """
        lower, upper, negative = tiles.lower, tiles.upper, 0
        for band in range(len(self.first)):
            first, at, growth = self.first[band], self.offsets[band], np.zeros(_TILE)
            for tile in range(first, band):
                self._eliminate(lower, upper, band, tile, np.ones(_TILE))
                if not is_symmetric:
                    self._eliminate(upper, lower, band, tile, tiles.inverses[tile])
                for k, inverse in enumerate(tiles.inverses[tile]):
                    left, above = lower[at + tile, k], upper[at + tile, k]
                    if is_symmetric:
                        above[:] = left
                    growth += abs(inverse) * (left * left + above * above)
                    above *= inverse
            subtract_products(lower[at + band], upper[at + first : at + band], lower[at + first : at + band])
            left, above = lower[at + band], upper[at + band]
            for k in range(_TILE):
                pivot = 1.0 if self.is_idle[band, k] else left[k, k] + shift
                if not (abs(pivot) >= least_pivot and growth[k] < _MOST_GROWTH):
                    return -1
                tiles.inverses[band, k], negative = 1 / pivot, negative + int(pivot < 0)
                left[k], above[k] = left[k] * _IS_LATER[k], left[:, k] * _IS_LATER[k] / pivot
                growth += left[k] * left[k] / abs(pivot) + above[k] * above[k] * abs(pivot)
                for row in range(k + 1, _TILE):
                    left[row] -= above[k, row] * left[k]
        return negative

    def _eliminate(self, own: Array, other: Array, band: int, tile: int, scales: Array) -> None:
        """Take from a tile what earlier equations have put there. Its rows still lack their `scales`."""
        start, at, there = max(self.first[band], self.first[tile]), self.offsets[band], self.offsets[tile]
        subtract_products(own[at + tile], other[there + start : there + tile], own[at + start : at + tile])
        block, diagonal = own[at + tile], other[there + tile]
        for row in range(1, _TILE):
            remainder = block[row].copy()
            for k in range(row):
                remainder -= diagonal[k, row] * scales[k] * block[k]
            block[row] = remainder

    def solve(self, tiles: Tiles, vector: Array) -> None:
        """In place, with the factors."""
        lower, upper, work = tiles.lower, tiles.upper, self.work
        work[-1] = 0.0
        for equation, row in enumerate(self.rank):
            self.vector[row] = vector[equation]
        for band in range(len(work)):
            at, remainder = self.offsets[band], work[band].copy()
            for tile in range(self.first[band], band):
                remainder -= work[tile] @ lower[at + tile]
            for k in range(_TILE):
                work[band, k] = remainder[k] * tiles.inverses[band, k]
                remainder -= work[band, k] * lower[at + band, k]
        for band in range(len(work) - 1, -1, -1):
            at, solved = self.offsets[band], work[band].copy()
            for k in range(_TILE - 2, -1, -1):
                solved[k] -= upper[at + band, k] @ solved
            work[band] = solved
            for tile in range(self.first[band], band):
                work[tile] -= upper[at + tile] @ solved
        vector[:] = self.vector[self.rank]

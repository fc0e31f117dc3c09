"""Left-looking supernodal factorisation of symmetric matrices. Source: Ng and Peyton (1993), SISC 14."""

from __future__ import annotations

import ctypes
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from numba.extending import get_cython_function_address
from scipy.linalg import eigh, lapack

from ..base.arrays import Array, ranges
from ..base.many_objects import collector_paused
from ..base.threads import one_thread
from ..kernels.workers import thread_count
from .assembly import Sparsity
from .cached_jit import cached_jit, helper
from .dissection import Dissection
from .factors import Factors

# Wider panels waste work on their upper triangles, and narrower ones make BLAS slow.
_WIDEST = 384
# A factor with fewer entries gains nothing from more threads.
_LARGE = 1_000_000

# SciPy's own wrapper holds the GIL, which would keep the other threads waiting.
_dtrsm = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(
    get_cython_function_address("scipy.linalg.cython_blas", "dtrsm")
)


class Panels(NamedTuple):
    """The factor's columns, in groups that share their rows. Unknowns are numbered in their new order.

    Panel i has the columns from `columns[i]`, its `rows` from `row_starts[i]`, its own columns first, and
    its dense entries, row by row, from `places[i]`. Each ends where the next begins.
    """

    columns: Array
    rows: Array
    row_starts: Array
    places: Array


class Triangle(NamedTuple):
    """The factor L of L diag(signs) L^T. In an indefinite panel, the square top holds its own inverse."""

    entries: Array
    signs: Array
    is_definite: Array


class Supernodal:
    """Each panel takes the updates of earlier ones in a fixed order, so threads never change a result."""

    def __init__(self, sparsity: Sparsity) -> None:
        self.sparsity, dissection = sparsity, Dissection(sparsity)
        self.order, self.rank = dissection.order, np.argsort(dissection.order)
        self.panels = _panels_of(dissection)
        self.updates = _updates_of(self.panels)

    def __call__(self, values: Array) -> Factors:
        sparsity, panels, count = self.sparsity, self.panels, len(self.updates)
        factor = Triangle(np.zeros(panels.places[-1]), np.ones(sparsity.size), np.ones(count, bool))
        matrix = (sparsity.starts, sparsity.columns, values, self.order, self.rank)
        tasks: list[Future[float]] = []

        def factorise(panel: int) -> float:
            updates, taken = self.updates[panel], 0
            block = _fill(panels, factor, panel, *matrix)
            for number, source in enumerate(updates[:, 0].tolist()):
                if not tasks[source].done():
                    _update(panels, factor, panel, updates[taken:number])
                    taken = number
                tasks[source].result()
            _update(panels, factor, panel, updates[taken:])
            least, signs = _eliminate(block)
            if signs is not None:
                factor.is_definite[panel] = False
                factor.signs[panels.columns[panel] : panels.columns[panel + 1]] = signs
            return least

        def solve(forces: Array) -> Array:
            x = np.ascontiguousarray(forces[self.order], float)
            if x.size:
                _substitute(panels, factor, x)
            solution: Array = x[self.rank]
            return solution

        with one_thread(), collector_paused():
            pool = ThreadPoolExecutor(thread_count() if len(factor.entries) > _LARGE else 1)
            try:
                for panel in range(count):
                    tasks.append(pool.submit(factorise, panel))
                wait(tasks, return_when=FIRST_EXCEPTION)
                smallest = min(task.result() for task in tasks)
            finally:
                pool.shutdown(cancel_futures=True)
        return Factors(solve, smallest, int((factor.signs < 0).sum()))


def _panels_of(dissection: Dissection) -> Panels:
    """Each of the dissection's parts is cut into panels of like width."""
    sizes, part_of = dissection.sizes, dissection.part_of
    offsets, totals = np.cumsum(sizes) - sizes, np.bincount(part_of, sizes).astype(int)
    within = offsets - (np.cumsum(totals) - totals)[part_of]
    piece = within * -(-totals // _WIDEST)[part_of] // totals[part_of]
    is_first = (np.diff(part_of, prepend=-1) != 0) | (np.diff(piece, prepend=-1) != 0)
    bounds = np.append(np.flatnonzero(is_first), len(sizes))
    vertices, starts = _reach(dissection.starts, dissection.neighbours, bounds, np.cumsum(is_first) - 1)
    columns = np.append(offsets, sizes.sum())[bounds]
    row_starts = np.append(0, np.cumsum(sizes[vertices]))[starts]
    places = np.append(0, np.cumsum(np.diff(columns) * np.diff(row_starts)))
    return Panels(columns, ranges(offsets[vertices], sizes[vertices]), row_starts, places)


@cached_jit
def _reach(starts: Array, neighbours: Array, bounds: Array, panel_of: Array) -> tuple[Array, Array]:
    """Each panel's vertices with the later ones that its elimination couples, and where each starts."""
    count = len(bounds) - 1
    reached, firsts = np.empty(len(panel_of), np.int64), np.zeros(count + 1, np.int64)
    seen_by, last_child, sibling = np.full(len(panel_of), -1), np.full(count, -1), np.full(count, -1)
    for panel in range(count):
        low, high, end = bounds[panel], bounds[panel + 1], firsts[panel]
        if end + len(panel_of) > len(reached):
            reached = np.concatenate((reached, reached))
        candidates, child = neighbours[starts[low] : starts[high]], last_child[panel]
        while True:
            for vertex in candidates:
                if vertex >= low and seen_by[vertex] != panel:
                    reached[end], seen_by[vertex], end = vertex, panel, end + 1
            if child < 0:
                break
            candidates, child = reached[firsts[child] : firsts[child + 1]], sibling[child]
        reached[firsts[panel] : end].sort()
        firsts[panel + 1] = end
        if end - firsts[panel] > high - low:
            parent = panel_of[reached[firsts[panel] + high - low]]
            sibling[panel], last_child[parent] = last_child[parent], panel
    return reached[: firsts[count]], firsts


def _updates_of(panels: Panels) -> list[Array]:
    """For each panel, a table of the earlier ones that update it, with their span of rows in its columns."""
    numbers = np.arange(len(panels.columns) - 1)
    source = np.repeat(numbers, np.diff(panels.row_starts))
    target = np.repeat(numbers, np.diff(panels.columns))[panels.rows]
    firsts = np.flatnonzero(np.diff(source * len(numbers) + target, prepend=-1))
    source, target, ends = source[firsts], target[firsts], np.append(firsts[1:], len(panels.rows))
    table = np.column_stack([source, firsts - panels.row_starts[source], ends - panels.row_starts[source]])
    chosen = np.flatnonzero(source != target)
    chosen = chosen[np.argsort(target[chosen], kind="stable")]
    return np.split(table[chosen], np.searchsorted(target[chosen], numbers[1:]))


@helper
def _panel(panels: Panels, factor: Triangle, panel: int) -> tuple[Array, Array]:
    """Its rows and its entries."""
    rows = panels.rows[panels.row_starts[panel] : panels.row_starts[panel + 1]]
    entries = factor.entries[panels.places[panel] : panels.places[panel + 1]]
    return rows, entries.reshape(len(rows), len(entries) // len(rows))


@helper
def _positions(rows: Array, size: int) -> Array:
    """The inverse of `rows`, defined only for them."""
    positions = np.empty(size, np.int64)
    for i, row in enumerate(rows):
        positions[row] = i
    return positions


@cached_jit
def _fill(
    panels: Panels,
    factor: Triangle,
    panel: int,
    starts: Array,
    columns: Array,
    values: Array,
    order: Array,
    rank: Array,
) -> Array:
    """The panel, with the matrix's own entries."""
    rows, block = _panel(panels, factor, panel)
    positions = _positions(rows, len(order))
    for j, own in enumerate(rows[: block.shape[1]]):
        for entry in range(starts[order[own]], starts[order[own] + 1]):
            row = rank[columns[entry]]
            if row >= own:
                block[positions[row], j] = values[entry]
    return block


@cached_jit
def _update(panels: Panels, factor: Triangle, panel: int, updates: Array) -> None:
    rows, block = _panel(panels, factor, panel)
    positions, scratch = _positions(rows, len(factor.signs)), np.empty(block.size)
    columns = np.empty(block.shape[1], np.uint64)
    for number in range(len(updates)):
        source, first, end = updates[number, 0], updates[number, 1], updates[number, 2]
        reached, earlier = _panel(panels, factor, source)
        left, right = earlier[first:], earlier[first:end]
        if not factor.is_definite[source]:
            right = right * factor.signs[panels.columns[source] : panels.columns[source + 1]]
        product = scratch[: len(left) * len(right)].reshape(len(left), len(right))
        np.dot(left, right.T, product)
        for j in range(len(right)):
            columns[j] = positions[reached[first + j]]
        is_run = reached[end - 1] - reached[first] == len(right) - 1
        for i in range(len(left)):
            row, count = positions[reached[first + i]], min(i + 1, len(right))
            if is_run:
                target, change = block[row, columns[0] :], product[i]
                for j in range(count):
                    target[j] -= change[j]
            else:
                for j in range(count):
                    block[row, columns[j]] -= product[i, j]


def _eliminate(block: Array) -> tuple[float, Array | None]:
    """In place. Returns the smallest pivot, and the pivots' signs unless all are positive."""
    top, below = block[: block.shape[1]], block[block.shape[1] :]
    root, failed = lapack.dpotrf(top, lower=1)
    if not failed:
        top[...] = root
        _divide(below, top)
        return root.diagonal().min() ** 2, None
    sizes, directions = eigh(top, driver="evd", check_finite=False)
    if not np.abs(sizes).min() > 0:
        raise np.linalg.LinAlgError("singular matrix")
    top[...] = (directions / np.sqrt(np.abs(sizes))).T
    below[...] = below @ top.T * np.sign(sizes)
    return np.abs(sizes).min(), np.sign(sizes)


def _divide(below: Array, root: Array) -> None:
    """B := B L^-T. To BLAS, which reads by columns, both are transposed."""
    height, size = (ctypes.byref(ctypes.c_int(each)) for each in below.shape)
    one = ctypes.byref(ctypes.c_double(1.0))
    _dtrsm(b"L", b"U", b"T", b"N", size, height, one, root.ctypes.data, size, below.ctypes.data, size)


@cached_jit
def _substitute(panels: Panels, factor: Triangle, x: Array) -> None:
    """Forwards and backwards, in place, for a vector or a column for each case."""
    count = len(factor.is_definite)
    for panel in range(count):
        rows, block = _panel(panels, factor, panel)
        size = block.shape[1]
        own = x[rows[0] : rows[0] + size]
        if factor.is_definite[panel]:
            for i in range(size):
                own[i] = (own[i] - block[i, :i] @ own[:i]) / block[i, i]
        else:
            _assign(own, block[:size] @ own)
        for i, change in enumerate(block[size:] @ own):
            x[rows[size + i]] -= change
    for panel in range(count - 1, -1, -1):
        rows, block = _panel(panels, factor, panel)
        size = block.shape[1]
        own = x[rows[0] : rows[0] + size]
        for i, change in enumerate(block[size:].T @ x[rows[size:]]):
            own[i] = factor.signs[rows[i]] * own[i] - change
        if factor.is_definite[panel]:
            upper = block[:size].T.copy()
            for i in range(size - 1, -1, -1):
                own[i] = (own[i] - upper[i, i + 1 :] @ own[i + 1 :]) / upper[i, i]
        else:
            _assign(own, block[:size].T @ own)


@helper
def _assign(target: Array, source: Array) -> None:
    """As `target[:] = source`, which takes seconds to compile."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]

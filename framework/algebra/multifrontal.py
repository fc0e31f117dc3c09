"""Multifrontal factorisation of symmetric matrices. Source: Liu (1992), SIAM Review 34."""

from __future__ import annotations

from contextlib import nullcontext
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, eigh, lapack

from ..base.arrays import Array, ranges
from ..base.threads import all_threads
from ..kernels.jit import kernel
from .assembly import Sparsity
from .dissection import dissect
from .factors import Factors

# From about this many operations on, a front gains from more threads.
_LARGE = 5e7


class Front(NamedTuple):
    """The unknowns `start:stop` of the new order, and the later ones that their elimination couples."""

    start: int
    stop: int
    border: Array
    children: list[int]
    place: int
    """Where its update waits in the workspace until its parent takes it."""


class Block(NamedTuple):
    """A front's pivots are root root^T, or, with `signs`, the inverse of root diag(signs) root^T."""

    root: Array
    below: Array
    signs: Array | None


@kernel
def _add_entries(
    starts: Array, columns: Array, values: Array, own: Array, local: Array, pivots: Array, below: Array
) -> None:
    for j in range(len(own)):
        for entry in range(starts[own[j]], starts[own[j] + 1]):
            i = local[columns[entry]]
            if i >= len(own):
                below[j, i - len(own)] = values[entry]
            elif i >= j:
                pivots[j, i] = values[entry]


@kernel
def _add_update(child: Array, local: Array, pivots: Array, below: Array, update: Array) -> None:
    size = len(pivots)
    split = int(np.searchsorted(local, size))
    inner, outer = local[:split].astype(np.uint64), (local[split:] - size).astype(np.uint64)
    for j in range(len(local)):
        for i in range(j, split):
            pivots[inner[j], inner[i]] += child[j, i]
        first = max(j, split)
        target = below[inner[j]] if j < split else update[outer[j - split]]
        source, places = child[j, first:], outer[first - split :]
        for i in range(len(source)):
            target[places[i]] += source[i]


@kernel
def _clear_lower(update: Array) -> None:
    for j in range(len(update)):
        update[j, j:] = 0.0


class Multifrontal:
    """Dense fronts on a nested dissection. Arrays are C-ordered, so that their transposes suit LAPACK."""

    def __init__(self, sparsity: Sparsity) -> None:
        self.sparsity = sparsity
        vertex_of, graph = _compressed(sparsity)
        sizes = np.bincount(vertex_of)
        front_of, parents = dissect(graph.indptr.astype(np.int64), graph.indices.astype(np.int64), sizes)
        last = len(parents) - 1
        front_of, parents = last - front_of, np.where(parents < 0, -1, last - parents)[::-1]
        vertices = np.argsort(front_of, kind="stable")
        self.order = np.argsort(np.argsort(vertices)[vertex_of], kind="stable")
        self.fronts: list[Front] = []
        self._tree = (graph[vertices][:, vertices], sizes[vertices], np.bincount(front_of), parents.tolist())

    def _plan(self, graph: sparse.csr_array, sizes: Array, counts: Array, parents: list[int]) -> None:
        """Updates wait on two stacks, for the even depths and the odd, so that memory is reused."""
        offsets, bounds = np.r_[0, np.cumsum(sizes)], np.r_[0, np.cumsum(counts)].tolist()
        side, children = [0] * len(parents), [[] for _ in parents]  # type: ignore[var-annotated]
        for number, parent in reversed(list(enumerate(parents))):
            if parent >= 0:
                side[number] = 1 - side[parent]
                children[parent].append(number)
        borders: list[Array] = []
        tops, self.workspace = [0, 0], [0, 0]
        for number, (low, high) in enumerate(pairwise(bounds)):
            reached = [
                graph.indices[graph.indptr[low] : graph.indptr[high]],
                *(borders[c] for c in children[number]),
            ]
            joined = np.concatenate(reached)
            borders.append(np.unique(joined[joined >= high]))
            border, own = ranges(offsets[borders[-1]], sizes[borders[-1]]), side[number]
            self.fronts.append(
                Front(int(offsets[low]), int(offsets[high]), border, children[number], tops[own])
            )
            tops[own] += len(border) ** 2
            tops[1 - own] -= sum(len(self.fronts[child].border) ** 2 for child in children[number])
            self.workspace[own] = max(self.workspace[own], tops[own])
        self.side = side

    def __call__(self, values: Array) -> Factors:
        if not self.fronts:  # another solver may want only the order
            self._plan(*self._tree)
        stacks = [np.empty(size) for size in self.workspace]
        storage = np.zeros(sum((f.stop - f.start) * (f.stop - f.start + len(f.border)) for f in self.fronts))
        local, blocks, used, smallest = np.full(self.sparsity.size, -1), [], 0, np.inf

        def update_of(number: int) -> Array:
            place, width = self.fronts[number].place, len(self.fronts[number].border)
            return stacks[self.side[number]][place : place + width**2].reshape(width, width)

        for number, front in enumerate(self.fronts):
            size, width = front.stop - front.start, len(front.border)
            pivots = storage[used : (used := used + size * size)].reshape(size, size)
            below = storage[used : (used := used + size * width)].reshape(size, width)
            own, update = self.order[front.start : front.stop], update_of(number)
            local[own], local[self.order[front.border]] = np.arange(size), size + np.arange(width)
            _clear_lower(update)
            _add_entries(self.sparsity.starts, self.sparsity.columns, values, own, local, pivots, below)
            for child in front.children:
                _add_update(
                    update_of(child), local[self.order[self.fronts[child].border]], pivots, below, update
                )
            local[own] = -1
            with all_threads() if size * (size + width) ** 2 > _LARGE else nullcontext():
                block, least = _eliminate(pivots.T, below.T, update.T)
            blocks.append(block)
            smallest = min(smallest, least)
        negative = sum(int((block.signs < 0).sum()) for block in blocks if block.signs is not None)
        return Factors(lambda forces: self._solve(blocks, forces), smallest, negative)

    def _solve(self, blocks: list[Block], forces: Array) -> Array:
        x = np.array(forces[self.order], float).reshape(len(forces), -1)
        for (start, stop, border, *_), (root, below, signs) in zip(self.fronts, blocks):
            own = (
                lapack.dtrtrs(root, x[start:stop], lower=1)[0]
                if signs is None
                else signs * (root.T @ x[start:stop])
            )
            x[start:stop] = own
            x[border] -= below @ own
        for (start, stop, border, *_), (root, below, signs) in zip(reversed(self.fronts), reversed(blocks)):
            taken = below.T @ x[border]
            if signs is None:
                x[start:stop] = lapack.dtrtrs(root, x[start:stop] - taken, lower=1, trans=1)[0]
            else:
                x[start:stop] = root @ (x[start:stop] - signs * taken)
        solution = np.empty_like(x)
        solution[self.order] = x
        return solution.reshape(forces.shape)


def _compressed(sparsity: Sparsity) -> tuple[Array, sparse.csr_array]:
    """Unknowns with the same neighbours, such as those of a node, become one vertex."""
    marks = np.random.default_rng(0).integers(0, 2**63, sparsity.size, np.uint64)
    sums = np.add.reduceat(marks[sparsity.columns], sparsity.starts[:-1])
    _, first, vertex_of = np.unique(sums, return_index=True, return_inverse=True)
    counts = np.diff(sparsity.starts)[first]
    neighbours = vertex_of[sparsity.columns[ranges(sparsity.starts[first], counts)]]
    graph = sparse.csr_array(
        (np.ones(len(neighbours), bool), neighbours, np.r_[0, np.cumsum(counts)]), (len(first),) * 2
    )
    graph.sum_duplicates()
    return vertex_of, graph


def _eliminate(pivots: Array, below: Array, update: Array) -> tuple[Block, float]:
    """In place, on lower triangles. Returns the block and its smallest pivot."""
    root, failed = lapack.dpotrf(pivots, lower=1)
    if not failed:
        pivots[...] = root
        if len(below):
            blas.dtrsm(1.0, pivots, below, side=1, lower=1, trans_a=1, overwrite_b=1)
            blas.dsyrk(-1.0, below, 1.0, update, lower=1, overwrite_c=1)
        return Block(pivots, below, None), root.diagonal().min() ** 2
    sizes, directions = eigh(pivots, driver="evd", check_finite=False)
    if not np.abs(sizes).min() > 0:
        raise np.linalg.LinAlgError("singular matrix")
    pivots[...] = directions / np.sqrt(np.abs(sizes))
    below[...] = below @ pivots
    update[...] = np.tril(update) - below * np.sign(sizes) @ below.T
    return Block(pivots, below, np.sign(sizes)[:, None]), np.abs(sizes).min()

"""Nested dissection of a graph by level sets. Source: George and Liu (1978), SIAM J. Numer. Anal. 15."""

import numpy as np
from scipy import sparse

from ..base.arrays import Array, ranges
from .assembly import Sparsity
from .cached_jit import cached_jit, helper

# Parts up to this many unknowns are cheaper whole than cut.
_LEAF = 120


class Dissection:
    """An order of the unknowns that keeps a factor sparse: the leaves first, and the first cut last.

    Unknowns with the same neighbours, such as those of a node, are one vertex. In the new order, vertex i
    has `sizes[i]` unknowns, lies in the leaf or cut `part_of[i]`, and has its `neighbours`, itself among
    them, from `starts[i]`.
    """

    def __init__(self, sparsity: Sparsity) -> None:
        vertex_of, starts, neighbours = _compressed(sparsity)
        sizes = np.bincount(vertex_of)
        part_of, depths = _dissect(starts, neighbours, sizes)
        # Parts of one depth are independent, so side by side they keep several threads busy.
        part_of = np.argsort(np.argsort(-depths, kind="stable"))[part_of]
        vertices = np.argsort(part_of, kind="stable")
        rank, counts = np.argsort(vertices), np.diff(starts)[vertices]
        self.order = np.argsort(rank[vertex_of], kind="stable")
        self.sizes, self.part_of = sizes[vertices], part_of[vertices]
        self.starts = np.append(0, np.cumsum(counts))
        self.neighbours = rank[neighbours[ranges(starts[vertices], counts)]]


def _compressed(sparsity: Sparsity) -> tuple[Array, Array, Array]:
    """Each unknown's vertex, and the graph of the vertices."""
    marks = np.random.default_rng(0).integers(0, 2**63, sparsity.size, np.uint64)
    sums = np.add.reduceat(marks[sparsity.columns], sparsity.starts[:-1])
    _, first, vertex_of = np.unique(sums, return_index=True, return_inverse=True)
    counts = np.diff(sparsity.starts)[first]
    neighbours = vertex_of[sparsity.columns[ranges(sparsity.starts[first], counts)]]
    graph = sparse.csr_array(
        (np.ones(len(neighbours), bool), neighbours, np.r_[0, np.cumsum(counts)]), (len(first),) * 2
    )
    graph.sum_duplicates()
    return vertex_of, graph.indptr.astype(np.int64), graph.indices.astype(np.int64)


@helper
def _search(starts: Array, neighbours: Array, is_placed: Array, root: int, level: Array, queue: Array) -> int:
    """Breadth first through what is not yet placed. Fills `queue` and `level`, and returns the count."""
    queue[0], level[root], count = root, 0, 1
    for head in range(len(queue)):
        if head == count:
            break
        vertex = queue[head]
        for other in neighbours[starts[vertex] : starts[vertex + 1]]:
            if level[other] < 0 and not is_placed[other]:
                queue[count], level[other] = other, level[vertex] + 1
                count += 1
    return count


@helper
def _leads_on(starts: Array, neighbours: Array, level: Array, vertex: int) -> bool:
    found = False
    for other in neighbours[starts[vertex] : starts[vertex + 1]]:
        found |= level[other] > level[vertex]
    return found


@helper
def _best_level(
    starts: Array, neighbours: Array, sizes: Array, level: Array, part: Array
) -> tuple[float, int]:
    """The level that cuts fewest unknowns for the balance that it leaves, with that measure."""
    cut, held, total = np.zeros(len(part)), np.zeros(len(part)), 0.0
    for vertex in part:
        total += sizes[vertex]
        held[level[vertex]] += sizes[vertex]
        cut[level[vertex]] += sizes[vertex] * _leads_on(starts, neighbours, level, vertex)
    best, chosen, below = np.inf, -1, held[0]
    for depth in range(1, level[part[-1]]):
        below += held[depth]
        measure = cut[depth] / ((below - cut[depth]) * (total - below))
        if measure < best:
            best, chosen = measure, depth
    return best, chosen


@cached_jit
def _dissect(starts: Array, neighbours: Array, sizes: Array) -> tuple[Array, Array]:
    """Each vertex's front, which is a cut or a leaf, and each front's depth in the tree of cuts."""
    count = len(sizes)
    is_placed, level, queue = np.zeros(count, np.bool_), np.full(count, -1), np.empty(count, np.int64)
    front_of, depths, fronts = np.empty(count, np.int64), np.zeros(count + 1, np.int64), 0
    # Cuts leave many crumbs. Those under one parent share a leaf, up to its size.
    open_leaf, room = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    waiting = [(vertex, -1) for vertex in range(count)]
    while waiting:
        root, parent = waiting.pop()
        if is_placed[root]:
            continue
        best, best_root, chosen = np.inf, root, -1
        for attempt in range(6):
            part = queue[: _search(starts, neighbours, is_placed, root, level, queue)]
            is_leaf = attempt == 0 and sizes[part].sum() <= _LEAF
            measure, depth = _best_level(starts, neighbours, sizes, level, part)
            if measure < best and not is_leaf:
                best, best_root, chosen = measure, root, depth
            root = part[len(part) // 2] if attempt == 2 else part[-1]
            for vertex in part:
                level[vertex] = -1
            if is_leaf:
                break
        part = queue[: _search(starts, neighbours, is_placed, best_root, level, queue)]
        front, size = fronts, sizes[part].sum()
        if chosen < 0 and size <= room[parent]:
            front, room[parent] = open_leaf[parent], room[parent] - size
        else:
            depths[front], fronts = depths[parent] + 1, fronts + 1
            if chosen < 0:
                open_leaf[parent], room[parent] = front, _LEAF - size
        for vertex in part:
            if chosen < 0 or (level[vertex] == chosen and _leads_on(starts, neighbours, level, vertex)):
                is_placed[vertex], front_of[vertex] = True, front
            else:
                waiting.append((vertex, front))
        for vertex in part:
            level[vertex] = -1
    return front_of, depths[:fronts]

"""Intel's PARDISO, through the extra `pypardiso`."""

from __future__ import annotations

import copy
import weakref
from typing import Any

import numpy as np
from pypardiso.pardiso_wrapper import PyPardisoError, PyPardisoSolver
from scipy import sparse

from ..base.arrays import Array
from .assembly import Sparsity
from .factors import Factors

_POSITIVE_DEFINITE, _UNSYMMETRIC = 2, 11
_OWN_SETTINGS, _OWN_ORDER, _PERTURBED_PIVOTS = 1, 5, 14
# Each new solver would search the disk for the library, so solvers are copies of this one.
_UNUSED = PyPardisoSolver()


def _upper_or_whole(sparsity: Sparsity, values: Array, symmetric: bool) -> Any:
    kept = sparsity.rows <= sparsity.columns if symmetric else slice(None)
    starts = np.searchsorted(sparsity.rows[kept], np.arange(sparsity.size + 1)).astype(np.int32)
    return sparse.csr_matrix(
        (values[kept], sparsity.columns[kept].astype(np.int32), starts), (sparsity.size,) * 2
    )


def pardiso_factors(sparsity: Sparsity, values: Array, order: Array | None) -> Factors | None:
    """Cholesky in the given `order`, or LU for an unsymmetric matrix, which has none.

    PARDISO would perturb small pivots and so hide a mechanism. For such a matrix the answer is None.
    """
    symmetric = order is not None
    matrix = _upper_or_whole(sparsity, values, symmetric)
    solver = copy.copy(_UNUSED)
    solver.pt, solver.iparm = _UNUSED.pt.copy(), _UNUSED.iparm.copy()
    solver.set_matrix_type(_POSITIVE_DEFINITE if symmetric else _UNSYMMETRIC)
    if order is not None:  # on frames, its own ordering takes as long as the factorisation and gains nothing
        solver.perm = (order + 1).astype(np.int32)
        solver.set_iparm(_OWN_SETTINGS, 1)
        solver.set_iparm(_OWN_ORDER, 1)

    def solve(forces: Array) -> Array:
        return solver.solve(matrix, np.asfortranarray(forces, float))  # type: ignore[no-any-return]

    weakref.finalize(solve, solver.free_memory, everything=True)
    try:
        solver.factorize(matrix)
    except PyPardisoError:
        return None
    if solver.get_iparm(_PERTURBED_PIVOTS):
        return None
    # It does not tell its pivots, but a tiny one shows in the solution for any load.
    load = np.random.default_rng(0).standard_normal(sparsity.size)
    return Factors(solve, 1 / float(np.linalg.norm(solve(load))), 0 if symmetric else None)

"""Intel's PARDISO, through the extra `pypardiso`."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from pypardiso.pardiso_wrapper import PyPardisoError, PyPardisoSolver
from scipy import sparse

from .arrays import Array
from .assembly import Sparsity
from .solvers import Factors

_POSITIVE_DEFINITE, _UNSYMMETRIC = 2, 11
_PERTURBED_PIVOTS = 14


def _upper_or_whole(sparsity: Sparsity, values: Array, symmetric: bool) -> Any:
    kept = sparsity.rows <= sparsity.columns if symmetric else slice(None)
    starts = np.searchsorted(sparsity.rows[kept], np.arange(sparsity.size + 1)).astype(np.int32)
    return sparse.csr_matrix(
        (values[kept], sparsity.columns[kept].astype(np.int32), starts), (sparsity.size,) * 2
    )


def pardiso_factors(
    sparsity: Sparsity, values: Array, symmetric: bool, otherwise: Callable[[], Factors]
) -> Factors:
    """PARDISO would perturb small pivots and so hide a mechanism. Such matrices go to `otherwise`."""
    matrix, solver = (
        _upper_or_whole(sparsity, values, symmetric),
        PyPardisoSolver(_POSITIVE_DEFINITE if symmetric else _UNSYMMETRIC),
    )

    def solve(forces: Array) -> Array:
        return solver.solve(matrix, np.asfortranarray(forces, float))  # type: ignore[no-any-return]

    weakref.finalize(solve, solver.free_memory, everything=True)
    try:
        solver.factorize(matrix)
    except PyPardisoError:
        return otherwise()
    if solver.get_iparm(_PERTURBED_PIVOTS):
        return otherwise()
    # It does not tell its pivots, but a tiny one shows in the solution for any load.
    probe = np.random.default_rng(0).standard_normal(sparsity.size)
    return Factors(solve, 1 / float(np.linalg.norm(solve(probe))), 0 if symmetric else None)

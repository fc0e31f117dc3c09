"""The geometric stiffness of rigid links and diaphragms, which carry forces on arms."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...framework.base.arrays import Array, skew
from ...framework.model.constraints import RigidDiaphragm, RigidLink
from ...framework.structure.equations import Equations

# This share of its diagonal keeps the normal matrix regular where constraints repeat one another.
_REGULARISATION = 1e-12


def _constraint_forces(equations: Equations, unbalance: Array) -> Array:
    """The multiplier of each constraint equation. Redundant equations share their force."""
    terms = [(row, slot, c) for row, each in enumerate(equations.constraints) for slot, c in each.terms]
    rows, slots, coefficients = map(np.array, zip(*terms))
    scaled = coefficients * (equations.weights * ~equations.supported)[slots]
    matrix = sparse.csr_array((scaled, (rows, slots)), (len(equations.constraints), equations.size))
    normal = matrix @ matrix.T
    padding = sparse.diags_array(np.where(normal.diagonal() > 0, _REGULARISATION * normal.diagonal(), 1.0))
    return np.atleast_1d(spsolve((normal + padding).tocsc(), matrix @ (unbalance * equations.weights)))


def link_stiffness(equations: Equations, unbalance: Array) -> Array:
    """`unbalance` is what the constraints and supports carry, on each slot."""
    full, points = equations.assembly.full, equations.coordinates
    values, kinds = np.zeros(len(full.rows)), (RigidLink, RigidDiaphragm)
    if not any(isinstance(each.owner, kinds) for each in equations.constraints):
        return values
    leaders, blocks = [], []
    for equation, size in zip(equations.constraints, _constraint_forces(equations, unbalance)):
        link, slot = equation.owner, equation.terms[0][0]
        if isinstance(link, kinds) and equations.is_translation[slot]:
            arm = points[equations.node_of[slot]] - points[link.leader.row]
            block = -size * skew(np.eye(3)[equations.column_of[slot]]) @ skew(arm)
            if isinstance(link, RigidDiaphragm):
                block *= np.diag([axis == link.normal for axis in "xyz"])
            leaders.append(link.leader.row)
            blocks.append((block + block.T) / 2)
    turning = equations.slots[leaders, 3:6]
    rows, columns = np.broadcast_arrays(turning[:, :, None], turning[:, None])
    exists = (rows >= 0) & (columns >= 0)
    np.add.at(values, full.find(rows[exists], columns[exists]), np.array(blocks)[exists])
    return values

"""The assembled matrices and vectors of a model, for work of one's own."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.validation import as_instance
from ...framework.domain import Domain
from ...framework.element.node import NodeLike
from ...framework.model.loads import Loads
from ...framework.structure.pattern import Pattern


class GlobalMatrices:
    """K, M and load vectors of a domain as it stands, as SciPy CSR arrays and NumPy vectors.

    They run over the free DOFs, with supports and constraints eliminated; with `free=False`, over all
    DOFs. `stiffness` is the committed tangent. `rows` maps (node name, DOF) to a row.
    """

    def __init__(self, domain: Domain, free: bool = True) -> None:
        self._structure = as_instance(domain, "domain", Domain).structure
        self._structure.check_tangent(self)
        self._equations = equations = self._structure.equations
        self._free = as_instance(free, "free", bool)
        self._slots = equations.elimination.free if free else equations.slots[equations.slots >= 0]
        layout = equations.layout
        places = zip(equations.node_of[self._slots].tolist(), equations.column_of[self._slots].tolist())
        self.rows = {(layout.node_names[n], layout.dof_names[d]): row for row, (n, d) in enumerate(places)}
        self._initial = self._structure.get_tangent("initial")
        self.initial_stiffness = self._matrix(self._initial)
        self.stiffness = self._matrix(self._structure.get_tangent())
        self.mass = self._matrix(self._structure.get_mass())

    def _matrix(self, values: Array) -> sparse.csr_array:
        assembly = self._equations.assembly
        if self._free:
            return assembly.reduced.matrix(assembly.reduce(values)).copy()
        return assembly.full.matrix(values)[self._slots][:, self._slots]

    def row(self, node: NodeLike, dof: str) -> int:
        found = np.flatnonzero(self._slots == self._equations.slot(node, dof))
        if not len(found):
            raise ModelError(f"{dof} of {node} is held or constrained, so it has a row only with free=False.")
        return int(found[0])

    def load_vector(self, loads: Loads) -> Array:
        """The f of `initial_stiffness` u = f. Prescribed displacements enter it only over the free DOFs."""
        equations, pattern = self._equations, Pattern(self._structure.domain, loads)
        if equations is not self._structure.equations:
            raise ModelError("The model has changed since these matrices were made. Make new ones.")
        forces = pattern.get_arrays(equations).get_equivalent_forces(self._structure, "initial")
        settlement = pattern.get_settlement(equations)
        if settlement is not None and not self._free:
            raise ModelError("Over all DOFs, a prescribed displacement is no load. Use free=True.")
        if settlement is not None:
            forces = forces - equations.assembly.full.times(self._initial, settlement)
        vector: Array = equations.elimination.reduce(forces) if self._free else forces[self._slots]
        return vector

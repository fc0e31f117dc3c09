"""Member loads as the few numbers that the kernels of a stack read."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...framework.base.arrays import Array
from ...framework.kernels.holders import Columns


def flattened(terms: Mapping[str, Array]) -> Array:
    return np.concatenate([each.reshape(len(each), -1) for each in terms.values()], axis=1)


class LoadTerms(Columns):
    """A row of `values` an element, of which each term is a named part. `like` gives their shapes.

    A derivative along these loads takes the initial stiffness in the rows that are marked `is_elastic`.
    """

    def __init__(self, like: Mapping[str, Array]) -> None:
        values = np.zeros_like(flattened(like))
        shapes = {name: each.shape for name, each in like.items()}
        super().__init__(
            size=len(values), values=values, is_elastic=np.zeros(len(values), bool), shapes=shapes
        )
        self._name_parts()

    def _name_parts(self) -> None:
        start = 0
        for name, shape in self.shapes.items():
            end = start + int(np.prod(shape[1:]))
            setattr(self, name, self.values[:, start:end].reshape(shape))
            start = end

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._name_parts()  # a copy of a view is no view

"""A factorised matrix."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array


class Factors(NamedTuple):
    """`solve` takes one right-hand side or a column for each. The rest is told where it is known."""

    solve: Callable[[Array], Array]
    smallest_pivot: float = np.inf
    negative_pivots: int | None = None


Factoriser = Callable[[Array, bool], Factors]

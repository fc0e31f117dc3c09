"""Elasticity with two moduli."""

import attrs

from ...framework.base.validation import finite
from ...framework.material.law import MaterialLaw


@attrs.define
class Bimodular(MaterialLaw):
    """stress = E strain in tension, and E_compression strain in compression.

    Either modulus may be zero or negative. At zero strain the tangent is the greater one.
    """

    E: float = attrs.field(validator=finite)
    E_compression: float = attrs.field(validator=finite)

    def respond(self, strain: float) -> tuple[float, float]:
        if strain == 0:
            return 0.0, max(self.E, self.E_compression)
        modulus = self.E if strain > 0 else self.E_compression
        return modulus * strain, modulus

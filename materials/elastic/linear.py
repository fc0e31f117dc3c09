"""The linear law."""

import attrs

from ...framework.base.validation import positive
from ...framework.material.law import MaterialLaw
from ...framework.material.plastic_parts import PlasticPart


@attrs.define
class Elastic(MaterialLaw):
    """stress = E strain."""

    E: float = attrs.field(validator=positive)

    def respond(self, strain: float) -> tuple[float, float]:
        return self.E * strain, self.E

    def get_plastic_parts(self, strain: float) -> list[PlasticPart]:
        return [PlasticPart(self.E, self.E * strain)]

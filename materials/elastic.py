"""The linear law."""

import attrs

from ..framework.law import MaterialLaw
from ..framework.plastic_parts import PlasticPart
from ..framework.validation import positive


@attrs.define
class Elastic(MaterialLaw):
    """stress = E strain."""

    E: float = attrs.field(validator=positive)

    def respond(self, strain: float) -> tuple[float, float]:
        return self.E * strain, self.E

    def get_plastic_parts(self, strain: float) -> list[PlasticPart]:
        return [PlasticPart(self.E, self.E * strain)]

"""The linear law."""

import attrs

from ..framework.law import MaterialLaw
from ..framework.validation import positive


@attrs.define
class Elastic(MaterialLaw):
    """stress = E strain."""

    E: float = attrs.field(validator=positive)

    def respond(self, strain: float) -> tuple[float, float]:
        return self.E * strain, self.E

"""The field through which a section carries its yield surface."""

from typing import Any

import attrs

from ..framework.base.validation import instance_of, optional
from ..framework.section.yield_surface import YieldSurface


def surface_field() -> Any:
    return attrs.field(default=None, kw_only=True, validator=optional(instance_of(YieldSurface)))

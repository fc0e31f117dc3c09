"""OpenSeesPy's commands for frames, translated onto greda's objects.

    from greda.frontends import opensees as ops

Tags, DOF numbers, signs and local axes are OpenSees's here, and there is one global model.

May import: `framework`, its own sub-packages.
"""

from typing import TYPE_CHECKING

from ...framework.base.errors import GredaError as OpenSeesError
from ...framework.base.errors import ModelError as _ModelError
from .commands.beam_parts import beamIntegration, geomTransf
from .commands.cross_sections import fiber, layer, patch, section
from .commands.laws import uniaxialMaterial
from .commands.members import element
from .commands.nodes import (
    domain,
    equalDOF,
    fix,
    fixX,
    fixY,
    fixZ,
    mass,
    model,
    node,
    rigidDiaphragm,
    rigidLink,
    wipe,
)
from .commands.patterns import eleLoad, load, loadConst, pattern, rayleigh, setTime, sp
from .commands.queries import (
    basicDeformation,
    basicForce,
    eleForce,
    eleNodes,
    eleResponse,
    getEleTags,
    getLoadFactor,
    getNodeTags,
    getTime,
    nodeAccel,
    nodeCoord,
    nodeDisp,
    nodeEigenvector,
    nodeMass,
    nodeReaction,
    nodeVel,
    printModel,
    reactions,
    sectionDeformation,
    sectionForce,
    sectionLocation,
    sectionWeight,
    testIter,
)
from .commands.recorders import record, recorder
from .commands.removal import remove
from .commands.series import timeSeries
from .commands.solving import (
    algorithm,
    analysis,
    analyze,
    constraints,
    eigen,
    initialize,
    integrator,
    numberer,
    system,
    test,
    wipeAnalysis,
)
from .model.arguments import Argument as Argument
from .model.arguments import unsupported as _unsupported

__all__ = [
    "OpenSeesError",
    "algorithm",
    "analysis",
    "analyze",
    "basicDeformation",
    "basicForce",
    "beamIntegration",
    "constraints",
    "domain",
    "eigen",
    "eleForce",
    "eleLoad",
    "eleNodes",
    "eleResponse",
    "element",
    "equalDOF",
    "fiber",
    "fix",
    "fixX",
    "fixY",
    "fixZ",
    "geomTransf",
    "getEleTags",
    "getLoadFactor",
    "getNodeTags",
    "getTime",
    "initialize",
    "integrator",
    "layer",
    "load",
    "loadConst",
    "mass",
    "model",
    "node",
    "nodeAccel",
    "nodeCoord",
    "nodeDisp",
    "nodeEigenvector",
    "nodeMass",
    "nodeReaction",
    "nodeVel",
    "numberer",
    "patch",
    "pattern",
    "printModel",
    "rayleigh",
    "reactions",
    "record",
    "recorder",
    "remove",
    "rigidDiaphragm",
    "rigidLink",
    "section",
    "sectionDeformation",
    "sectionForce",
    "sectionLocation",
    "sectionWeight",
    "setTime",
    "sp",
    "system",
    "test",
    "testIter",
    "timeSeries",
    "uniaxialMaterial",
    "wipe",
    "wipeAnalysis",
]


class _UnsupportedCommand(_ModelError, AttributeError):
    """An AttributeError too, so that `hasattr` works."""


if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists

    def __getattr__(name: str) -> object:
        raise _UnsupportedCommand(str(_unsupported("command", name, __all__)))

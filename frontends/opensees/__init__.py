"""OpenSeesPy's commands for frames, translated onto greda's objects.

    from greda.frontends import opensees as ops

Tags, DOF numbers, signs and local axes are OpenSees's here, and there is one global model.
"""

from typing import Any

from ...framework.errors import GredaError as OpenSeesError
from ...framework.errors import ModelError as _ModelError
from .arguments import unsupported as _unsupported
from .beam_parts import beamIntegration, geomTransf
from .cross_sections import fiber, layer, patch, section
from .laws import uniaxialMaterial
from .members import element
from .nodes import domain, equalDOF, fix, fixX, fixY, fixZ, mass, model, node, rigidDiaphragm, rigidLink, wipe
from .patterns import eleLoad, load, loadConst, pattern, rayleigh, setTime, sp
from .queries import (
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
from .recorders import record, recorder
from .removal import remove
from .series import timeSeries
from .solving import (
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


def __getattr__(name: str) -> Any:
    raise _UnsupportedCommand(str(_unsupported("command", name, __all__)))

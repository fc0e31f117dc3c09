"""The command remove."""

from __future__ import annotations

from ....framework.base.errors import ModelError
from ....framework.model.constraints import RigidDiaphragm, RigidLink, Tie
from ....framework.model.loads import PrescribedDisplacement
from ..model.adapters import SpareDofs
from ..model.arguments import Argument, Arguments
from ..model.script import current


def _only_tag(given: Arguments) -> int:
    tag = given.integer("The tag")
    given.finish()
    return tag


def _remove_element(given: Arguments) -> None:
    tag = _only_tag(given)
    current.model.domain.remove(current.model.parts.take(tag).element)


def _remove_node(given: Arguments) -> None:
    tag = _only_tag(given)
    node, domain = current.model.joints[tag].node, current.model.domain
    for user in (*domain.elements_at(node), *(each for each in domain.constraints if node in each.nodes)):
        if not isinstance(user, SpareDofs):
            raise ModelError(f"{user} still uses the node. Remove it first.")
    node.waiting, node.mass = True, {}
    del current.model.joints[tag]


def _remove_pattern(given: Arguments) -> None:
    tag = _only_tag(given)
    gone = current.model.patterns[tag]
    current.stepper.loading.take_off(gone)
    current.model.open_pattern = None if gone is current.model.open_pattern else current.model.open_pattern
    del current.model.patterns[tag]


def _remove_series(given: Arguments) -> None:
    tag = _only_tag(given)
    current.model.series.take(tag)


def _remove_support(given: Arguments) -> None:
    joint = current.model.joints.read(given)
    dof, tag = joint.dof(given.integer("dof")), given.integer("patternTag", None)
    given.finish()
    if tag is None:
        current.model.domain.free(joint.node, dof)
        current.model.fixed.discard((joint.node, dof))
        return
    own = current.model.patterns[tag]
    found = [
        (loads, each)
        for loads in (own.applied, own.new)
        for each in loads
        if isinstance(each, PrescribedDisplacement) and each.node is joint.node and dof in each.on
    ]
    if not found:
        raise ModelError("The pattern has no sp there.")
    for loads, each in found:
        loads.remove(each)


def _remove_constraints(given: Arguments) -> None:
    node, domain = current.model.joints.read(given).node, current.model.domain
    given.finish()
    for each in list(domain.constraints):
        if isinstance(each, Tie | RigidLink | RigidDiaphragm) and node in each.followers:
            domain.remove(each)


def _remove_recorder(given: Arguments) -> None:
    tag = _only_tag(given)
    current.recorders.take(tag).close()


def _remove_recorders(given: Arguments) -> None:
    given.finish()
    while current.recorders:
        current.recorders.popitem()[1].close()


_REMOVERS = {
    "element": _remove_element,
    "ele": _remove_element,
    "node": _remove_node,
    "loadPattern": _remove_pattern,
    "pattern": _remove_pattern,
    "timeSeries": _remove_series,
    "sp": _remove_support,
    "mp": _remove_constraints,
    "recorder": _remove_recorder,
    "recorders": _remove_recorders,
}


def remove(*values: Argument) -> None:
    """remove(type, tag), remove('sp', nodeTag, dof, patternTag) or remove('recorders')"""
    with Arguments("remove", values) as given:
        given.choice("thing to remove", _REMOVERS)(given)
        current.stepper.loads_changed()

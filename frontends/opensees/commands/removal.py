"""The command remove."""

from __future__ import annotations

from typing import Any

from ....framework.base.errors import ModelError
from ....framework.model.loads import PrescribedDisplacement
from ..model.adapters import SpareDofs
from ..model.arguments import Arguments
from ..model.tagged import current


def _only_tag(given: Arguments) -> int:
    tag: int = given.integer("The tag")
    given.finish()
    return tag


def _remove_element(given: Arguments) -> None:
    tag = _only_tag(given)
    current.domain.remove(current.parts.take(tag).element)


def _remove_node(given: Arguments) -> None:
    tag = _only_tag(given)
    node, domain = current.joints[tag].node, current.domain
    for user in (*domain.elements_at(node), *(each for each in domain.constraints if node in each.nodes)):
        if not isinstance(user, SpareDofs):
            raise ModelError(f"{user} still uses the node. Remove it first.")
    node.waiting, node.mass = True, {}
    del current.joints[tag]


def _remove_pattern(given: Arguments) -> None:
    tag = _only_tag(given)
    gone = current.patterns[tag]
    current.stepper.loading.take_off(gone)
    current.open_pattern = None if gone is current.open_pattern else current.open_pattern
    del current.patterns[tag]


def _remove_series(given: Arguments) -> None:
    tag = _only_tag(given)
    current.series.take(tag)


def _remove_support(given: Arguments) -> None:
    joint = current.joints.read(given)
    dof, tag = joint.dof(given.integer("dof")), given.integer("patternTag", None)
    given.finish()
    if tag is None:
        current.domain.free(joint.node, dof)
        current.fixed.discard((joint.node, dof))
        return
    own = current.patterns[tag]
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
    node, domain = current.joints.read(given).node, current.domain
    given.finish()
    for each in [each for each in domain.constraints if node in getattr(each, "followers", ())]:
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


def remove(*values: Any) -> None:
    """remove(type, tag), remove('sp', nodeTag, dof, patternTag) or remove('recorders')"""
    with Arguments("remove", values) as given:
        given.choice("thing to remove", _REMOVERS)(given)
        current.stepper.loads_changed()

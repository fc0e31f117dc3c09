"""Saving a domain or an analysis between two steps, and going on from there in another process."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ...elements.thin_walled.thin_walled import ThinWalledBeam
from ...framework.analysis import Analysis
from ...framework.base.arrays import Array
from ...framework.base.dofs import SlotTable
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_instance, as_items, settle
from ...framework.base.warning import GredaWarning, warn
from ...framework.domain import Domain
from ...framework.element.element_loop import ElementLoop
from ...framework.element.member import Member
from ...framework.stacks.component import attributes_of
from ...framework.stacks.timed import stacks_within
from ...framework.structure.group import Group
from ...framework.structure.structure import Structure
from .describe import Describer
from .files import FileError, PathArgument, as_path
from .format_1 import migrate
from .hdf import CHECKPOINT, attribute, creating, get, put, reading
from .rebuild import Rebuilder
from .saved_stacks import SAME_STIFFNESS, require_alike


def save_checkpoint(path: PathArgument, subject: Analysis | Domain, *, overwrite: bool = False) -> None:
    """Store an analysis with its domain, or a domain alone, in its committed state.

    With `overwrite`, the file is at every moment either the old checkpoint or the whole new one.
    """
    as_instance(subject, "What a checkpoint holds", (Analysis, Domain))
    domain = subject if isinstance(subject, Domain) else subject.domain
    structure, describe = domain.structure, Describer(domain)
    snapshot = structure.get_snapshot()
    for pattern in structure.loading.committed:
        pattern.get_arrays(structure.equations)  # drops the loads of nodes that have left the structure
    content = {
        "ndim": domain.ndim,
        "time": domain.time,
        "nodes": [[node.name, node.coordinates, node.mass, node.waiting] for node in domain.nodes],
        "elements": [describe(each) for each in domain.elements],
        "members": [
            [each.name, [node.name for node in each.nodes], [element.name for element in each.elements]]
            for each in domain.members
        ],
        "constraints": [describe(each) for each in domain.constraints],
        "supports": [[node.name, sorted(dofs, key=str)] for node, dofs in domain.supports.items()],
        "dof_names": describe(structure.table.names),
        "slots": describe(structure.table.slots),
        "once_joined": describe(structure.once_joined),
        "activations": describe(domain._stage_log.activations),
        "locks": describe(domain._stage_log.locks),
        "groups": [describe(_birth_of(group, structure.table)) for group in structure.groups],
    }
    describe.with_state = True
    content["snapshot"], content["subject"] = describe(snapshot), describe(subject)
    describe.require_whole()
    content["subclass"] = _subclass_of(domain, describe)
    text = json.dumps(content | {"objects": describe.table}, separators=(",", ":"), allow_nan=False)
    with creating(as_path(path), CHECKPOINT, as_instance(overwrite, "overwrite", bool)) as file:
        put(file, "description", np.frombuffer(text.encode(), np.uint8))
        put(file, "arrays", np.frombuffer(describe.blob, np.uint8))


def _subclass_of(domain: Domain, describe: Describer) -> dict[str, Any] | None:
    """A user's subclass of Domain, with the attributes that are its own."""
    if type(domain) is Domain:
        return None
    plain = vars(Domain(domain.ndim))
    try:
        return describe.contents(
            type(domain), {name: each for name, each in attributes_of(domain).items() if name not in plain}
        )
    except ModelError as error:
        warn(
            f"{error} So the checkpoint will give back a plain Domain, and no {type(domain).__name__}.",
            domain,
        )
        return None


def _restore_subclass(domain: Domain, entry: dict[str, Any], rebuild: Rebuilder) -> None:
    try:
        kind = rebuild({name: entry[name] for name in ("class", "module")})
        attributes = {name: rebuild.whole(each) for name, each in entry["attributes"].items()}
        if not issubclass(kind, Domain):
            raise TypeError(f"{kind.__name__} is no subclass of Domain.")
        domain.__class__ = kind
    except (ModelError, TypeError) as error:
        warn(f"The checkpoint gives back a plain Domain, and no {entry['class']}. {error}")
    else:
        vars(domain).update(attributes)


def _stiffness_of(group: Group) -> Array:
    """A figure for each element, by which a class that has changed since the checkpoint shows."""
    sizes: Array = np.abs(group.stack.get_initial_tangent()).sum(axis=(1, 2))
    return sizes


def _birth_of(group: Group, table: SlotTable) -> dict[str, Any]:
    return {
        "elements": group.elements,
        "dofs_at_nodes": np.bincount(group.node_of_dof),
        "dof_columns": (table.slots[group.nodes[:, group.node_of_dof]] == group.slots[..., None]).argmax(
            axis=2
        ),
        "active": group.active,
        "origin": group.origin,
        "turned": group.turned,
        "stiffness": _stiffness_of(group),
        "stale": [each.stale for each, _ in stacks_within(group.stack)],
    }


def load_checkpoint(path: PathArgument, known: Iterable[Callable[..., object]] = ()) -> Analysis | Domain:
    """The analysis, with its `domain`, or the domain that `save_checkpoint` stored.

    A file holds no code. Your subclasses of greda's classes are found once they are defined or imported;
    hand in any other classes and functions that the model uses as `known`.
    """
    for each in (known := as_items(known, "known")):
        if not (callable(each) and hasattr(each, "__name__")):
            raise ModelError(f"known takes classes and functions, not {shown(each)}.")
    with reading(as_path(path), CHECKPOINT) as file:
        content = json.loads(get(file, "description").tobytes())
        if attribute(file, "version") == 1:
            migrate(content)
        try:
            # The model gave its warnings when it was first made.
            with warnings.catch_warnings(action="ignore", category=GredaWarning):
                domain = Domain(content["ndim"], content["time"])
                rebuild = Rebuilder(domain, content["objects"], get(file, "arrays").tobytes(), known)
                _restore_model(domain, content, rebuild)
                _restore_state(domain, content, rebuild)
                subject: Analysis | Domain = as_instance(
                    rebuild.whole(content["subject"]), "What it holds", (Analysis, Domain)
                )
        except ModelError as error:
            raise FileError(f"Cannot restart from {path}. {error}") from None
        if content.get("subclass"):
            _restore_subclass(domain, content["subclass"], rebuild)
        return subject


def _restore_model(domain: Domain, content: dict[str, Any], rebuild: Rebuilder) -> None:
    for name, coordinates, mass, waiting in content["nodes"]:
        domain.add_node(*coordinates, name=name, mass=mass, waiting=waiting)
    for each in (*content["elements"], *content["constraints"]):
        domain.add(rebuild.whole(each))
    for name, nodes, elements in content["members"]:
        domain.members.register(
            Member(name, [domain.nodes[each] for each in nodes], [domain.elements[each] for each in elements])
        )
    domain.supports.update((domain.nodes[name], frozenset(dofs)) for name, dofs in content["supports"])


def _restore_state(domain: Domain, content: dict[str, Any], rebuild: Rebuilder) -> None:
    """Bring each group to life where it once was born, then set the snapshot."""
    structure, table = domain.structure, domain.structure.table
    table.names, table.slots = rebuild(content["dof_names"]), rebuild(content["slots"])
    table.size = int((table.slots >= 0).sum())
    structure.once_joined, structure.is_virgin = rebuild(content["once_joined"]), False
    domain._stage_log.activations, locks = map(rebuild.whole, (content["activations"], content["locks"]))
    births = [rebuild.whole(each) for each in content["groups"]]
    for element, end, dofs in locks:  # born with these releases open
        settle(
            element, releases=tuple((*own, *dofs * (at == end)) for at, own in enumerate(element.releases))
        )
    for birth in births:
        structure.groups.append(group := _born(structure, birth))
        structure.rows.update((element, (group, row)) for row, element in enumerate(group.elements))
    structure.u = np.zeros(table.size)
    domain.changed()
    structure.update()
    for group in structure.groups:
        group.stack.set_time(domain.time, 0.0)
    for lock in locks:
        domain._stage_log.lock(*lock)
    for group, birth in zip(structure.groups, births):
        for row in np.flatnonzero(
            ~np.isclose(_stiffness_of(group), birth["stiffness"], rtol=SAME_STIFFNESS, atol=0)
        ):
            raise ModelError(
                f"The stiffness of {group.elements[row]} is not what it was: a class has changed."
            )
    fresh = structure.get_snapshot()
    _rebuild_looped_elements(structure, births, content, rebuild)
    snapshot = rebuild.whole(content["snapshot"])
    for key in sorted(snapshot.keys() - fresh.keys()):
        raise ModelError(f"It holds the state {key!r}, which this release does not know.")
    require_alike(fresh["stacks"], snapshot["stacks"], "elements")
    structure.set_snapshot(fresh | snapshot)
    for group, birth in zip(structure.groups, births):
        for (stack, _), is_stale in zip(stacks_within(group.stack), birth["stale"]):
            stack.restore_stale(is_stale)


def _rebuild_looped_elements(
    structure: Structure, births: list[dict[str, Any]], content: dict[str, Any], rebuild: Rebuilder
) -> None:
    """Their snapshots come first and one by one, since the stacks in each are made as at that one's birth."""
    at_rest = structure.u
    stacks = rebuild.row(dict(rebuild.row(content["snapshot"])["dict"])["stacks"])["list"]
    for group, birth, stack in zip(structure.groups, births, stacks):
        objects = next((each for key, each in rebuild.row(stack).get("dict", ()) if key == "objects"), None)
        if isinstance(group.stack, ElementLoop) and objects:
            structure.u = _displacement_at(birth, structure.table)
            for element, snapshot in zip(group.elements, rebuild.row(objects)["list"]):
                rebuild.whole(snapshot, element)
    structure.u = at_rest


def _displacement_at(birth: dict[str, Any], table: SlotTable) -> Array:
    u = np.zeros(table.size)
    if birth["origin"] is not None:
        nodes = np.array([[node.row for node in element.nodes] for element in birth["elements"]])
        u[table.slots[nodes.repeat(birth["dofs_at_nodes"], axis=1), birth["dof_columns"]]] = birth["origin"]
    return u


def _born(structure: Structure, birth: dict[str, Any]) -> Group:
    table, elements, columns = structure.table, birth["elements"], birth["dof_columns"]
    bounds = np.cumsum([0, *birth["dofs_at_nodes"]]).tolist()
    dofs = [
        tuple(tuple(table.names[column] for column in row[a:b]) for a, b in pairwise(bounds))
        for row in columns.tolist()
    ]
    structure.u = _displacement_at(birth, table)
    for element, own in zip(elements, dofs):
        if isinstance(element, ThinWalledBeam):  # it keeps the warping DOFs of its birth
            element._stacked_dofs = tuple(names[-1] for names in own)
    group = Group(elements, dofs, table)
    group.origin, group.turned = birth["origin"], birth["turned"]
    for row in np.flatnonzero(~birth["active"]).tolist():
        group.deactivate(row)
    return group

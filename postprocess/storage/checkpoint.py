"""Saving a domain or an analysis between two steps, and going on from there in another process."""

from __future__ import annotations

import json
import warnings
from itertools import pairwise
from typing import Any

import numpy as np

from ...analyses.hinges.handover import HingeHandover
from ...framework.analysis import Analysis
from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.validation import as_instance, as_items, settle
from ...framework.base.warning import GredaWarning
from ...framework.domain import Domain
from ...framework.element.member import Member
from ...framework.stacks.timed import stacks_within
from ...framework.structure.group import Group
from .describe import Describer
from .files import FileError, as_path
from .hdf import CHECKPOINT, creating, get, put, reading
from .rebuild import Rebuilder


def save_checkpoint(path: Any, subject: Analysis | Domain, *, overwrite: bool = False) -> None:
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
    text = json.dumps(content | {"objects": describe.table}, separators=(",", ":"), allow_nan=False)
    with creating(as_path(path), CHECKPOINT, as_instance(overwrite, "overwrite", bool)) as file:
        put(file, "description", np.frombuffer(text.encode(), np.uint8))
        put(file, "arrays", np.frombuffer(describe.blob, np.uint8))


def _stiffness_of(group: Group) -> Array:
    """A figure for each element, by which a class that has changed since the checkpoint shows."""
    sizes: Array = np.abs(group.stack.get_initial_tangent()).sum(axis=(1, 2))
    return sizes


def _birth_of(group: Group, table: Any) -> dict[str, Any]:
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


def load_checkpoint(path: Any, known: Any = ()) -> Any:
    """The analysis, with its `domain`, or the domain that `save_checkpoint` stored.

    A file holds no code. Your subclasses of greda's classes are found once they are defined or imported;
    hand in any other classes and functions that the model uses as `known`.
    """
    for each in (known := as_items(known, "known")):
        if not (callable(each) and hasattr(each, "__name__")):
            raise ModelError(f"known takes classes and functions, not {each!r}.")
    with reading(as_path(path), CHECKPOINT) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", GredaWarning)  # they were given when the model was first made
        content = json.loads(get(file, "description").tobytes())
        try:
            domain = Domain(content["ndim"], content["time"])
            rebuild = Rebuilder(domain, content["objects"], get(file, "arrays").tobytes(), known)
            _restore_model(domain, content, rebuild)
            _restore_state(domain, content, rebuild)
            return as_instance(rebuild(content["subject"]), "What it holds", (Analysis, Domain))
        except ModelError as error:
            raise FileError(f"Cannot restart from {path}. {error}") from None


def _restore_model(domain: Domain, content: dict[str, Any], rebuild: Rebuilder) -> None:
    for name, coordinates, mass, waiting in content["nodes"]:
        domain.add_node(*coordinates, name=name, mass=mass, waiting=waiting)
    for each in (*content["elements"], *content["constraints"]):
        domain.add(rebuild(each))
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
    domain._stage_log.activations, locks = rebuild(content["activations"]), rebuild(content["locks"])
    births = [rebuild(each) for each in content["groups"]]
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
        for row in np.flatnonzero(~np.isclose(_stiffness_of(group), birth["stiffness"], rtol=1e-6, atol=0)):
            raise ModelError(
                f"The stiffness of {group.elements[row]} is not what it was: a class has changed."
            )
    fresh, snapshot = structure.get_snapshot(), rebuild(content["snapshot"])
    if "hinges" in snapshot:
        known, refusal = snapshot.pop("hinges"), snapshot.pop("refusal")
        snapshot["handover"] = known and HingeHandover(known, refusal)
    for key in sorted(snapshot.keys() - fresh.keys()):
        raise ModelError(f"It holds the state {key!r}, which this release does not know.")
    _require_alike(fresh["stacks"], snapshot["stacks"], "elements")
    structure.set_snapshot(fresh | snapshot)
    # A yielded law that is sent its committed strain again would pick its tangent by round-off.
    for group, birth in zip(structure.groups, births):
        for (stack, _), is_stale in zip(stacks_within(group.stack), birth["stale"]):
            stack.stale = stack._stale_when_committed = is_stale


def _born(structure: Any, birth: dict[str, Any]) -> Group:
    table, elements, columns = structure.table, birth["elements"], birth["dof_columns"]
    bounds = np.cumsum([0, *birth["dofs_at_nodes"]]).tolist()
    dofs = [
        tuple(tuple(table.names[column] for column in row[a:b]) for a, b in pairwise(bounds))
        for row in columns.tolist()
    ]
    structure.u = np.zeros(table.size)
    if birth["origin"] is not None:
        nodes = np.array([[node.row for node in element.nodes] for element in elements])
        structure.u[table.slots[nodes.repeat(birth["dofs_at_nodes"], axis=1), columns]] = birth["origin"]
    for element, own in zip(elements, dofs):
        if hasattr(element, "_stacked_dofs"):  # a thin-walled beam keeps the warping DOFs of its birth
            element._stacked_dofs = tuple(names[-1] for names in own)
    group = Group(elements, dofs, table)
    group.origin, group.turned = birth["origin"], birth["turned"]
    for row in np.flatnonzero(~birth["active"]).tolist():
        group.deactivate(row)
    return group


def _require_alike(fresh: Any, saved: Any, name: str) -> None:
    """Refuse a state that does not fit the classes as they are now. A user's own objects come back whole."""
    if isinstance(fresh, dict) and isinstance(saved, dict):
        if {"objects", "points"} <= fresh.keys() ^ saved.keys():
            then, now = ("compiled", "interpreted")[:: 1 if "points" in saved else -1]
            raise ModelError(
                f"A material law ran {then} when it was saved, and runs {now} now. Restore GREDA_COMPILE and "
                "the class's `compiled` to what they were."
            )
        for key in sorted(fresh.keys() ^ saved.keys()):
            raise ModelError(f"The state variable {key!r} has come or gone: a class has changed since.")
        for key in fresh.keys() - {"objects"}:
            _require_alike(fresh[key], saved[key], key)
    elif isinstance(fresh, list) and isinstance(saved, list) and name in ("elements", "children"):
        if len(fresh) != len(saved):
            raise ModelError("Its elements were stacked otherwise: a class has changed since.")
        for one, other in zip(fresh, saved):
            _require_alike(one, other, name)
    elif isinstance(fresh, np.ndarray) and isinstance(saved, np.ndarray) and fresh.shape != saved.shape:
        raise ModelError(f"The state variable {name!r} has another shape now: a class has changed since.")

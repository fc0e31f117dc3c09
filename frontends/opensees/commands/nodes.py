"""Commands for the model as a whole, its nodes, supports and constraints."""

from __future__ import annotations

from collections.abc import Sequence

from ....framework.base.dofs import MOTIONS_IN, TRANSLATIONS
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_count
from ....framework.domain import Domain
from ....framework.model.constraints import RigidDiaphragm, RigidLink, Tie
from ..model.arguments import INTEGER, NUMBER, NUMBERS, Argument, Arguments
from ..model.records import Joint
from ..model.script import current
from ..model.tagged import dofs_for

# The default -tol of fixX, fixY and fixZ. It is a length in the script's units, as the flag is.
_IN_PLANE = 1e-10


def wipe() -> None:
    """Forget the model, the analysis and the recorders, whose files are closed."""
    current.wipe()


def domain() -> Domain:
    """The `Domain` behind the commands. Its nodes and elements are named after their tags: "1", "2", ..."""
    return current.model.domain


def model(*values: Argument) -> None:
    """model('basic', '-ndm', ndm, '-ndf', ndf)"""
    with Arguments("model", values) as given:
        given.choice("model builder", dict.fromkeys(["basic", "Basic", "BasicBuilder", "basicBuilder"]))
        flags = given.flags(ndm=INTEGER, ndf=INTEGER)
        given.finish()
        ndm = as_count(flags.get("ndm"), "-ndm", 1, 3)
        dofs = dofs_for(ndm, flags.get("ndf", len(MOTIONS_IN[ndm])))
        if current.model.made_domain is None:
            current.model.made_domain = Domain(ndm)
        elif current.model.domain.ndim != ndm:
            raise ModelError(
                f"The model has {current.model.domain.ndim} dimensions. Call wipe() before another."
            )
        current.model.dofs = dofs


def _masses(dofs: tuple[str, ...], values: list[float]) -> dict[str, float]:
    if len(values) > len(dofs) and any(values[len(dofs) :]):
        raise ModelError(f"The node has {len(dofs)} DOFs, but {len(values)} masses are given.")
    return dict(zip(dofs, values))


def node(*values: Argument) -> None:
    """node(tag, *coordinates, '-ndf', ndf, '-mass', *masses)"""
    with Arguments("node", values) as given:
        tag, ndim = current.model.joints.read_new(given), current.model.domain.ndim
        coordinates, flags = given.numbers("A coordinate"), given.flags(ndf=INTEGER, mass=NUMBERS)
        given.finish()
        if not any(coordinates[ndim:]):
            del coordinates[ndim:]
        dofs = dofs_for(ndim, flags["ndf"]) if "ndf" in flags else current.model.dofs
        masses, name = _masses(dofs, flags["mass"]) if "mass" in flags else None, str(tag)
        while name in current.model.domain.nodes:  # a removed node keeps its name
            name += "'"
        current.model.joints[tag] = Joint(
            tag, current.model.domain.add_node(*coordinates, name=name, mass=masses), dofs
        )


def mass(*values: Argument) -> None:
    """mass(nodeTag, *masses)"""
    with Arguments("mass", values) as given:
        joint, masses = current.model.joints.read(given), given.numbers("A mass")
        given.finish()
        joint.node.mass = _masses(joint.dofs, masses)


def _hold(joint: Joint, codes: list[int]) -> None:
    if len(codes) < len(joint.dofs) or any(codes[len(joint.dofs) :]) or not set(codes) <= {0, 1}:
        raise ModelError(f"Give 0 or 1 for each of the {len(joint.dofs)} DOFs of {joint.node}.")
    if held := [dof for dof, code in zip(joint.dofs, codes) if code]:
        current.model.domain.fix(joint.node, *held)
        current.model.fixed.update((joint.node, dof) for dof in held)
        current.stepper.loads_changed()


def fix(*values: Argument) -> None:
    """fix(nodeTag, *codes), with 1 for each DOF that is held."""
    with Arguments("fix", values) as given:
        joint, codes = current.model.joints.read(given), given.integers("A code")
        given.finish()
        _hold(joint, codes)


def _fix_plane(axis: int, values: Sequence[Argument]) -> None:
    with Arguments(f"fix{'XYZ'[axis]}", values) as given:
        place, codes = given.number("The coordinate"), given.integers("A code")
        tolerance = given.flags(tol=NUMBER).get("tol", _IN_PLANE)
        given.finish()
        if axis >= current.model.domain.ndim:
            raise ModelError(f"The model has no {'XYZ'[axis]} axis.")
        for joint in current.model.joints.values():
            if abs(joint.node.coordinates[axis] - place) <= tolerance:
                _hold(joint, codes)


def fixX(*values: Argument) -> None:
    """fixX(x, *codes, '-tol', tol): fix every node with this X."""
    _fix_plane(0, values)


def fixY(*values: Argument) -> None:
    """fixY(y, *codes, '-tol', tol): fix every node with this Y."""
    _fix_plane(1, values)


def fixZ(*values: Argument) -> None:
    """fixZ(z, *codes, '-tol', tol): fix every node with this Z."""
    _fix_plane(2, values)


def equalDOF(*values: Argument) -> None:
    """equalDOF(retainedTag, constrainedTag, *dofs)"""
    with Arguments("equalDOF", values) as given:
        leader, follower = current.model.joints.read(given), current.model.joints.read(given)
        numbers = given.integers("A DOF")
        given.finish()
        if not numbers:
            raise ModelError("The DOFs are missing.")
        shared = min(leader, follower, key=lambda joint: len(joint.dofs))
        current.model.domain.add(Tie(leader.node, (follower.node,), tuple(map(shared.dof, numbers))))


def rigidLink(*values: Argument) -> None:
    """rigidLink('bar' or 'beam', retainedTag, constrainedTag)"""
    with Arguments("rigidLink", values) as given:
        is_beam = given.choice("kind of link", {"bar": False, "beam": True})
        leader, follower = current.model.joints.read(given).node, current.model.joints.read(given).node
        given.finish()
        translations = TRANSLATIONS[: current.model.domain.ndim]
        current.model.domain.add(
            RigidLink(leader, (follower,)) if is_beam else Tie(leader, (follower,), translations)
        )


def rigidDiaphragm(*values: Argument) -> None:
    """rigidDiaphragm(perpDirn, retainedTag, *constrainedTags)"""
    with Arguments("rigidDiaphragm", values) as given:
        normal = "xyz"[as_count(given.integer("perpDirn"), "perpDirn", 1, 3) - 1]
        leader = current.model.joints.read(given).node
        followers = tuple(current.model.joints[tag].node for tag in given.integers("A node tag"))
        given.finish()
        current.model.domain.add(RigidDiaphragm(leader, followers, normal))

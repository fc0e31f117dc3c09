"""Properties of random space frames."""

import numpy as np
import pytest
from models import close, solve
from scipy.spatial.transform import Rotation

import greda as g

SEEDS = pytest.mark.parametrize("seed", range(8))
PLACES = np.array([0.13, 0.5, 0.81])


def frame(seed, force=1.0, length=1.0, turn=None, shuffle=False, reverse=False, divisions=1):
    """Returns the State, and its results in the units and axes of the plain frame."""
    random, turn = np.random.default_rng(seed), np.eye(3) if turn is None else turn
    points, domain = random.uniform(-4, 4, (6, 3)), g.Domain(3)
    for i in np.random.default_rng(1).permutation(6) if shuffle else range(6):
        domain.add_node(*turn @ points[i] * length, name=str(i))
    domain.fix("0")
    domain.fix("1", "ux", "uy", "uz")
    loads, applied = [], np.zeros(6)
    pairs = [(i, int(random.integers(i))) for i in range(1, 6)] + [(5, 0), (2, 4), (2, 4)]
    for number, ends in enumerate(pairs):
        side, order = (-1, slice(None, None, -1)) if reverse else (1, slice(None))
        centroid, centre = random.uniform(-0.1, 0.1, (2, 2)) * [1, side] * length
        section = g.ElasticSection(
            E=200e6 * force / length**2, G=80e6 * force / length**2, A=0.01 * length**2, Ay=0.004 * length**2,
            Iz=1e-4 * length**4, Iy=4e-5 * length**4, Iyz=side * 2e-5 * length**4, J=3e-5 * length**4,
            centroid=centroid, shear_centre=centre,
        )  # fmt: skip
        arms, zones = random.uniform(-0.1, 0.1, (2, 3)), random.uniform(0, 0.15, 2)
        member = domain.add_member(
            g.FlexibilityBeam,
            [str(end) for end in ends[order]],
            section,
            name=f"m{number}",
            divisions=divisions,
            y_axis=turn @ random.normal(size=3),
            offsets=arms[order] @ turn.T * length,
            rigid_ends=zones[order] * length,
            releases=(("rz", "rx"), ("ry",))[order] if number > 4 else ((), ()),
        )
        start, end = points[list(ends)] + arms
        span, (low, high, at) = np.linalg.norm(end - start), np.sort(random.uniform(0, 1, 3))
        first, last, push, couple = random.normal(size=(4, 3))
        shares = np.array([1 - high, 1 - low, 1 - at] if reverse else [low, high, at]) * member.length
        pairs_of_values = (turn @ np.column_stack([first, last][order]) * force / length).tolist()
        loads.append(
            g.DistributedLoad(
                member, start=shares[0], end=shares[1], **dict(zip(("fx", "fy", "fz"), pairs_of_values))
            )
        )
        values = np.r_[turn @ push, turn @ couple * length] * force
        loads.append(
            g.PointLoad(member, shares[2], **dict(zip(("fx", "fy", "fz", "mx", "my", "mz"), values)))
        )
        third = span * (high - low) / 2
        for share, resultant in [
            ((2 * low + high) / 3, first * third),
            ((low + 2 * high) / 3, last * third),
            (at, push),
        ]:
            applied += np.r_[resultant, np.cross(start + share * (end - start), resultant)]
        applied[3:] += couple
    state = solve(domain, loads)
    moved = np.array([state.disp(str(i)) for i in range(6)]).reshape(-1, 2, 3) @ turn / [[length], [1]]
    held = np.array([state.reaction(i) for i in "01"]).reshape(-1, 2, 3) @ turn / [[force], [force * length]]
    x = domain.members["m6"].length * (1 - PLACES if reverse else PLACES)
    inside = state.section_forces("m6", x)
    return {
        "displacements": moved,
        "reactions": held,
        "moments": np.array([inside.T, inside.Mz]) / (force * length),
        "deflections": np.transpose(state.deflection("m6", x)[:3]) @ turn / length,
        "balance": (
            np.r_[held[:, 0].sum(axis=0), (held[:, 1] + np.cross(points[:2], held[:, 0])).sum(axis=0)],
            -applied,
        ),
    }


@SEEDS
def test_reactions_balance_the_loads(seed):
    close(*frame(seed)["balance"])


@SEEDS
@pytest.mark.parametrize(
    "change",
    [
        {"force": 1e3, "length": 1e3},
        {"shuffle": True},
        {"reverse": True},
        {"turn": Rotation.from_rotvec([0.3, -1.1, 2.0]).as_matrix()},
        {"divisions": 3},
    ],
    ids=lambda change: "-".join(change),
)
def test_results_do_not_depend_on_the_description(seed, change):
    plain, changed = frame(seed), frame(seed, **change)
    for name in ("displacements", "reactions", "moments", "deflections"):
        close(changed[name], plain[name], 1e-8)

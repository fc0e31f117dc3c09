"""Files for ParaView, through meshio."""

from __future__ import annotations

from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from ..framework.base.arrays import Array
from ..framework.base.errors import ModelError
from ..framework.base.resultants import SectionForces
from ..framework.base.validation import as_count
from ..framework.results.state import State
from .storage.files import PathArgument, as_path, replacing, require_free, write_whole
from .storage.outcomes import Result, states_and_values
from .views.curves import Curve, curves_of
from .views.tables import resultants_in

# Points whose coordinates differ by this share are one: they differ only in how they were summed.
_SAME_POINT = 1e-12


def _forces(curve: Curve) -> Array:
    if curve.span is None or curve.x is None:
        return np.full((len(curve.points), len(SectionForces._fields)), np.nan)
    return curve.span.forces(curve.x)


def _write_state(path: Path, state: State, points: int, overwrite: bool) -> None:
    try:
        import meshio
    except ImportError:
        raise ModelError('VTK files need meshio. Install it with: pip install "greda[vtk]"') from None

    curves = list(curves_of(state, points))
    owner = np.repeat(np.arange(len(curves)), [len(each.points) for each in curves])
    places, motion, twist = (
        np.concatenate([getattr(c, n) for c in curves]) for n in ("points", "motion", "twist")
    )
    # A beam's first and last point are its nodes, which without a rigid arm are the ends of its axis again.
    is_beam = np.array([each.span is not None for each in curves])[owner[1:]]
    repeats = np.isclose(places[1:], places[:-1], rtol=_SAME_POINT, atol=0).all(axis=1) & is_beam
    starts = np.flatnonzero((owner[1:] == owner[:-1]) & ~repeats)
    alone = np.flatnonzero(np.bincount(owner)[owner] == 1)
    blocks = [("line", np.column_stack([starts, starts + 1])), ("vertex", alone[:, None])]
    blocks = [each for each in blocks if len(each[1])]
    forces = dict(zip(SectionForces._fields, np.vstack([_forces(each) for each in curves]).T))
    fields = {"displacement": motion, "twist": twist} | {n: forces[n] for n in resultants_in(state.layout)}
    mesh = meshio.Mesh(places, blocks, fields, {"element": [owner[cells[:, 0]] for _, cells in blocks]})
    with replacing(path, overwrite) as draft:
        mesh.write(draft, "vtu")


def write_vtk(path: PathArgument, results: Result, *, points: int = 9, overwrite: bool = False) -> None:
    """A State as a .vtu file; or a History or modes as a .pvd file, with a .vtu file a step beside it.

    Each beam is a line of at least `points` points at rest, with their displacement, twist and section
    forces. The cell field `element` counts the names of `state.layout.element_rows`.
    """
    target, points = as_path(path), as_count(points, "points", 2, 1000)
    suffix = ".vtu" if isinstance(results, State) else ".pvd"
    states = states_and_values(results)[0]
    if target.suffix != suffix:
        raise ModelError(
            f"A State goes to a .vtu file and several to a .pvd file, so end {path} in {suffix}."
        )
    if isinstance(results, State):
        _write_state(target, results, points, overwrite)
        return
    parts = [target.with_name(f"{target.stem}_{step + 1:04}.vtu") for step in range(len(states))]
    for each in (target, *parts):
        require_free(each, overwrite)
    for part, state in zip(parts, states):
        _write_state(part, state, points, overwrite)
    times = [state.time for state in states]
    clock = times if len(times) > 1 and (np.diff(times) > 0).all() else range(1, len(states) + 1)
    entries = "".join(
        f'<DataSet timestep="{t!r}" file={quoteattr(part.name)}/>\n' for t, part in zip(clock, parts)
    )
    text = f'<VTKFile type="Collection" version="0.1"><Collection>\n{entries}</Collection></VTKFile>\n'
    write_whole(target, text.encode(), overwrite)

"""The results of one solution or step."""

from __future__ import annotations

from collections.abc import Callable
from typing import overload

import numpy as np

from ..base.arrays import Array, Numbers, rotation_matrices
from ..base.errors import ModelError, unanswered, unknown
from ..base.resultants import SectionForces, SectionStrains
from ..base.validation import as_choice, as_end
from ..element.member import Target, name_of
from ..element.node import NodeLike
from .diagram import Deflection, Diagram, Extremes
from .energy import Energy, energy_of
from .hinge_record import Hinge, hinges_of
from .hinge_tables import EventTable, events_in
from .span import SampledSpan, Span
from .state_arrays import GroupArrays, StateArrays


class State(StateArrays):
    """Displacements, reactions and element results. It never changes, and holds no part of the model.

    Every query takes an object or its name. Without a DOF, a nodal query gives all the node's DOFs, in the
    order of `dofs(node)`. `layout` and `data` are the plain arrays behind the queries.
    """

    @property
    def iterations(self) -> int:
        """The iterations that the step took, those of its cuts included."""
        return int(self._get("iterations") or 0)

    @property
    def negative_pivots(self) -> int | None:
        """The negative eigenvalues of the tangent's symmetric part, after a static step.

        A change from one step to the next means that a limit point or a bifurcation lies between them.
        """
        return None if (count := self._get("negative_pivots")) is None else int(count)

    @property
    def hinges(self) -> tuple[Hinge, ...]:
        """The plastic hinges that have formed so far, the oldest first, open or closed again."""
        return hinges_of(self)

    @property
    def events(self) -> EventTable:
        """What happened in this step of a HingeAnalysis."""
        return events_in(self.data)

    def dofs(self, node: NodeLike) -> tuple[str, ...]:
        return tuple(self.layout.dofs(node))

    def _nodal(self, name: str, node: NodeLike, dof: str | None) -> float | Array:
        if (values := self._get(name)) is None:
            raise ModelError(f"This State has no {name}: the analysis that made it does not find one.")
        if dof is None:
            return values[list(self.layout.dofs(node).values())]
        return float(values[self.layout.slot(node, dof)])

    @overload
    def disp(self, node: NodeLike, dof: str) -> float: ...

    @overload
    def disp(self, node: NodeLike, dof: None = None) -> Array: ...

    def disp(self, node: NodeLike, dof: str | None = None) -> float | Array:
        return self._nodal("disp", node, dof)

    @overload
    def velocity(self, node: NodeLike, dof: str) -> float: ...

    @overload
    def velocity(self, node: NodeLike, dof: None = None) -> Array: ...

    def velocity(self, node: NodeLike, dof: str | None = None) -> float | Array:
        return self._nodal("velocity", node, dof)

    @overload
    def acceleration(self, node: NodeLike, dof: str, absolute: bool = False) -> float: ...

    @overload
    def acceleration(self, node: NodeLike, dof: None = None, absolute: bool = False) -> Array: ...

    def acceleration(self, node: NodeLike, dof: str | None = None, absolute: bool = False) -> float | Array:
        """Relative to the ground, unless `absolute`."""
        relative = self._nodal("acceleration", node, dof)
        return relative + self._nodal("ground_acceleration", node, dof) if absolute else relative

    @overload
    def reaction(self, node: NodeLike, dof: str) -> float: ...

    @overload
    def reaction(self, node: NodeLike, dof: None = None) -> Array: ...

    def reaction(self, node: NodeLike, dof: str | None = None) -> float | Array:
        """The force of rigid, inclined and spring supports on the structure, in global axes."""
        return self._nodal("reaction", node, dof)

    def rotation(self, node: NodeLike) -> Array:
        """The node's rotation matrix. Finite rotations in space do not add, so `disp` cannot give it."""
        row = self.layout.node_row(node)
        if "rotation" in self.data:
            return np.array(self.data["rotation"][row])
        return rotation_matrices(np.append(self.data["disp"], 0.0)[self.layout.slots[row, 3:6]])

    def _arrays(self, target: Target) -> list[tuple[GroupArrays, int]]:
        if "groups/0/end_forces" not in self.data:
            raise ModelError("This State holds displacements only.")
        return [(GroupArrays(self, number), row) for number, row in self.layout.elements_of(target)]

    def end_forces(self, target: Target, axes: str = "global") -> Array:
        """The forces from the nodes on an element, or on a member's two ends, node by node.

        With `axes="local"`, a line element gives them in the axes of its chord.
        """
        is_local = as_choice(axes, "axes", ("global", "local")) == "local"
        parts = [(arrays, row, np.array(arrays["end_forces"][row])) for arrays, row in self._arrays(target)]
        for (_, _, forces), span in zip(parts, self._spans(target, "local axes") if is_local else ()):
            forces[span["motion_places"]] = (span.at_ends("end_forces") @ span.axes.T).ravel()[
                span["motions"]
            ]
        first, last = parts[0][2], parts[-1][2]
        return first if len(parts) == 1 else np.r_[first[: len(first) // 2], last[len(last) // 2 :]]

    def _spans(self, target: Target, purpose: str) -> list[Span]:
        found = self._arrays(target)
        if "length" not in found[0][0]:
            raise ModelError(f"{target} is no beam or truss, so it has no {purpose}.")
        return [Span(*each) for each in found]

    def diagram(self, target: Target) -> Diagram:
        """The spans behind the queries along an element or member."""
        found, name = self._arrays(target), name_of(target)
        if "sample_forces" not in found[0][0] and "length" not in found[0][0]:
            kind = self.layout.groups[self.layout.elements_of(target)[0][0]].kind
            raise unanswered(kind, "get_section_forces", "a query along the element")
        return Diagram(
            [SampledSpan(*each) if "sample_forces" in each[0] else Span(*each) for each in found], name
        )

    @overload
    def section_forces(self, target: Target, x: float) -> SectionForces[float]: ...

    @overload
    def section_forces(self, target: Target, x: Numbers) -> SectionForces[Array]: ...

    def section_forces(self, target: Target, x: float | Numbers) -> SectionForces[float | Array]:
        """The resultants at the distance `x`, or at each of several, from the first end."""
        return SectionForces(*self.diagram(target).at(x, lambda span, at: span.forces(at)))

    @overload
    def section_strains(self, target: Target, x: float) -> SectionStrains[float]: ...

    @overload
    def section_strains(self, target: Target, x: Numbers) -> SectionStrains[Array]: ...

    def section_strains(self, target: Target, x: float | Numbers) -> SectionStrains[float | Array]:
        """Exact at the integration points and in elastic members, and interpolated between."""
        diagram = Diagram(self._spans(target, "section strains"), name_of(target))
        return SectionStrains(*diagram.at(x, Span.strains))

    @overload
    def deflection(self, target: Target, x: float, axes: str = "global") -> Deflection[float]: ...

    @overload
    def deflection(self, target: Target, x: Numbers, axes: str = "global") -> Deflection[Array]: ...

    def deflection(
        self, target: Target, x: float | Numbers, axes: str = "global"
    ) -> Deflection[float | Array]:
        """The displacement at `x` since the element joined, in "global" or undeformed "local" axes."""
        diagram = Diagram(self._spans(target, "deflection"), name_of(target))
        return Deflection(*diagram.at(x, _deflections(axes)))

    def extremes(self, target: Target, quantity: str, axes: str = "global") -> Extremes:
        """The least and greatest of a section force or a deflection, such as "Mz" or "uy", and their x."""
        if (
            as_choice(quantity, "quantity", SectionForces._fields + Deflection._fields)
            in SectionForces._fields
        ):
            column = SectionForces._fields.index(quantity)
            return self.diagram(target).extremes(lambda span, at: span.forces(at)[:, column])
        column, deflections = Deflection._fields.index(quantity), _deflections(axes)
        diagram = Diagram(self._spans(target, "deflection"), name_of(target))
        return diagram.extremes(lambda span, at: deflections(span, at)[:, column])

    def release_motion(self, target: Target, end: int, dof: str) -> float:
        """How far a released end (0 or 1) has moved from its node, in a local DOF such as "rz"."""
        end = as_end(int(end) if isinstance(end, bool) else end)
        span, names = self._spans(target, "releases")[-end], ("ux", "uy", "uz", "rx", "ry", "rz")
        place = 6 * end + names.index(as_choice(dof, "local DOF", names))
        return float(span["slip"][place]) if "slip" in span.arrays else 0.0

    def result(self, element: Target, name: str) -> Array:
        """A value of an element's `get_results` that the analysis was told to `keep`."""
        places = self.layout.elements_of(element)
        keys = [f"kept/{number}/{row}/" for number, row in places]
        if any(key + name not in self.data for key in keys):
            kept = [each.removeprefix(keys[0]) for each in self.data if each.startswith(keys[0])]
            raise ModelError(f"{unknown('kept result', name, kept)} Name it in the analysis's keep=.")
        values = np.array([self.data[key + name] for key in keys])
        return values if name_of(element) in self.layout.members else values[0]

    def energy(self, target: Target | None = None) -> Energy[float]:
        """The energies of the model, or of an element or member."""

        return energy_of([self], target).at(0)

    def __repr__(self) -> str:
        node, dof, value = self.layout.largest(self.data["disp"])
        position = f"load factor {self.load_factor:g} and time {self.time:g}"
        return f"<State at {position}; largest motion {dof} = {value:.4g} at node {node!r}>"


def _deflections(axes: str) -> Callable[[Span, Array], Array]:
    def local(span: Span, at: Array) -> Array:
        motion = span.displacements(at)
        return np.column_stack([motion[:, :3] @ span["axes"].T, motion[:, 3]])

    return local if as_choice(axes, "axes", ("global", "local")) == "local" else Span.displacements

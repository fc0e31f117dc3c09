"""What the user has described: nodes, elements, supports and constraints, with no state."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, Concatenate, TypeVar, overload

from ..base.dofs import MOTIONS_IN, family, is_held
from ..base.errors import ModelError, shown, unknown
from ..base.validation import as_count, as_instance, as_items, settle
from ..element.element import Element, as_nodes
from ..element.member import Member, Target, elements_of
from ..element.named import Named
from ..element.node import Node, NodeLike
from .constraints import Constraint, Tie

Part = TypeVar("Part", bound=Element | Constraint)
First = TypeVar("First")


class Model:
    """The tables of a `Domain`. `nodes`, `elements`, `members` and `constraints` find their items by name."""

    def __init__(self, ndim: int) -> None:
        self.ndim = as_count(ndim, "ndim", 1, 3)
        self.nodes = Named("node", Node)
        self.elements = Named("element", Element)
        self.members = Named("member", Member)
        self.constraints = Named("constraint", Constraint)
        self.supports: dict[Node, frozenset[str | None]] = {}
        self._incidence: dict[Node, list[Element]] | None = None

    def changed(self) -> None:
        """Tell the domain that its model has changed. Its own methods do so themselves."""
        self._incidence = None

    def _admit(self, element: Element) -> None:
        """Called before an element is added, which it may refuse."""

    def _dismiss(self, element: Element) -> None:
        """Called once an element has been removed."""

    def _note_weighed(self, elements: Container[Element]) -> None:
        """Called when the own weight of these elements becomes a load."""

    def _give_stack(self, element: object) -> None:
        """Called by an element that is sent a message before it has a stack."""

    def add_node(
        self,
        *coordinates: float,
        name: str | None = None,
        mass: float | Mapping[str, float] | None = None,
        waiting: bool = False,
    ) -> Node:
        """A new node. See `Node` for the options."""
        if len(coordinates) != self.ndim:
            raise ModelError(
                f"A node of this domain takes {self.ndim} coordinates, not {shown(coordinates)}."
            )
        return self._register(Node(*coordinates, mass=mass, waiting=waiting), self.nodes.free_name(name))

    def _register(self, node: Node, name: str) -> Node:
        node.name, node.domain, node.row = name, self, len(self.nodes)
        self.nodes.register(node)
        self.changed()
        return node

    def add(self, part: Part, name: str | None = None) -> Part:
        """Add an element or a constraint, and return it."""
        element = part if isinstance(part, Element) else None
        if element is None:
            as_instance(part, "What is added", (Element, Constraint))
        items: Named[Any] = self.constraints if element is None else self.elements
        # A subclass's __init__ may never have reached ours, which sets these two.
        if not hasattr(part, "nodes"):
            raise ModelError(f"{type(part).__name__}.__init__ must call super().__init__(nodes).")
        if not hasattr(part, "name"):
            settle(part, name=None)
        if part.name is not None and part in items:
            raise ModelError(f"{part} is already in the domain.")
        for node in part.nodes:
            if node.domain is not self:
                raise ModelError(f"{part} uses {node}, which belongs to another domain or to none.")
        if element is not None:
            element.get_dofs()
            self._admit(element)
        elif isinstance(part, Constraint):
            equations = part.get_equations(lambda node: ())
            self.require_dofs({dof for terms in equations for _, dof, _ in terms}, part)
        object.__setattr__(part, "name", items.free_name(part.name if name is None else name, self.members))
        items.register(part)
        self.changed()
        return part

    # The first argument after the nodes, a beam's section, is checked. No type can say more beside keywords.
    @overload
    def add_member(
        self,
        kind: Callable[Concatenate[tuple[Node, Node], First, ...], Element],
        nodes: Iterable[NodeLike],
        first: First,
        /,
        *arguments: object,
        divisions: int = 1,
        name: str | None = None,
        **options: object,
    ) -> Member: ...

    @overload
    def add_member(
        self,
        kind: type[Element],
        nodes: Iterable[NodeLike],
        *,
        divisions: int = 1,
        name: str | None = None,
        **options: object,
    ) -> Member: ...

    def add_member(  # type: ignore[misc]
        self,
        kind: Callable[..., Element],
        nodes: Iterable[NodeLike],
        *arguments: object,
        divisions: int = 1,
        name: str | None = None,
        **options: object,
    ) -> Member:
        """Join two nodes by `divisions` elements `kind(ends, *arguments, **options)`.

        End options, such as `releases`, apply to the member's two ends. The elements and inner nodes are
        named after the member: "m1.1", "m1.2", ...
        """
        if not (isinstance(kind, type) and issubclass(kind, Element)):
            raise ModelError(
                f"add_member takes a class of element, such as FlexibilityBeam, not {shown(kind)}."
            )
        ends = as_nodes([self.nodes[node] for node in as_items(nodes, "The nodes of a member", 2)])
        name = self.members.free_name(name, self.elements)
        names = [f"{name}.{number + 1}" for number in range(as_count(divisions, "divisions", 1, 10**6))]
        for each in names:
            self.elements.free_name(each, self.members)
        # Everything that can fail comes before the first change to the domain.
        try:
            points, parts = kind.divide(ends, len(names), arguments, options)
            inner = [Node(*at, name=self.nodes.free_name(each)) for at, each in zip(points.tolist(), names)]
            chain = [ends[0], *inner, ends[1]]
            make: Callable[..., Element] = kind
            elements = [
                make((chain[i], chain[i + 1]), *given, **named) for i, (given, named) in enumerate(parts)
            ]
            elements[0].get_dofs()
        except ModelError as error:
            raise ModelError(f"Member {name!r}: {error}") from None
        for node in inner:
            self._register(node, node.name)
        member = Member(name, chain, [self.add(element, each) for element, each in zip(elements, names)])
        self.members.register(member)
        return member

    def find(self, target: Target) -> Element | Member:
        """An element or a member of this domain, from the object or its name."""
        if isinstance(target, Member) or (isinstance(target, str) and target in self.members):
            return self.members[target]
        if isinstance(target, str) and target not in self.elements:
            raise unknown(
                "element or member", target, [each.name for each in (*self.members, *self.elements)]
            )
        return self.elements[target]

    def remove(self, part: Target | Constraint) -> None:
        """Take out an element, a member or a constraint. Member loads leave with their element."""
        if isinstance(part, Constraint) or (isinstance(part, str) and part in self.constraints):
            self.constraints.discard(self.constraints[part])
        else:
            found = self.find(part)
            elements = elements_of(found)
            for element in elements:
                self.elements.discard(element)
                self._dismiss(element)
            for member in [member for member in self.members if elements[0] in member.elements]:
                self.members.discard(member)
        self.changed()

    def fix(self, node: Node | str, *dofs: str) -> None:
        """Hold the named DOFs where they are; with no names, all that the node has when analysed."""
        own = self.nodes[node]
        self.require_dofs(dofs, f"the support of {own}")
        self.supports[own] = self.supports.get(own, frozenset()) | set(dofs or [None])
        self.changed()

    def free(self, node: Node | str, *dofs: str) -> None:
        """Take away the supports of the named DOFs, or all of the node's."""
        own = self.nodes[node]
        self.require_dofs(dofs, f"the support of {own}")
        fixed = self.supports.get(own, frozenset())
        if None in fixed:
            # A bare fix leaves some DOFs free, which their family's name would now hold.
            names = [dof for e in self.elements_at(own) for dof in e.get_dofs()[e.nodes.index(own)]]
            loose = set(map(family, names)) - {family(dof) for dof in names if is_held(dof, fixed)}
            fixed = (fixed | set(self._declared_dofs([own]))) - {None} - (loose - set(dofs))
        if own not in self.supports or not fixed.issuperset(dofs):
            raise ModelError(f"{own} has no support in {', '.join(dofs) or 'any DOF'} to take away.")
        self.supports[own] = fixed - set(dofs) if dofs else frozenset()
        if not self.supports[own]:
            del self.supports[own]
        self.changed()

    def tie(self, leader: Node | str, follower: Node | str, *dofs: str) -> Tie:
        """Make `follower` move as `leader` does in the named DOFs, or in all translations and rotations."""
        return self.add(Tie(self.nodes[leader], (self.nodes[follower],), dofs))

    def _find_elements(self, targets: Iterable[Target]) -> list[Element]:
        return [each for target in targets for each in elements_of(self.find(target))]

    def elements_at(self, node: Node) -> list[Element]:
        """The elements that use a node, in the order in which they were added."""
        if self._incidence is None:
            self._incidence = {}
            for element in self.elements:
                for each in element.nodes:
                    self._incidence.setdefault(each, []).append(element)
        return self._incidence.get(node, [])

    def require_dofs(self, dofs: Iterable[str], user: object) -> None:
        """Refuse a name that neither the dimension nor any element knows."""
        for dof in dofs:
            if dof not in (*MOTIONS_IN[self.ndim], "warp") and dof not in self._declared_dofs():
                error = unknown(f"DOF in {user}:", dof, self._declared_dofs())
                raise ModelError(f"{error} An element with DOFs of its own must be added first.")

    def _declared_dofs(self, nodes: Iterable[Node] | None = None) -> list[str]:
        elements = self.elements if nodes is None else [each for n in nodes for each in self.elements_at(n)]
        names = [dof for element in elements for dofs in element.get_dofs() for dof in dofs]
        return list(dict.fromkeys([*MOTIONS_IN[self.ndim], *map(family, dict.fromkeys(names))]))

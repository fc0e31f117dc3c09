"""Analyses whose checkpoints hold a user's subclass of a built-in, or a built-in part within a user's class.

Release 1 wrote tests/samples/subclasses_v1.zip from them, so they use nothing that came later.
"""

import copy

import attrs
import numpy as np

import greda as g

STEPS = 3


def steel():
    return g.Bilinear(200e6, 100e3, 0.05)


def fibres(law=None, kind=g.FibreSection):
    return kind([g.Fibres.rectangle(law or steel(), 0.3, 0.1, 4, 2, density=7.85)], GJ=1e4)


def counted(kind):
    """A subclass that overrides a message, and whose results depend on what it has counted."""

    def commit(self):
        kind.commit(self)
        self.commits += 1

    def get_results(self):
        return kind.get_results(self) | {"commits": self.commits}

    return type(
        f"Counted{kind.__name__}", (kind,), {"commits": 0, "commit": commit, "get_results": get_results}
    )


COUNTED = {
    kind: counted(kind)
    for kind in (
        *(g.FlexibilityBeam, g.DisplacementBeam, g.ThinWalledBeam, g.Truss, g.Spring),
        *(g.FibreSection, g.ThinWalledFibreSection, g.Bilinear, g.Creep, g.Staged),
    )
}


class Watchful(g.FlexibilityBeam):
    """Keeps a view of its first section, and copies its attributes by itself."""

    root = None

    def commit(self):
        super().commit()
        self.root = self.root or self.sections[0]

    def get_results(self):
        return {"root_moment": self.root.get_stress()[-1] if self.root else 0.0}

    def get_snapshot(self):
        return copy.deepcopy(vars(self), {id(each): each for each in (self, *self.nodes)})


class Holder(g.Material):
    """A built-in material with a stack of its own, beside a linear spring."""

    def __init__(self, inner):
        self.inner, self.strain = inner, 0.0

    def set_trial_strain(self, strain):
        self.strain = strain
        self.inner.set_trial_strain(strain)

    def get_stress(self):
        return self.inner.get_stress() + 1e6 * self.strain

    def get_tangent(self):
        return self.inner.get_tangent() + 1e6

    def commit(self):
        self.inner.commit()

    def set_time(self, time, dt):
        self.inner.set_time(time, dt)


class Twins(g.Element):
    """Two built-in beams between the same nodes."""

    dofs = ("ux", "uy", "rz")

    def __init__(self, nodes, section):
        super().__init__(nodes)
        self.beams = [g.FlexibilityBeam(nodes, section), g.DisplacementBeam(nodes, section)]

    def set_trial_disp(self, u):
        for beam in self.beams:
            beam.set_trial_disp(u)

    def get_residual(self):
        return sum(beam.get_residual() for beam in self.beams)

    def get_tangent(self):
        return sum(beam.get_tangent() for beam in self.beams)

    def set_loads(self, loads):
        self.beams[0].set_loads(loads)

    def get_load_derivative(self, loads):
        return self.beams[0].get_load_derivative(loads)

    def commit(self):
        for beam in self.beams:
            beam.commit()

    def revert(self):
        for beam in self.beams:
            beam.revert()


class SnapshotTwins(Twins):
    def get_snapshot(self):
        return [beam.get_snapshot() for beam in self.beams]

    def set_snapshot(self, snapshot):
        for beam, own in zip(self.beams, snapshot):
            beam.set_snapshot(own)


@attrs.define(eq=False)
class Halved(g.DisplacementControl):
    share: float = 0.5

    def get_size(self, analysis):
        return self.share * super().get_size(analysis)


@attrs.define(eq=False)
class Doubled(g.DistributedLoad):
    def apply(self, pattern, factor):
        super().apply(pattern, 2 * factor)


class Remembering(g.NewtonRaphsonAnalysis):
    """Holds results, a live section, and an attribute named as one of its base's is stored."""

    def __init__(self, domain, *arguments):
        super().__init__(domain, *arguments)
        self.states, self.iterations = g.History(), "mine"
        self.modes = g.ModalAnalysis(domain).solve(modes=1)
        self.buckling = g.BucklingAnalysis(domain).solve(g.NodalLoad("tip", fx=-1))
        self.section = None

    def step(self):
        self.states.append(state := super().step())
        self.section = self.section or self.domain.elements["beam"].sections[0]
        return state

    def get_state(self, **more):
        assert self.iterations == "mine"
        own = [len(self.states), *self.modes.periods, *self.buckling.factors]
        own += (
            [self.states[0].disp("tip", "uy"), self.section.get_initial_tangent()[1, 1]]
            if self.section
            else []
        )
        return super().get_state(own=np.array(own), **more)


def cantilever(make, ndim=2, time=0.0):
    domain = g.Domain(ndim, time)
    ends = [domain.add_node(*(x, 0, 0)[:ndim], name=name) for x, name in ((0, "root"), (3, "tip"))]
    domain.fix("root")
    domain.add(make(ends), "beam")
    return domain


def pushed(make, ndim=2, kind=g.NewtonRaphsonAnalysis, load=g.DistributedLoad, **options):
    domain = cantilever(make, ndim)
    g.NewtonRaphsonAnalysis(domain, load("beam", fy=-3), g.LoadControl(1)).step()
    control = g.DisplacementControl("tip", "uy", 0.03, targets=(0.06, -0.09))
    return kind(domain, g.NodalLoad("tip", fy=1), control, **options)


def beam(section=None, kind=g.FlexibilityBeam, **options):
    return lambda ends: kind(ends, section or fibres(), **options)


def staged_subclasses():
    """One is locked, and one is born on the deformed structure."""
    kind, large = COUNTED[g.FlexibilityBeam], g.Corotational()
    analysis = pushed(beam(kind=kind, geometry=large, releases=((), ("rz",))), keep=["commits"])
    domain = analysis.domain
    analysis.step()
    domain.lock("beam", 1)
    domain.fix(far := domain.add_node(6, 1))
    domain.add(kind((domain.nodes["tip"], far), g.ElasticSection(200e6, 1e-5, 1e-5), geometry=large))
    domain.add(COUNTED[g.Truss]((domain.nodes["tip"], far), steel(), A=1e-5))
    domain.add(COUNTED[g.Spring]((domain.nodes["tip"], far), uy=g.Bilinear(100.0, 1.0, 0.1), arms=False))
    return analysis


def thin_walled():
    section = COUNTED[g.ThinWalledFibreSection].i_shape(
        0.3, 0.15, 0.012, 0.008, material=steel(), G=80e6, strips=2
    )
    return pushed(beam(section, COUNTED[g.ThinWalledBeam]), ndim=3, keep=["commits"])


def creeping(wrap):
    concrete = COUNTED[g.Creep](
        30e6, g.ModelCode90Creep(fcm_MPa=38, notional_size_mm=150, humidity_percent=60)
    )
    late = COUNTED[g.Staged](g.Elastic(30e6), active_from=35)
    section = g.FibreSection([g.Fibres.rectangle(wrap(each), 0.3, 0.1, 2) for each in (concrete, late)])
    domain = cantilever(beam(section, g.DisplacementBeam), time=28.0)
    g.NewtonRaphsonAnalysis(domain, g.DistributedLoad("beam", fy=-1), g.LoadControl(1)).step()
    return g.CreepAnalysis(domain, [29, 31, 33, 35, 50, 100], substeps=2)


def shaken():
    law = Holder(g.Parallel([COUNTED[g.Bilinear](200e6, 20e3, 0.05), g.Dashpot(1e5)]))
    domain = cantilever(beam(fibres(law), COUNTED[g.DisplacementBeam], integration=g.Gauss(2)))
    return g.TransientAnalysis(domain, g.NodalLoad("tip", fy=20), 0.01)


def controlled():
    analysis = pushed(beam(), load=Doubled)
    analysis.control = Halved("tip", "uy", 0.04)
    return analysis


def dialect():
    """Its adapters are subclasses too."""
    from greda.frontends import opensees as ops

    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.node(1, 0.0, 0.0)
    ops.node(2, 3.0, 0.0)
    ops.fix(1, 1, 1, 1)
    ops.uniaxialMaterial("Steel01", 1, 100e3, 200e6, 0.05)
    ops.section("Fiber", 1)
    ops.patch("rect", 1, 4, 1, -0.15, -0.05, 0.15, 0.05)
    ops.geomTransf("PDelta", 1)
    ops.beamIntegration("Lobatto", 1, 1, 4)
    ops.element("forceBeamColumn", 1, 1, 2, 1, 1, "-mass", 2.0)
    domain = ops.domain()
    tip = domain.nodes[1]
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fy=1), g.DisplacementControl(tip, "uy", 0.02))


HINGED = g.ElasticSection(200e6, 0.01, 1e-4, yield_surface=g.MomentLimit(100))
MODELS = {
    "beam": lambda: pushed(beam(kind=COUNTED[g.FlexibilityBeam]), keep=["commits"]),
    "space": lambda: pushed(beam(kind=COUNTED[g.DisplacementBeam], geometry=g.Corotational()), ndim=3),
    "hinged": lambda: pushed(beam(HINGED, COUNTED[g.FlexibilityBeam])),
    "section": lambda: pushed(beam(fibres(kind=COUNTED[g.FibreSection]))),
    "view": lambda: pushed(beam(kind=Watchful), keep=["root_moment"]),
    "held_material": lambda: pushed(beam(fibres(Holder(g.Series([steel(), g.Elastic(1e9)]))))),
    "held_elements": lambda: pushed(beam(kind=Twins)),
    "snapshots_of_held_elements": lambda: pushed(beam(kind=SnapshotTwins)),
    "analysis": lambda: pushed(beam(), kind=Remembering),
    "creep": lambda: creeping(lambda material: material),
    "held_creep": lambda: creeping(lambda material: Holder(material)),
    **{each.__name__: each for each in (staged_subclasses, thin_walled, shaken, controlled, dialect)},
}

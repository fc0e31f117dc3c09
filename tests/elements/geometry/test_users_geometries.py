"""A user's geometry, and a user's subclass of a built-in one, which calls its kernels through `super()`."""

import copy
from itertools import pairwise

import attrs
import numpy as np
import pytest
from models import close

import greda as g

SECTION = g.ElasticSection(E=100, G=40, A=2, Iz=0.3, Iy=0.1, J=0.2)
BUILT_IN = [g.PDelta, g.Corotational, g.UpdatedLagrangian]


def overriding(base, method, calls):
    def passing_on(self, *arguments):
        calls.append(method)
        return getattr(base, method)(self, *arguments)

    return type("Own", (base,), {method: passing_on})()


def bent_cantilever(ndim, geometry):
    domain = g.Domain(ndim)
    nodes = [domain.add_node(*(x, 0.2 * x * x, 0.1 * x)[:ndim]) for x in range(4)]
    beams = [domain.add(g.FlexibilityBeam(ends, SECTION, geometry=geometry)) for ends in pairwise(nodes)]
    domain.fix(nodes[0])
    loads = [g.NodalLoad(nodes[-1], fx=-0.3, fy=1), g.DistributedLoad(beams[1], fy=0.5)]
    return g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(0.25))


def tip_motion(analysis, steps):
    return analysis.run(steps=steps)[-1].disp(list(analysis.domain.nodes)[-1], "uy")


@pytest.mark.parametrize("base", BUILT_IN)
@pytest.mark.parametrize("method", ["place", "get_stiffness"])
@pytest.mark.parametrize("ndim", [2, 3])
def test_an_overridden_method_is_called_and_may_call_the_built_in_one(base, method, ndim):
    calls = []
    own = tip_motion(bent_cantilever(ndim, overriding(base, method, calls)), 4)
    assert len(calls) > 4
    close(own, tip_motion(bent_cantilever(ndim, base()), 4), 1e-12)


@attrs.frozen
class Stepwise(g.UpdatedLagrangian):
    def place(self, chords, u, rotations, committed):
        return super().place(chords, u, rotations, committed)


@pytest.mark.parametrize("geometry", [g.UpdatedLagrangian(), Stepwise()], ids=repr)
def test_a_copy_goes_on_from_the_committed_placement(geometry):
    analysis = bent_cantilever(3, geometry)
    analysis.run(steps=2)
    twin = copy.deepcopy(analysis)
    assert tip_motion(twin, 2) == tip_motion(analysis, 2)


def test_a_subclass_may_keep_a_memory_of_its_own():
    @attrs.frozen
    class Farthest(g.Corotational):
        """Measures the elongation from the greatest one that was committed."""

        def place(self, chords, u, rotations, committed):
            now = super().place(chords, u, rotations, committed)
            most = 0 * now.deformation if committed is None else committed.memory
            return now._replace(deformation=now.deformation - most, memory=np.maximum(most, now.deformation))

        def get_stiffness(self, chords, placement, forces):
            return None

    bar = g.Truss([g.Node(0, 0, 0), g.Node(2, 0, 0)], SECTION, geometry=Farthest())
    bar.set_trial_disp([0, 0, 0, 0.1, 0, 0])
    bar.commit()
    bar.set_trial_disp([0, 0, 0, -2, 2.3, 0])
    close(bar.get_residual()[3:], [0, 100 * (0.3 - 0.1), 0], 1e-12)


def test_axes_may_turn_without_a_spin():
    @attrs.frozen
    class Spinless(g.Corotational):
        def place(self, chords, u, rotations, committed):
            return super().place(chords, u, rotations, committed)._replace(spin=None)

    close(
        tip_motion(bent_cantilever(3, Spinless()), 4),
        tip_motion(bent_cantilever(3, g.Corotational()), 4),
        1e-6,
    )


@pytest.mark.parametrize("geometry", [g.Corotational(), Stepwise()], ids=repr)
def test_a_failure_of_the_geometry_names_its_element(geometry):
    domain = g.Domain(1)
    nodes = [domain.add_node(x) for x in (0, 1, 2)]
    bars = [domain.add(g.Truss(ends, SECTION, geometry=geometry)) for ends in pairwise(nodes)]
    stack = g.Truss.make_stack(bars)
    with pytest.raises(g.ConvergenceError, match="ends have met") as failure:
        stack.set_trial_disp(np.array([[0.0, 0.0], [0.0, -1.0]]))
    assert (failure.value.row, failure.value.origin) == (1, id(stack.placed))

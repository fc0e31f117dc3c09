"""HingeAnalysis beyond the published cases: theorems, closed forms, combinations and errors."""

import math

import attrs
import numpy as np
import plastic_frames as pf
import pytest
from models import close, line
from scipy.optimize import brentq

import greda as g


def run(domain, loads, **options):
    return g.HingeAnalysis(domain, loads, **options).run()


def kinds(history):
    return [each.kind for each in history.events]


def largest_usage(state, domain):
    def usage(element):
        at = np.linspace(0, element.length, 101)
        return element.section.yield_surface.get_usage(state.section_forces(element, at)).max()

    return max(map(usage, domain.elements))


@pytest.mark.parametrize("seed", [*range(8), 175, 179, 227])
def test_random_frames_obey_the_theorems(seed):
    """The last three end with travelling hinges that only approach their mechanism."""
    domain, gravity, wind = pf.random_frame(seed)
    loads, constant = gravity + wind, None
    limit = g.LimitAnalysis(domain).solve(loads)
    if seed % 2:
        loads, constant = wind, 0.9 * limit.factor * g.LoadCase("dead", gravity)
        limit = g.LimitAnalysis(domain).solve(loads, constant=constant)
    else:
        shakedown = g.ShakedownAnalysis(domain).solve([None, gravity, loads])
        assert shakedown.elastic_factor <= shakedown.factor * (1 + 1e-6) <= limit.factor * (1 + 1e-5)
    history = run(domain, loads, constant=constant)
    close([limit.static_factor, limit.kinematic_factor], [history[-1].load_factor] * 2, 3e-5)
    close(largest_usage(history[-1], domain), 1, 3e-5)
    assert kinds(history)[-1] == "collapse"


@pytest.mark.parametrize("order", ["first", "second"])
def test_nothing_depends_on_units(order):
    def events(force, length):
        own = pf.section(2e6 * force, 2e4 * force * length**2, 150 * force * length)
        points = length * np.array([(0, 0), (0, 4), (6, 4), (6, 0)])
        domain = pf.frame(points.tolist(), own, {1: "fixed", 4: "pin"})
        loads = [g.NodalLoad("2", fx=20 * force), g.DistributedLoad("2", fy=-25 * force / length)]
        found = run(domain, loads, order=order, tolerance=1e-4).events
        return [(each.load_factor, (each.x or 0) / length) for each in found]

    close(events(1e3, 1e3), events(1.0, 1.0), 1e-6)


def test_a_hinge_that_travels_through_nodes_is_one_hinge():
    domain = g.Domain(2)
    a, b, c = (domain.add_node(x, 0) for x in (0, 4, 16))
    for node, dofs in [(a, ("ux", "uy")), (b, ("uy",)), (c, ("uy",))]:
        domain.fix(node, *dofs)
    span = domain.add_member(g.DisplacementBeam, (a, b), pf.SLENDER, divisions=9, name="span")
    domain.add(g.FlexibilityBeam((c, b), pf.SLENDER))
    history = run(domain, g.DistributedLoad(span, fy=-1))
    assert kinds(history) == ["forms", "forms", "collapse"]
    assert [state.hinges[0].element for state in history] == ["span.5", "span.4"]
    close(history[-1].hinges[0].rotation, 0.07727751, 1e-4)


def test_deflections_show_the_kink_of_a_span_hinge():
    """The same beam with a node under its point load gives the deflection there."""
    domain, whole, _, _ = line(6, pf.SLENDER, supports="clamped")
    state = run(domain, g.PointLoad(whole, 2.0, fy=-1))[-1]
    nodal = run(pf.beam_on([0, 2, 6], pf.SLENDER, {1: "fixed", 3: "fixed"}), g.NodalLoad("2", fy=-1))[-1]
    close(state.load_factor, 2 * 100 * 6 / (2 * 4))
    close(state.deflection(whole, 2.0).uy, nodal.disp("2", "uy"))


def test_capacities_that_differ_by_sense_and_by_end():
    own, ends = pf.section(1e6, 1e4, g.MomentLimit(100, 160)), (g.MomentLimit(40), None)
    domain, beam, _, _ = line(6, own, supports="clamped", end_surfaces=ends, rigid_ends=(0.5, 0.5))
    last = run(domain, g.DistributedLoad(beam, fy=-1))[-1]
    close(last.load_factor, 2 * (math.sqrt(140) + math.sqrt(260)) ** 2 / 25, 1e-5)
    close([each.x for each in last.hinges[:2]], [0.5, 5.5])


@attrs.frozen
class Parabola(g.YieldSurface):
    def get_value(self, forces):
        return (forces.Mz / 100) ** 2 + (forces.N / 600) ** 2


def test_hinges_slide_on_a_curved_surface():
    domain = pf.frame(
        [(0, 0), (0, 4), (6, 4), (6, 0)], pf.section(1e6, 1e4, Parabola()), {1: "fixed", 4: "fixed"}
    )
    loads = [*pf.forces({2: (20, -100), 3: (0, -100)}), g.DistributedLoad("2", fy=-8)]
    factor = g.LimitAnalysis(domain).solve(loads).factor
    last = run(domain, loads, tolerance=1e-4)[-1]
    close(last.load_factor, factor, 2e-4)
    close(largest_usage(last, domain), 1, 3e-4)


def three_bars(*arguments):
    domain = g.Domain(2)
    tip = domain.add_node(0, 0, name="tip")
    for x in (-1, 0, 1):
        domain.fix(top := domain.add_node(x, 1))
        domain.add(g.Truss((top, tip), *arguments))
    return domain, g.NodalLoad(tip, fy=-1)


@pytest.mark.parametrize("bar", [(pf.section(1000, 1, g.AxialLimit(10)),), (g.PerfectlyPlastic(500, 5), 2.0)])
def test_trusses_yield_axially(bar):
    history = run(*three_bars(*bar))
    close(history.load_factor, [10 + 10 / math.sqrt(2), 10 + 10 * math.sqrt(2)])
    middle = history[-1].hinges[0]
    close([middle.forces.N, 1e3 * middle.deformation.elongation], [10, 10])
    assert len(history[-1].hinges) == 3


def test_hardening_bars_follow_newtons_method_through_a_cycle():
    bar, targets = (g.Bilinear(500, 5, 0.1), 2.0), [30, -35, 10]
    history = run(*three_bars(*bar), control=g.LoadControl(100, targets=targets))
    newton = g.NewtonRaphsonAnalysis(
        *three_bars(*bar), g.LoadControl(100, targets=history.load_factor.tolist())
    )
    close(history.disp("tip", "uy"), newton.run().disp("tip", "uy"), 1e-7)


def test_settlement_forms_hinges_but_leaves_the_collapse_load():
    domain, beam, _, b = line(6, pf.SLENDER, supports="clamped")
    history = run(domain, g.DistributedLoad(beam, fy=-1), constant=g.PrescribedDisplacement(b, uy=-0.1))
    close(history.events[0].constant_share, 100 * 36 / 6e4 / 0.1)
    close(history[-1].load_factor, 1600 / 36, 2e-5)


def test_a_hinge_breaks_at_its_rotation_capacity():
    """A propped cantilever, which is a simple beam once its clamped end has broken."""
    domain = pf.beam_on(
        [0, 2, 4], [pf.section(1e6, 1e4, g.MomentLimit(200, 60))] * 2, {1: "fixed", 3: "roller"}
    )
    history = run(domain, g.NodalLoad("2", fy=-1), rotation_capacity={"1": 0.004})
    assert kinds(history) == ["forms", "breaks", "forms", "collapse"]
    close(history.load_factor, [80, 120, 120, 200])
    close(history.section_forces("1", 0.0).Mz, [-60, -60, 0, 0])
    assert history[-1].hinges[0].status == "broken"


def beam_column(load, axial, supports="simple", **options):
    """Length 5, so that an axial force of 400 gives omega = 1."""
    domain, beam, _, b = line(5, pf.section(1e9, 1e4, 100), supports="simple", **options)
    if supports == "clamped":
        for node in domain.nodes:
            domain.fix(node, "rz")
    return run(domain, load(beam), constant=g.NodalLoad(b, fx=axial), order="second"), beam


@pytest.mark.parametrize("axial", [-3000, -400, -1e-3, 400, 40000])
def test_span_moment_of_a_beam_column(axial):
    half = np.sqrt(-axial / 400 + 0j) / 2
    history, beam = beam_column(lambda beam: g.DistributedLoad(beam, fy=-1), axial)
    last = history[-1]
    close(last.load_factor, 100 * axial / 1e4 / (1 - 1 / np.cos(half)).real, 1e-7)
    close([last.hinges[0].x, last.section_forces(beam, 2.5).Mz / 40], [2.5, 2.5], 1e-4)
    close(axial * last.deflection(beam, 2.5).uy, 100 - last.load_factor * 25 / 8, 1e-4, scale=100)
    last = beam_column(lambda beam: g.PointLoad(beam, 2.5, fy=-1), axial)[0][-1]
    close(last.load_factor, 80 * (half / np.tan(half)).real, 1e-8)


def test_fixed_end_moments_of_a_beam_column():
    history, _ = beam_column(lambda beam: g.DistributedLoad(beam, fy=-1), -1600, "clamped")
    close(history[1].load_factor, 100 * 12 / 25 / (3 * (math.tan(1) - 1) / math.tan(1)), 1e-8)
    close(history[-1].load_factor, 100 * 0.16 * (1 + math.cos(1)) / (1 - math.cos(1)), 1e-7)


def test_imposed_curvature_bows_a_column():
    last = beam_column(lambda beam: g.ImposedStrain(beam, curvature_z=1.0), -1600)[0][-1]
    close(last.load_factor, 100 / 1e4 / (1 / math.cos(1) - 1), 1e-7)


PINNED = (("rz",), ("rz",))


@pytest.mark.parametrize(
    ("top", "releases", "order", "omega"),
    [
        ((), ((), ()), "second", math.pi / 2),
        ((), ((), ()), "p-delta", math.sqrt(3)),
        (("ux",), PINNED, "second", math.pi),
        (("ux",), ((), ()), "second", brentq(lambda x: math.tan(x) - x, 4, 4.6)),
        (("ux", "rz"), ((), ()), "second", 2 * math.pi),
    ],
)
def test_a_straight_column_loses_stability(top, releases, order, omega):
    domain = pf.frame(
        [(0, 0), (0, 5)], pf.section(2e6, 1e4, 100), {1: "fixed"}, options={1: {"releases": releases}}
    )
    if top:
        domain.fix("2", *top)
    analysis = g.HingeAnalysis(domain, g.NodalLoad("2", fy=-1), order=order)
    close(analysis.run()[-1].load_factor, 400 * omega**2, 1e-7)
    assert analysis.outcome == "instability"


@pytest.mark.parametrize("order", ["p-delta", "second"])
def test_falling_branch_under_displacement_control(order):
    control, gravity = g.DisplacementControl("2", "ux", 0.1, targets=[0.4]), g.NodalLoad("2", fy=-400)
    history = run(pf.pf21(), g.NodalLoad("2", fx=1), constant=gravity, order=order, control=control)
    assert kinds(history) == ["forms", "peak"]
    close(history[2:].disp("2", "ux"), [0.1, 0.2, 0.3, 0.4])
    close(history[1:].load_factor, (100 - 400 * history[1:].disp("2", "ux")) / 5)


def test_rigid_ends_sway_as_stiff_members_do():
    own, stiff = pf.section(2e6, 1e4, 100), pf.section(2e12, 1e11, None)
    loads = [g.NodalLoad("2", fx=10, fy=-300)]
    zoned = pf.frame([(0, 0), (0, 5)], own, {1: "fixed"}, options={1: {"rigid_ends": (0.5, 1.0)}})
    parted = pf.frame(
        [(0, 0), (0, 5), (0, 0.5), (0, 4)], [own, stiff, stiff], {1: "fixed"}, [(3, 4), (1, 3), (4, 2)]
    )
    first, second = (run(each, loads, order="second")[-1] for each in (zoned, parted))
    close(first.load_factor, second.load_factor, 1e-6)
    close(first.section_forces("1", [0.5, 2, 4]).Mz, second.section_forces("1", [0, 1.5, 3.5]).Mz, 1e-6)


def test_a_controlled_dof_that_turns_back_is_reported():
    domain, gravity, wind = pf.random_frame(36)
    analysis = g.HingeAnalysis(
        domain, gravity + wind, control=g.DisplacementControl(wind[-1].node, "ux", 1, targets=[1])
    )
    with pytest.warns(g.GredaWarning, match="turns back"):
        analysis.run()
    assert analysis.outcome == "snap-back"


def test_the_table_of_events_prints():
    analysis = g.HingeAnalysis(*pf.pf18())
    history = analysis.run()
    lines = str(analysis.events).splitlines()
    assert lines[3].split() == ["closes", "36.3636", "1", "1", "3", "2", "4", "100", "0.000833333"]
    assert lines[-1].split() == ["collapse", "37.037", "1"]
    assert history.events == analysis.events
    assert [each.hinge.node for each in history.hinge_order] == ["4", "2", "3"]


def test_no_member_with_a_surface():
    with pytest.raises(g.ModelError, match="No member has a yield surface"):
        run(*pf.pf22b(None))


def test_a_mechanism_from_the_start():
    domain, loads = pf.pf1()
    domain.free("5", "rz", "ux")
    with pytest.raises(g.SingularError, match="mechanism"):
        run(domain, loads)


@pytest.mark.parametrize(("order", "share"), [("first", "0.833333"), ("second", "0.8")])
def test_a_constant_load_that_alone_causes_collapse(order, share):
    domain, loads = pf.pf1()
    with pytest.raises(g.ModelError, match=f"constant load alone causes collapse, at {share}") as caught:
        run(domain, loads, constant=600 * g.LoadCase("dead", loads), order=order)
    close(domain.structure.committed_u, caught.value.history[-1].data["disp"])


@pytest.mark.parametrize("order", ["first", "p-delta", "second"])
def test_tension_alone_forms_no_mechanism(order):
    with pytest.raises(g.ModelError, match="no bending mechanism"):
        run(pf.pf21(), g.NodalLoad("2", fy=1), order=order)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": "third"}, "order"),
        ({"span_hinges": 1}, "span_hinges"),
        ({"tolerance": 0.1}, "tolerance"),
        ({"rotation_capacity": -1}, "rotation_capacity"),
        ({"rotation_capacity": {"7": 0.1}}, "Unknown element"),
        ({"control": g.GDC(0.1)}, "control"),
        ({"control": g.LoadControl(0)}, "increment"),
        ({"control": g.DisplacementControl("1", "ux", 0.1, targets=[1])}, "held"),
        ({"control": g.DisplacementControl("2", "uy", 0.1, targets=[1])}, "do not move"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(g.ModelError, match=message):
        run(pf.pf21(), g.NodalLoad("2", fx=1), **options)


def test_models_that_it_cannot_follow_are_refused():
    def refused(message, section, order="first", **options):
        domain, _, _, b = line(5, section, **options)
        with pytest.raises(g.ModelError, match=message):
            run(domain, g.NodalLoad(b, fy=-1), order=order)

    refused("plane frames", None, ndim=3)
    refused("inelastic section", g.FibreSection.rectangle(g.Bilinear(2e8, 3e5, 0.0), 0.3, 0.2, ny=4, nz=1))
    refused("constant section", attrs.evolve(pf.SLENDER, centroid=(0.1, 0.0)), "second")
    refused("slides at a release", pf.SLENDER, "p-delta", supports="clamped", releases=(("ux",), ()))
    refused("constant section", g.Stepped([pf.SLENDER, pf.STOCKY]), "second")
    with pytest.raises(g.ModelError, match="slopes fall"):
        run(*three_bars(g.Multilinear((0.01, 0.02), (1, 5)), 2.0))
    with pytest.raises(g.ModelError, match="MenegottoPinto does not answer get_plastic_parts"):
        run(*three_bars(g.MenegottoPinto(500, 5, 0.1), 2.0))


def test_loads_that_it_cannot_follow_are_refused():
    def refused(message, loads, **options):
        with pytest.raises(g.ModelError, match=message):
            run(pf.pf21(), loads, **options)

    push = g.NodalLoad("2", fx=1)
    refused("load on an arm", g.NodalLoad("2", fx=1, fy=-1, offset=(0, 0.5)), order="p-delta")
    refused("takes no control", g.LoadPath([push]), control=g.LoadControl(1))
    refused(
        "acts as a cable", g.DistributedLoad("1", fx=1), constant=g.NodalLoad("2", fy=2e5), order="second"
    )
    with pytest.raises(g.ModelError, match="at least one corner"):
        g.LoadPath([])

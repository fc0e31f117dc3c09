"""The plastic analyses with locks, subclasses, springs and materials, and beside other analyses."""

import copy

import numpy as np
import pytest
from models import close, line, portal, steel_section, step_to

import greda as g

HINGED = steel_section(yield_surface=g.MomentLimit(100), density=8)
STEEL = g.PerfectlyPlastic(2e8, 2e5)
WIND = g.NodalLoad("b", fx=1)
BOUNDS = {
    "LimitAnalysis": lambda domain, loads: g.LimitAnalysis(domain).solve(loads).factor,
    "ShakedownAnalysis": lambda domain, loads: g.ShakedownAnalysis(domain).solve([loads]).factor,
}


class Counting(g.FlexibilityBeam):
    commits = 0

    def commit(self):
        self.commits += 1
        super().commit()


def to(domain, loads, target=1, **options):
    return g.HingeAnalysis(domain, loads, control=g.LoadControl(target, targets=[target]), **options).run()[
        -1
    ]


def braced(*bars):
    domain = portal(HINGED)
    for arguments in bars:
        domain.add(g.Truss((domain.nodes["a"], domain.nodes["c"]), *arguments))
    return domain


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, Counting])
@pytest.mark.parametrize("first", [to, step_to])
@pytest.mark.parametrize("second", [to, step_to])
def test_one_analysis_unloads_what_another_has_left_beside_a_release(kind, first, second):
    domain, beam, _, _ = line(4, HINGED, kind, supports="clamped", releases=((), ("rz",)))
    load = g.DistributedLoad(beam, fy=-60)
    first(domain, load)
    state = second(domain, -1 * load)
    # The wall's moment stops at 100 of 120, so 20 remain. They turn the pin by M L / 6 EI.
    close(state.section_forces(beam, 0.0).Mz, 20, 1e-7)
    close(abs(state.release_motion(beam, 1, "rz")), 20 * 4 / 6 / 2e4, 1e-7)


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, Counting])
def test_a_locked_release_keeps_its_slip(kind):
    domain, beam, _, _ = line(4, HINGED, kind, supports="clamped", releases=((), ("rz",)))
    load = g.DistributedLoad(beam, fy=-10)
    pinned = step_to(domain, load)
    domain.lock(beam, 1)
    state = to(domain, load)
    close([state.section_forces(beam, x).Mz for x in (0.0, 4.0)], [-20 - 40 / 3, -40 / 3])
    close(state.release_motion(beam, 1, "rz"), pinned.release_motion(beam, 1, "rz"))


def test_a_spring_with_a_surface_keeps_its_plastic_deformation():
    domain = g.Domain(2)
    node = domain.add_node(0, 0)
    domain.add(g.SpringSupport(node, g.UncoupledSection(N=100, yield_surface=g.AxialLimit(1))))
    domain.add(g.SpringSupport(node, ux=100))
    pull = g.NodalLoad(node, fx=1)
    step_to(domain, 5 * pull)
    close(to(copy.deepcopy(domain), g.NodalLoad(node.name, fx=-1), 1).disp(node.name, "ux"), 0.035)
    close(to(domain, -1 * pull, 7).disp(node, "ux"), -0.01)
    close(step_to(domain, 2 * pull).disp(node, "ux"), 0, scale=0.01)


def test_bars_by_material_and_by_surface_share_a_frame():
    domain = braced((STEEL, 1e-4), (g.ElasticSection(E=2e8, A=1e-4, yield_surface=g.AxialLimit(30)),))
    collapse = 100 + (20 + 30) * 6 / np.hypot(6, 4)
    close(g.LimitAnalysis(domain).solve(WIND).factor, collapse)
    close(g.HingeAnalysis(domain, WIND).run()[-1].load_factor, collapse)


def test_elastic_fibres_stay_elastic_and_raise_no_warning():
    domain = portal(HINGED, g.FibreSection.rectangle(g.Elastic(2e8), 0.2, 0.1, ny=4))
    close([solve(domain, WIND) for solve in BOUNDS.values()], [100, 100])
    close(g.HingeAnalysis(domain, WIND).run()[-1].load_factor, 100)


@pytest.mark.parametrize("name", BOUNDS)
def test_a_material_that_can_yield_is_not_taken_as_elastic_silently(name):
    fibres = portal(HINGED, g.FibreSection.rectangle(STEEL, 0.1, 0.1, ny=4))
    with pytest.warns(g.GredaWarning, match=f"{name} takes FlexibilityBeam 'girder.1' as elastic"):
        close(BOUNDS[name](fibres, WIND), 100)
    with pytest.warns(g.GredaWarning, match="takes Truss .* as elastic"):
        BOUNDS[name](braced((g.Bilinear(2e8, 2e5, 0.01), 1e-4)), g.DistributedLoad("girder", fy=-1))


def test_a_prestressed_bar_is_warned_of_or_followed():
    tight = g.PerfectlyPlastic(2e8, 2e5, initial_strain=-5e-4)
    with pytest.warns(g.GredaWarning, match="ShakedownAnalysis ignores the initial stress"):
        g.ShakedownAnalysis(braced((tight, 1e-4))).solve([WIND])
    close(to(braced((tight, 1e-4)), WIND).disp("b"), step_to(braced((tight, 1e-4)), WIND).disp("b"), 1e-7)
    tendon = g.FibreSection.rectangle(g.Prestress(g.Elastic(2e8), 1e5), 0.2, 0.1, ny=4)
    with pytest.raises(g.ModelError, match=r"'girder\.1' has an inelastic section"):
        to(portal(HINGED, tendon), WIND)


def test_a_tiny_load_counts_beside_one_that_forms_no_mechanism():
    close(g.LimitAnalysis(portal(HINGED)).solve(g.NodalLoad("b", fx=1e-11, fy=-1)).factor, 1e13, 1e-7)


def test_a_free_expansion_has_no_shakedown_factor():
    domain, beam, _, _ = line(4, HINGED, divisions=3)
    with pytest.raises(g.ModelError, match="no bending mechanism"):
        g.ShakedownAnalysis(domain).solve([g.TemperatureLoad(beam, alpha=1e-5, change=3, gradient_y=20)])


@pytest.mark.parametrize(
    "read",
    [
        lambda domain: g.BucklingAnalysis(domain).solve(g.NodalLoad("b", fy=-1)),
        lambda domain: g.ModalAnalysis(domain).solve(),
        g.GlobalMatrices,
    ],
)
def test_the_tangent_after_a_hinge_analysis(read):
    domain = portal(HINGED)
    to(domain, WIND, 95)
    with pytest.warns(g.GredaWarning, match="left open as elastic"):
        read(domain)
    to(domain, -1 * WIND)
    read(domain)
    to(domain, -1 * WIND, order="second")
    with pytest.raises(g.ModelError, match="used stability functions"):
        read(domain)


def test_rotations_that_a_capacity_cannot_count_are_warned_of():
    domain = portal(HINGED)
    step_to(domain, 95 * WIND)
    with pytest.warns(g.GredaWarning, match="rotation_capacity counts"):
        g.HingeAnalysis(domain, WIND, rotation_capacity=0.01).step()


def test_a_step_in_which_a_hinge_would_spin_is_cut():
    domain, _, _, b = line(1, HINGED, geometry=g.PDelta())
    push = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(b, fy=1), g.DisplacementControl(b, "uy", 0.8))
    close(push.step().hinges[0].rotation, 0.8 - 100 / 6e4)
    assert "rad in one step" in push.failures[0].reason


def test_a_hinge_absorbs_an_impact():
    domain = g.Domain(2)
    foot, top = domain.add_node(0, 0), domain.add_node(0, 4, mass={"ux": 10})
    domain.fix(foot)
    domain.add(g.FlexibilityBeam((foot, top), steel_section(yield_surface=g.MomentLimit(100))))
    history = g.TransientAnalysis(domain, dt=0.005, velocity={top: {"ux": 0.5}}).run(steps=80)
    # The kinetic energy of 1.25 goes into the spring 3 EI / L^3 up to a force of 25, and then into the hinge.
    elastic = 25 / 937.5
    close(history.disp(top, "ux").max(), 1.25 / 25 + elastic / 2, 1e-3)
    close(abs(history[-1].hinges[0].rotation), (1.25 / 25 - elastic / 2) / 4, 1e-3)


def test_creep_loads_a_hinge_until_it_turns():
    domain = g.Domain(2)
    wall, tip, ground = (domain.add_node(*each) for each in [(0, 0), (4, 0), (4, -1)])
    domain.fix(wall)
    domain.fix(ground)
    domain.add(g.FlexibilityBeam((wall, tip), HINGED))
    domain.add(g.Truss((ground, tip), g.KelvinChain(E=3e7, phi=[3.0], tau=[10]), 1e-4))
    history = g.CreepAnalysis(domain, [0, 1000], g.NodalLoad(tip, fy=-70), factors=[1, 1]).run()
    assert not history[0].hinges
    # The beam carries 25 at most, and the prop creeps under the other 45.
    close(history[-1].disp(tip, "uy"), -45 / 3000 * 4, 1e-4)
    close(history[-1].hinges[0].rotation, -(0.06 - 25 / 937.5) / 4, 1e-4)


def test_a_joint_alternates_from_the_first_corner_of_its_law():
    domain = g.Domain(2)
    node = domain.add_node(0, 0)
    domain.add(g.SpringSupport(node, rz=g.Multilinear((0.001, 0.004), (40, 70))))
    moment = g.NodalLoad(node, mz=1)
    found = g.ShakedownAnalysis(domain).solve([moment, -0.5 * moment], constant=10 * moment)
    close([found.elastic_factor, found.factor, found.melan_factor], [30, 80 / 1.5, 60])
    assert found.mode == "alternating plasticity"


def test_a_rigid_link_is_named_beyond_first_order():
    domain = portal(HINGED)
    domain.add(g.RigidLink(domain.nodes["b"], [domain.add_node(0, 5)]))
    to(domain, WIND)
    with pytest.warns(g.GredaWarning, match="no P-delta effect"):
        to(domain, WIND, order="second")


def test_a_driver_warns_when_it_passes_a_surface():
    section = g.ElasticSection(E=200e6, A=0.01, Iz=1e-4, yield_surface=g.MomentLimit(100))
    close(g.moment_curvature(section, [0.004]).forces.Mz, [80])
    with pytest.warns(g.GredaWarning, match="pass the section's yield_surface"):
        g.moment_curvature(section, [0.006])


def test_a_subclass_in_a_loop_keeps_the_geometry_of_its_birth():
    """A cantilever of 3 with Mp = 200 collapses under 200 / 3, however far an earlier load has bent it."""

    class Reporting(g.FlexibilityBeam):
        def get_results(self):
            return {}

    domain = g.Domain(2)
    foot, top = domain.add_node(0, 0), domain.add_node(0, 3)
    domain.fix(foot)
    section = g.ElasticSection(200e6, 0.01, 5e-6, yield_surface=g.MomentLimit(200))
    domain.add(Reporting((foot, top), section, geometry=g.Corotational()))
    g.NewtonRaphsonAnalysis(domain, g.NodalLoad(top, fx=60), g.LoadControl(0.25)).run(4)
    close(g.LimitAnalysis(domain).solve(g.NodalLoad(top, fx=1)).factor, 200 / 3, 1e-6)

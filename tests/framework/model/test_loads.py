"""Member loads, releases, arms, and results along members."""

import numpy as np
import pytest
from models import STRONG, E, close, line, portal, solve, steel_section, step_to

import greda as g

EI = E * STRONG
BOTH = pytest.mark.parametrize("analyse", [solve, step_to])
BEAMS = pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
PINNED = (("rz",), ("rz",))


def fibre_section(material=None, **more):
    shape = g.Properties(0.01, STRONG, 2e-5)
    return g.FibreSection(g.Fibres.from_shape(material or g.Elastic(E), shape), GJ=800, **more)


@BOTH
@BEAMS
@pytest.mark.parametrize("section", [steel_section(), fibre_section()])
def test_pitfall_9_10_released_ends(analyse, kind, section):
    domain, beam, a, b = line(6, section, kind, supports="clamped", releases=((), ("rz",)))
    state = analyse(domain, g.DistributedLoad(beam, fy=-10))
    close([*state.reaction(a), *state.reaction(b)], [0, 37.5, 45, 0, 22.5, 0])
    close(state.end_forces(beam), [0, 37.5, 45, 0, 22.5, 0])
    close(state.extremes(beam, "Mz"), [-45, 25.3125, 0, 3.75])
    close(state.release_motion(beam, 1, "rz"), 10 * 216 / (48 * EI))
    domain, beam, a, b = line(6, section, kind, supports="clamped", releases=PINNED)
    state = analyse(domain, g.PointLoad(beam, 2, fy=-30))
    close([state.reaction(a, "uy"), state.reaction(b, "uy"), state.section_forces(beam, 2).Mz], [20, 10, 40])
    close(state.deflection(beam, 2).uy, -30 * 4 * 16 / (18 * EI))


@BOTH
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam, g.TimoshenkoBeam, g.Truss])
def test_pitfall_11_trapezoid_on_every_element(analyse, kind, ndim):
    domain, beam, a, b = line(6, steel_section(Ay=0.005, Az=0.005), kind, ndim, "simple")
    state = analyse(domain, g.DistributedLoad(beam, fy=(-4, -10)))
    close([state.reaction(a, "uy"), state.reaction(b, "uy")], [18, 24])


def test_a_load_that_cannot_be_carried_is_refused():
    domain, bar, _, _ = line(6, kind=g.Truss, ndim=3, supports="clamped")
    with pytest.raises(g.ModelError, match="twists Truss"):
        solve(domain, g.DistributedLoad(bar, mx=1))
    domain, beam, _, _ = line(6)
    with pytest.raises(g.ModelError, match="out of this 2D model"):
        solve(domain, g.DistributedLoad(beam, fz=1))


def test_pitfall_12_partial_loads_in_both_planes():
    domain, beam, _, _ = line(6, ndim=3, supports="simple")
    along_y = solve(domain, g.DistributedLoad(beam, fy=-10, end=3, axes="local")).section_forces(
        beam, [0, 3, 6]
    )
    along_z = solve(domain, g.DistributedLoad(beam, fz=-10, end=3, axes="local")).section_forces(
        beam, [0, 3, 6]
    )
    close([along_y.Vy, along_z.Vz], [[-22.5, 7.5, 7.5]] * 2)
    close([along_y.Mz, -along_z.My], [[0, 22.5, 0]] * 2)


def test_pitfall_14_axial_load_and_couple():
    domain, bar, a, _ = line(6, supports="clamped")
    state = solve(domain, g.DistributedLoad(bar, fx=10))
    close([state.reaction(a, "ux"), *state.section_forces(bar, [0, 6]).N], [-30, 30, -30])
    domain, beam, a, b = line(5, supports="simple")
    state = solve(domain, g.PointLoad(beam, 2.5, mz=10))
    close([state.reaction(a, "uy"), state.reaction(b, "uy")], [2, -2])
    close(state.extremes(beam, "Mz"), [-5, 5, 2.5, 2.5])


def test_pitfall_15_a_load_at_the_very_end():
    domain = g.Domain(2)
    a, b = domain.add_node(0.1, 0), domain.add_node(0.3, 0)
    domain.fix(a)
    beam = domain.add(g.FlexibilityBeam((a, b), steel_section()), "stub")
    state = solve(domain, g.PointLoad(beam, 0.2, fy=10))
    close(state.reaction(a, "rz"), -2)
    close(state.section_forces(beam, [0, 0.1, 0.2]).Vy, [10, 10, 10])
    with pytest.raises(g.ModelError, match=r"0\.25 lies beyond the ends of FlexibilityBeam 'stub'"):
        g.PointLoad(beam, 0.25, fy=10)


@BOTH
@pytest.mark.parametrize("divisions", [1, 3])
def test_deflections_are_exact_between_nodes(analyse, divisions):
    domain, beam, _, _ = line(6, steel_section(Ay=0.002), supports="simple", divisions=divisions)
    state, x = analyse(domain, g.DistributedLoad(beam, fy=-10, fx=4)), np.linspace(0, 6, 8)
    sag = 10 * x * (216 - 12 * x**2 + x**3) / (24 * EI) + 5 * x * (6 - x) / 160e3
    close(state.deflection(beam, x).uy, -sag)
    close(state.deflection(beam, x).ux, 4 * (6 * x - x**2 / 2) / 2e6)
    close(state.extremes(beam, "uy").min, -50 * 6**4 / (384 * EI) - 45 / 160e3)
    close(state.extremes(beam, "uy").x_min, 3, 1e-7)


def test_deflection_in_space_with_temperature_and_twist():
    domain, beam, _, tip = line(3, ndim=3)
    warm = g.TemperatureLoad(beam, alpha=1e-5, change=20, gradient_y=100, gradient_z=50)
    state = solve(domain, [warm, g.DistributedLoad(beam, mx=8)])
    close(state.deflection(beam, 2, axes="local"), [4e-4, -2e-3, -1e-3, 8 * 4 / 800])
    close(state.deflection(beam, 3), state.disp(tip)[:4])


def test_envelope_over_combinations():
    domain, beam, _, _ = line(6, supports="simple")
    dead, wind = (
        g.LoadCase("dead", g.DistributedLoad(beam, fy=-2)),
        g.LoadCase("wind", [g.PointLoad(beam, 3, fy=8)]),
    )
    cases = g.LinearAnalysis(domain).solve_each([1.35 * dead, dead + np.float64(1.5) * wind, dead - wind / 4])
    least, greatest = cases.envelope(beam, [0, 3])
    close([least.Mz, greatest.Mz], [[0, -9], [0, 12.15]])


def test_a_hundred_cases_cost_one_factorisation():
    class Counting(g.Solver):
        count = 0

        def factorise(self, matrix):
            self.count += 1
            return g.BandSolver().factorise(matrix)

    domain, beam, a, _ = line(10)
    analysis, x = g.LinearAnalysis(domain, solver=Counting()), np.linspace(0, 10, 100)
    close(analysis.solve_each([g.PointLoad(beam, at, fy=-1) for at in x]).reaction(a, "rz"), x)
    assert analysis.solver.count == 1


@BOTH
def test_self_weight_acts_at_the_centre_of_mass(analyse):
    domain, beam, a, tip = line(3, steel_section(density=8, centroid=(0, 0.1)), ndim=3, rigid_ends=(0.5, 0))
    tip.mass = 0.1
    close(analyse(domain, g.SelfWeight((0, 0, -10))).reaction(a), [0, 0, 3.4, -0.24, -6.6, 0])
    close(solve(domain, g.SelfWeight((0, 0, -10), beam)).reaction(a, "uz"), 2.4)


def test_weight_and_mass_of_a_taper():
    def cone(position):
        return g.ElasticSection.from_shape(g.Rectangle(2 - position, 2 - position), E=1e6, density=3)

    domain, _, a, _ = line(4, g.Tapered(cone))
    close(solve(domain, g.SelfWeight((0, -1))).reaction(a), [0, 28, 44])
    close(g.ModalAnalysis(domain).solve().total_mass["uy"], 28)


def test_member_errors_name_the_member():
    for options, text in [
        ({"releases": (("ux",), ("ux",))}, "mechanism"),
        ({"releases": (("uy", "rz"), ("rz",))}, "mechanism"),
        ({"rigid_ends": (2, 1.5)}, "no flexible part"),
    ]:
        for divisions in (1, 3):
            with pytest.raises(g.ModelError, match=f"Member 'girder'.*{text}"):
                line(3, name="girder", divisions=divisions, **options)
    with pytest.raises(g.ModelError, match=r"'girder\.1' has no self-weight.*density"):
        solve(line(3, name="girder")[0], g.SelfWeight((0, -9.81)))


@BOTH
def test_shear_and_axial_releases(analyse):
    domain, beam, a, b = line(6, supports="clamped", releases=(("ux",), ("uy",)))
    state = analyse(domain, g.DistributedLoad(beam, fx=2, fy=-10))
    close([*state.reaction(a), *state.reaction(b)], [0, 60, 120, -12, 0, 60])
    close([state.release_motion(beam, 1, "uy"), state.deflection(beam, 6).uy], [-10 * 12**4 / (384 * EI)] * 2)


@BOTH
@pytest.mark.parametrize("divisions", [1, 3])
def test_offsets_equal_rigid_links(analyse, divisions):
    arms = np.array([(0.2, 0.3, -0.1), (-0.3, 0.1, 0.4)])
    results = []
    for linked in (False, True):
        domain = g.Domain(3)
        ends = a, b = domain.add_node(0, 0, 0), domain.add_node(4, 1, 0)
        domain.fix(a)
        if linked:
            ends = [domain.add_node(*node.coordinates + arm) for node, arm in zip(ends, arms)]
            for node, end in zip((a, b), ends):
                domain.add(g.RigidLink(node, end))
        options = {"divisions": divisions, "offsets": None if linked else arms}
        beam = domain.add_member(g.FlexibilityBeam, ends, steel_section(), **options)
        state = analyse(domain, [g.DistributedLoad(beam, fz=-3, fx=(1, 2)), g.NodalLoad(b, fy=2, mx=1)])
        results.append(
            [state.disp(b), state.reaction(a), state.section_forces(beam, 1), state.deflection(beam, 1)]
        )
    for ours, linked in zip(*results):
        close(ours, linked)


@BEAMS
def test_a_release_beside_yielding_sections_stays_free(kind):
    section = g.FibreSection.rectangle(g.Bilinear(E, 250e3, 0.01), 0.2, 0.05, ny=10)
    results = []
    for options in [{"supports": "clamped", "releases": ((), ("rz",))}, {"supports": "cantilever"}]:
        domain, beam, a, b = line(4, section, kind, divisions=2, **options)
        domain.fix(b, "ux", "uy")
        control = g.LoadControl(20, targets=[110, -100])
        history = g.NewtonRaphsonAnalysis(domain, g.DistributedLoad(beam, fy=-1), control).run()
        results.append(
            [history.reaction(a, "rz"), history.disp(b, "rz") + history.release_motion(beam, 1, "rz")]
        )
    assert results[0][0].max() < 210, "the elastic moment is 220"
    for released, pinned in zip(*results):
        close(released, pinned, 1e-7)


@pytest.mark.parametrize("settles", [False, True])
def test_controls_scale_member_loads_and_prescribed_displacements(settles):
    def model():
        domain = portal(fibre_section(g.Bilinear(E, 1e5, 0.1)), divisions=2)
        return domain, g.PrescribedDisplacement("d", ux=0.01) if settles else g.DistributedLoad("left", fx=10)

    for control in (g.DisplacementControl("b", "ux", 0.01), g.GDC(1.5)):
        history = g.StaticAnalysis(*model(), control).run(steps=8)
        follow = g.LoadControl(100, targets=history.load_factor)
        close(g.StaticAnalysis(*model(), follow).run().disp("b"), history.disp("b"), 1e-7)
        assert history.iterations.max() > 1


@BOTH
def test_a_load_on_a_rigid_end_does_not_pass_its_release(analyse):
    options = {"supports": "clamped", "rigid_ends": (1, 0), "releases": (("rz",), ())}
    domain, beam, a, b = line(4, steel_section(yield_surface=g.MomentLimit(50)), **options)
    state = analyse(domain, g.PointLoad(beam, 0.5, fy=-10))
    close([*state.reaction(a), *state.reaction(b), state.section_forces(beam, 1).Mz], [0, 10, 5, 0, 0, 0, 0])
    collapse = g.LimitAnalysis(domain).solve([g.PointLoad(beam, x, fy=-10) for x in (0.5, 2.5)])
    close(collapse.factor, 6 * 50 / 30, 1e-7)

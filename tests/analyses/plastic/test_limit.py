"""Limit analysis with every kind of member, load and support, and its errors."""

import copy
import math
import pickle

import numpy as np
import plastic_frames as pf
import pytest
from models import close, line, portal, steel_section

import greda as g

MP = 100.0
PLASTIC = steel_section(yield_surface=g.MomentLimit(MP))
PROPPED = 6 + 4 * math.sqrt(2)


def collapse(domain, loads, constant=None, **options):
    return g.LimitAnalysis(domain, **options).solve(loads, constant)


def uniform(domain, beam, *_):
    return collapse(domain, g.DistributedLoad(beam, fy=-1))


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam, g.TimoshenkoBeam])
@pytest.mark.parametrize("divisions", [1, 3])
def test_a_release_makes_a_propped_cantilever(kind, divisions):
    section = steel_section(Ay=0.005, yield_surface=g.MomentLimit(MP))
    model = line(5, section, kind, supports="clamped", releases=((), ("rz",)), divisions=divisions)
    result = uniform(*model)
    close(result.factor, PROPPED * MP / 25)
    close([hinge.point[0] for hinge in result.hinges], [0, 5 * (2 - math.sqrt(2))], 1e-7)
    close(result.state.section_forces(model[1], 5).Mz, 0, scale=MP)
    assert result.mechanism.release_motion(model[1], 1, "rz") > 0


def test_a_shear_release_carries_no_load():
    close(uniform(*line(3, PLASTIC, supports="clamped", releases=((), ("uy",)))).factor, 4 * MP / 9)


def test_hinges_form_at_the_faces_of_rigid_ends():
    result = uniform(*line(6, PLASTIC, supports="clamped", rigid_ends=(0.5, 1.5)))
    close(result.factor, 16 * MP / 4**2)
    close([hinge.x for hinge in result.hinges], [0.5, 2.5, 4.5], 1e-7)


def test_unequal_signs_and_unequal_ends():
    unequal = steel_section(yield_surface=g.MomentLimit(100, 40))
    close(uniform(*line(4, unequal, supports="clamped")).factor, 8 * 140 / 16)
    ends = (g.MomentLimit(21), g.MomentLimit(69))
    result = uniform(*line(4, PLASTIC, supports="clamped", end_surfaces=ends, divisions=2))
    close(result.factor, 2 * (11 + 13) ** 2 / 16)
    close(result.hinges[1].point[0], 4 * 11 / 24, 1e-7)


def test_stepped_and_tapered_members_yield_where_they_are_weakest():
    def section(Mp):
        return steel_section(yield_surface=g.MomentLimit(Mp))

    domain, _, _, tip = line(4, g.Stepped([section(100), section(60)], [1, 3]))
    result = collapse(domain, g.NodalLoad(tip, fy=1))
    close([result.factor, result.hinges[0].x], [20, 1])
    # M = P s against Mp = 25 + 100 s^2, where s runs from the tip: they touch at s = 1/2.
    domain, beam, _, tip = line(1, g.Tapered(lambda at: section(25 + 100 * (1 - at) ** 2)))
    close(collapse(domain, g.NodalLoad(tip, fy=1)).factor, 100)
    domain, beam, *_ = line(1, g.Tapered(lambda at: section(50 + 50 * at)), supports="simple")
    close(collapse(domain, g.PointLoad(beam, 0.41, fy=1)).factor, 70.5 / (0.41 * 0.59), 1e-8)


def test_point_loads_couples_and_partial_and_varying_loads():
    domain, beam, *_ = line(6, PLASTIC, supports="simple")
    close(collapse(domain, g.PointLoad(beam, 2, fy=-1)).factor, MP * 6 / 8)
    close(collapse(domain, g.PointLoad(beam, 2, mz=1)).factor, MP * 6 / 4)
    close(collapse(domain, g.DistributedLoad(beam, fy=-1, end=3)).factor, MP * 128 / (9 * 36))
    result = collapse(domain, g.DistributedLoad(beam, fy=(0, -1)))
    close([result.factor, result.hinges[0].x], [MP * 9 * math.sqrt(3) / 36, 6 / math.sqrt(3)], 1e-8)


def test_shear_and_axial_force_vary_along_a_member():
    domain, beam, *_ = line(2, steel_section(yield_surface=g.MomentShearLimit(MP, 50)), supports="simple")
    close(uniform(domain, beam).factor, 50)
    domain, beam, *_ = line(2, steel_section(yield_surface=g.MomentAxialLimit(MP, 500)))
    close(collapse(domain, g.DistributedLoad(beam, fx=10, fy=-1)).factor, 1 / (2 / MP + 20 / 500))


@pytest.mark.parametrize("by_material", [False, True])
def test_three_bars_yield_axially(by_material):
    domain = g.Domain(2)
    tip = domain.add_node(0, 0)
    for x in (-3, 0, 3):
        domain.fix(top := domain.add_node(x, 4))
        given = (
            (g.PerfectlyPlastic(2e8, 1e4, 4e3),)
            if by_material
            else (steel_section(yield_surface=g.AxialLimit(100, 40)),)
        )
        domain.add(g.Truss((top, tip), *given, A=0.01 if by_material else None))
    close([collapse(domain, g.NodalLoad(tip, fy=fy)).factor for fy in (-1, 1)], [260, 104])
    assert g.LimitAnalysis(domain).count_mechanisms(g.NodalLoad(tip, fy=1)) == 2


def test_a_member_with_no_surface_never_yields():
    result = collapse(
        portal(PLASTIC, steel_section()), [g.NodalLoad("b", fx=1), g.DistributedLoad("girder", fy=-9)]
    )
    close(result.factor, MP)


def test_ties_inclined_supports_and_spring_sections():
    domain, _, _, tip = line(2, PLASTIC)
    base, other = domain.add_node(0, 1), domain.add_node(2, 1)
    domain.fix(base)
    domain.add(g.FlexibilityBeam((base, other), PLASTIC))
    domain.tie(tip, other, "uy")
    close(collapse(domain, g.NodalLoad(tip, fy=1)).factor, MP)
    domain.add(
        g.SpringSupport(tip, g.UncoupledSection(Vy=5.0, yield_surface=g.PolytopeLimit(["Vy"], [[0.125]])))
    )
    result = collapse(domain, g.NodalLoad(tip, fy=1))
    close([result.factor, result.state.reaction(tip, "uy")], [MP + 8, -8])
    domain, beam, _, tip = line(4, PLASTIC)
    domain.add(g.InclinedSupport(tip, (1, 2)))
    close(uniform(domain, beam).factor, PROPPED * MP / 16)


def test_settlement_strain_and_earlier_analyses_change_nothing():
    domain, beam, _, end = line(4, PLASTIC, supports="clamped")
    before = g.NewtonRaphsonAnalysis(domain, g.DistributedLoad(beam, fy=-10), g.LoadControl(1)).step()
    imposed = [g.PrescribedDisplacement(end, uy=0.1), g.ImposedStrain(beam, axial=0.01)]
    close(collapse(domain, g.DistributedLoad(beam, fy=-1), imposed).factor, MP)
    close(beam.elements[0].get_section_forces(0).Mz, before.section_forces(beam, 0).Mz)


def test_a_removed_member_carries_nothing():
    domain = portal(PLASTIC)
    g.NewtonRaphsonAnalysis(domain, g.NodalLoad("b", fx=1), g.LoadControl(1)).step()
    domain.remove("right")
    close(collapse(domain, g.NodalLoad("b", fx=1)).factor, MP / 4)


@pytest.mark.parametrize(("length", "force"), [(1e3, 1e3), (1e-3, 1e-6), (1e3, 1e9)])
def test_no_unit_matters(length, force):
    surface = g.MomentAxialLimit(MP * force * length, 500 * force)
    section = pf.section(1e6 * force, 1e4 * force * length**2, surface)
    points = length * np.array([(0, 0), (0, 4), (6, 5), (6, 0)])
    scaled = pf.frame(points.tolist(), section, {1: "fixed", 4: "pin"})
    plain = pf.frame(
        (points / length).tolist(), pf.section(1e6, 1e4, g.MomentAxialLimit(MP, 500)), {1: "fixed", 4: "pin"}
    )
    expected = collapse(plain, [g.DistributedLoad("2", fy=-1), g.NodalLoad("2", fx=2)]).factor
    loads = [g.DistributedLoad("2", fy=-1 / length), g.NodalLoad("2", fx=2)]
    close(collapse(scaled, loads).factor, force * expected, 1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_force_field_is_safe_and_the_mechanism_balances_its_work(seed):
    domain, gravity, lateral = pf.random_frame(seed)
    dead = 0.8 * collapse(domain, gravity).factor * g.LoadCase("dead", gravity)
    result = collapse(domain, lateral, dead)
    assert result.error < 1e-8
    for element in domain.elements:
        forces = result.state.section_forces(element, np.linspace(0, element.length, 41))
        assert element.section.yield_surface.get_usage(forces).max() < 1 + 1e-8
    close(sum(load.fx * result.mechanism.disp(load.node, "ux") for load in lateral), 1)
    close(sum(np.dot(hinge.forces, hinge.deformation) for hinge in result.hinges), result.dissipation, 1e-7)
    reactions = sum(result.state.reaction(node, "ux") for node in domain.supports)
    close(reactions, -result.factor * sum(load.fx for load in lateral), 1e-8)


def test_a_tall_frame_converges_though_most_of_it_stays_rigid():
    """Only the ground storey is weak, so it sways alone."""
    row, storeys = 5, 12
    points = [(6 * i, 3 * j) for j in range(storeys + 1) for i in range(row)]
    columns = [(top - row, top) for top in range(row + 1, len(points) + 1)]
    beams = [(top, top + 1) for _, top in columns if top % row]
    sections = [pf.section(2e6, 1e4, 100 if number < row else 400) for number in range(len(columns + beams))]
    domain = pf.frame(points, sections, dict.fromkeys(range(1, row + 1), "fixed"), columns + beams)
    loads = [g.DistributedLoad(str(len(columns) + 1 + number), fy=-4) for number in range(len(beams))]
    loads += pf.forces({row * j + 1: (1, 0) for j in range(1, storeys + 1)})
    close(collapse(domain, loads).factor, 2 * row * 100 / 3 / storeys)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_the_bounds_of_a_curved_surface_hold_the_exact_factor(tolerance):
    """w L^2/8 = Mp (1 - p^2) on a simple beam under a constant axial force."""
    domain, beam, _, end = line(
        4, steel_section(yield_surface=g.ParabolicLimit(Np=500, Mzp=MP)), supports="simple"
    )
    loads = [g.DistributedLoad(beam, fy=-1), g.NodalLoad(end, fx=-5)]
    result = collapse(domain, loads, g.NodalLoad(end, fx=-100), tolerance=tolerance)
    exact = np.roots([1e-4, 0.004 + 0.02, 0.04 - 1]).max()
    assert result.static_factor <= exact * (1 + 1e-12) <= result.kinematic_factor * (1 + 2e-12)
    assert result.error <= tolerance


def test_space_mechanism_kinks_about_the_weak_axis():
    domain, beam, *_ = line(
        4, steel_section(yield_surface=g.MomentLimit(MP, Myp=30)), ndim=3, supports="clamped"
    )
    result = collapse(domain, g.DistributedLoad(beam, fy=1, fz=-1))
    close(result.factor, 30)
    close(result.mechanism.deflection(beam, [1, 2]).uy, [0.25, 0.5])


def test_moments_are_taken_about_the_centroid():
    domain, _, _, tip = line(2, steel_section(centroid=(0.25, 0), yield_surface=g.MomentLimit(MP, 50)))
    close([collapse(domain, g.NodalLoad(tip, fx=fx)).factor for fx in (1, -1)], [400, 200])


def test_independent_mechanisms():
    def count(domain, loads):
        return g.LimitAnalysis(domain).count_mechanisms(loads)

    # Two storeys: two beams, two sways and two joints.
    assert count(*pf.pf6()) == 6
    assert [count(*model()) for model in (pf.pf1, pf.pf3, pf.pf17a, pf.pf22a)] == [3, 2, 2, 1]
    domain, beam, *_ = line(6, PLASTIC, supports="clamped", releases=(("rz",), ()))
    assert count(domain, [g.PointLoad(beam, x, fy=1) for x in (2, 4)]) == 2


def test_a_curved_collapse_domain_with_a_constant_load():
    domain, _, _, tip = line(2, steel_section(yield_surface=g.ParabolicLimit(Np=500, Mzp=MP)))
    analysis = g.LimitAnalysis(domain, tolerance=1e-2)
    region = analysis.collapse_domain(
        g.NodalLoad(tip, fx=1e3), g.NodalLoad(tip, fy=1), g.NodalLoad(tip, fy=10)
    )
    N, V = region.vertices.T
    close((N / 0.5) ** 2 + abs(V + 10) / 50, np.ones(len(N)), 2e-2)
    close([region.factor(0, 1), region.factor(0, -1)], [40, 60], 1e-2)


class Dashpot(g.Element):
    dofs = ("uy",)

    def set_trial_disp(self, u):
        self.u = u

    def get_residual(self):
        return self.get_tangent() @ self.u

    def get_tangent(self):
        return 7.0 * np.array([[1, -1], [-1, 1]])


class Fuse(Dashpot):
    def get_basic_system(self):
        return [[-1, 1]], [[7]]

    def get_yield_faces(self):
        return [[1 / 3], [-1 / 5]]


class Watched(g.FlexibilityBeam):
    def commit(self):
        super().commit()


class Halved(g.FlexibilityBeam):
    def get_residual(self):
        return super().get_residual() / 2


def test_a_users_element_joins_through_its_basic_system():
    domain, _, base, tip = line(2, PLASTIC)
    domain.add(Fuse((base, tip)))
    close([collapse(domain, g.NodalLoad(tip, fy=fy)).factor for fy in (1, -1)], [53, 55])
    close(uniform(*line(4, PLASTIC, Watched, supports="clamped")).factor, MP)
    domain.add(Dashpot((base, tip)))
    for refused in (domain, line(2, PLASTIC, Halved)[0]):
        with pytest.raises(g.ModelError, match=r"(Dashpot|Halved) does not answer get_basic_system"):
            collapse(refused, g.NodalLoad(refused.nodes[1], fy=1))


def test_results_and_analyses_can_be_copied():
    domain, loads = pf.pf3()
    analysis = g.LimitAnalysis(domain)
    result = analysis.solve(loads)
    assert pickle.loads(pickle.dumps(result)).hinges == result.hinges
    for twin in (copy.deepcopy(analysis), pickle.loads(pickle.dumps(analysis))):
        close(twin.solve(loads).factor, result.factor)


@pytest.mark.parametrize(
    "solve", [collapse, lambda d, loads, dead=None: g.ShakedownAnalysis(d).solve([loads], dead)]
)
def test_named_errors(solve):
    domain, _, _, tip = line(2, PLASTIC)
    with pytest.raises(g.ModelError, match="no bending mechanism"):
        solve(domain, g.NodalLoad(tip, fx=1))
    # The scaled load would relieve the constant one, which must be carried first.
    with pytest.raises(g.ModelError, match=r"constant load alone causes collapse.* 0\.8 times"):
        solve(domain, g.NodalLoad(tip, fy=1), g.NodalLoad(tip, fy=-62.5))
    close(solve(domain, g.NodalLoad(tip, fy=1), g.NodalLoad(tip, fy=-50)).factor, 100)
    close(solve(domain, g.NodalLoad(tip, fy=1), g.NodalLoad(tip, fy=50)).factor, 0, scale=1)
    domain, _, _, tip = line(2, PLASTIC, releases=(("rz",), ()))
    with pytest.raises(g.SingularError, match="is a mechanism"):
        solve(domain, g.NodalLoad(tip, fy=1))
    domain, _, _, tip = line(2)
    with pytest.raises(g.ModelError, match="No member has a yield surface"):
        solve(domain, g.NodalLoad(tip, fy=1))


@pytest.mark.parametrize(
    ("hinges", "message"),
    [
        (["2", "3"], "form no mechanism"),
        ([], "at least one hinge"),
        ([("2", 9.0)], "x of a hinge"),
        ([("2", 1.0, "up")], "A hinge is a node or"),
        ([("2", "+"), ("3", "+"), ("4", "+")], "form no mechanism"),
    ],
)
def test_bad_mechanisms_are_refused(hinges, message):
    domain, loads = pf.pf2()
    with pytest.raises(g.ModelError, match=message):
        g.LimitAnalysis(domain).work_equation(hinges, loads)


def test_an_open_collapse_domain_is_named():
    domain, _, _, tip = line(2, PLASTIC)
    with pytest.raises(g.ModelError, match="collapse domain is open"):
        g.LimitAnalysis(domain).collapse_domain(g.NodalLoad(tip, fx=1), g.NodalLoad(tip, fy=1))


def test_a_named_hinge_ignores_a_users_attributes_of_a_spring():
    class Labelled(g.SpringSupport):
        length, rigid_ends, resultants = "long", "none", ("Mz",)

    domain = pf.frame([(0, 0), (0, 5)], pf.section(1e6, 1e4, None), {1: "pin"})
    footing = domain.add(Labelled(domain.nodes["1"], rz=g.PerfectlyPlastic(1e4, 100)))
    for hinge in ("1", footing):
        close(g.LimitAnalysis(domain).work_equation([hinge], g.NodalLoad("2", fx=1)).factor, 100 / 5)


def test_a_wrong_hinge_is_not_quoted_whole():
    domain, loads = pf.pf1()
    with pytest.raises(g.ModelError, match="not <list of 1000 items>"):
        g.LimitAnalysis(domain).work_equation([list(range(1000))], loads)

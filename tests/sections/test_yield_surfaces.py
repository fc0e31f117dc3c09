"""Yield surfaces, and the capacities of sections."""

import math

import attrs
import numpy as np
import pytest
from models import close, line, steel_section, step_to, verified

import greda as g


def forces(**given):
    return [given.get(name, 0.0) for name in ("N", "Vy", "Vz", "T", "My", "Mz", "B")]


def test_orbison_surface_term_by_term():
    surface = g.OrbisonLimit(Np=1e6, Mzp=2e8, Myp=5e7, Tp=3e6, Bp=4e9)
    close(surface.get_usage(forces(N=-1e6)), math.sqrt(1.15))
    p, z, y, t = 0.5, 0.4, 0.6, 0.2
    rest = 1.15 * p**2 + z**2 + y**4 + 3.67 * p**2 * z**2 + 3 * p**6 * y**2 + 4.65 * z**4 * y**2 + t**2
    on = np.array(forces(N=p * 1e6, Vy=1e9, T=t * 3e6, My=-y * 5e7, Mz=z * 2e8, B=math.sqrt(1 - rest) * 4e9))
    scales = np.array([0, 1e-9, 0.5, 1, 3, 1e12])
    np.testing.assert_allclose(surface.get_usage(np.outer(on, scales)), scales, rtol=1e-12)


def test_infinite_capacities_set_no_limit():
    for surface in (g.EllipticLimit(Mzp=5), g.OrbisonLimit(Mzp=5, Np=math.inf), g.ParabolicLimit(Mzp=5)):
        close([surface.get_usage(forces(N=1e9, Mz=-10)), surface.get_usage(forces(N=1e9))], [2, 0])


def test_a_polytope_from_its_vertices_in_any_units():
    corners = [(0, 3e-3), (-5e8, 0), (0, -3e-3), (5e8, 0), (1e8, 1e-3)]
    polytope = g.PolytopeLimit.from_vertices(("N", "Mz"), corners)
    points = np.random.default_rng(0).normal(size=(7, 20)) * np.array(forces(N=5e8, Mz=3e-3))[:, None]
    close(polytope.get_usage(points), g.MomentAxialLimit(3e-3, 5e8).get_usage(points))
    assert len(polytope.faces) == 4


@pytest.mark.parametrize(
    ("dimensions", "fy", "Np", "Mzp"),
    [
        ((31.45, 30.68, 1.87, 1.19), 24, 3545.2, 46211.7),
        ((26.04, 25.59, 1.73, 1.05), 24, 2694.0, 29041.4),
        ((40.64, 17.78, 1.28, 0.78), 30, 2256.6, 35356.1),
    ],
)
def test_tw9_capacities_of_i_sections(dimensions, fy, Np, Mzp):
    own = g.PlasticCapacities.of_i_shape(g.IShape(*dimensions), fy)
    close(own.Np, Np, 2e-5)
    verified("TW9", f"plastic moment, depth {dimensions[0]}", own.Mzp, Mzp, 2e-6)
    section = g.FibreSection.i_shape(g.PerfectlyPlastic(2e4, fy), *dimensions, web=(12, 2))
    summed = g.PlasticCapacities.of_fibres(section)
    close([summed.Np, summed.Mzp, summed.Myp], [own.Np, own.Mzp, own.Myp])
    close(own.Bp, fy * dimensions[1] ** 2 * dimensions[2] / 4 * (dimensions[0] - dimensions[2]))


def test_the_fibres_of_a_rectangle_give_the_parabola():
    section = g.FibreSection.rectangle(g.Elastic(2e8), 0.2, 0.1, ny=200)
    own = g.PlasticCapacities.of_fibres(section, fy=250e3)
    assert (own.Myp, own.Tp) == (None, None)
    p = np.linspace(-1, 1, 23)
    usage = g.surface_of_fibres(section, 250e3).get_usage(forces(N=5000 * p, Mz=250 * (1 - p**2)))
    assert 1 - 1e-12 <= usage.min() <= usage.max() < 1.002
    close(g.ParabolicLimit.from_capacities(own).get_usage(forces(N=5000 * p, Mz=250 * (1 - p**2))), 1 + 0 * p)


def test_thin_walled_fibres_give_capacities_too():
    section = g.ThinWalledFibreSection.i_shape(
        310, 150, 10, 7, material=g.PerfectlyPlastic(210e3, 235), G=81e3
    )
    own = g.PlasticCapacities.of_fibres(section)
    close(own.Mzp, 235 * (1500 * 300 + 7 * 150**2))


def test_reinforced_concrete_has_the_moment_of_its_stress_block():
    concrete = g.Fibres.rectangle(g.KentPark(-30e3, -0.002), 0.5, 0.3, ny=100)
    section = g.FibreSection([concrete, g.Fibres(g.PerfectlyPlastic(2e8, 450e3), [-0.2], [0.0], [1e-3])])
    surface = g.surface_of_fibres(section)
    close(surface.get_usage(forces(Mz=450 * (0.45 - 0.025))), 1)
    assert surface.get_usage(forces(Mz=-20)) > 1


@attrs.frozen
class Cone(g.YieldSurface):
    """A user's surface with a corner, no gradient, and a value that is negative inside."""

    Mp: float
    Np: float

    def get_value(self, forces):
        return 3 * (np.abs(forces.Mz) / self.Mp + np.abs(forces.N / self.Np) ** 1.5) - 2


class Shifted(g.OrbisonLimit):
    def get_value(self, forces):
        return super().get_value(forces._replace(Mz=forces.Mz - self.Mzp / 2))


@pytest.mark.parametrize(("surface", "expected"), [(Cone(100, 400), 87.5), (Shifted(Mzp=100), 150)])
def test_a_users_surface_serves_limit_and_newton_analysis(surface, expected):
    domain, _, base, tip = line(1, steel_section(yield_surface=surface))
    push, dead = g.NodalLoad(tip, fy=1), g.NodalLoad(tip, fx=100)
    close(g.LimitAnalysis(domain).solve(push, dead).factor, expected, 1e-4)
    step_to(domain, dead)
    state = g.NewtonRaphsonAnalysis(domain, push, g.DisplacementControl(tip, "uy", 0.004)).run(steps=3)[-1]
    close([state.load_factor, state.reaction(base, "rz")], [expected, -expected], 1e-7)


class Silent(g.YieldSurface):
    pass


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: g.MomentLimit(0), "Mp of MomentLimit must be positive"),
        (lambda: g.MomentLimit(1, 0), "must not be zero"),
        (lambda: g.MomentAxialLimit(1, -1), "Np of"),
        (lambda: g.OrbisonLimit(), "at least one finite capacity"),
        (lambda: g.EllipticLimit(Mzp=math.nan), "positive or None"),
        (lambda: g.PolytopeLimit(["M"], [[1]]), "Unknown resultant"),
        (lambda: g.PolytopeLimit(["N", "Mz"], [[1]]), "a number for each"),
        (lambda: g.PolytopeLimit.from_vertices(["N", "Mz"], [(1, 1), (2, 1), (1, 2)]), "no force"),
        (lambda: g.PolytopeLimit.from_vertices(["N", "Mz"], [(1, 1), (-1, -1)]), "do not enclose"),
        (lambda: line(1, steel_section(yield_surface=250)), "must be of type YieldSurface"),
        (lambda: line(1, end_surfaces=(250, None)), "must be of type YieldSurface"),
        (lambda: Silent().get_usage(forces()), "Silent does not answer get_value"),
        (lambda: g.surface_of_fibres(g.FibreSection.rectangle(g.Elastic(1), 1, 1, ny=2)), "Give fy="),
    ],
)
def test_bad_surfaces_are_refused(make, message):
    with pytest.raises(g.ModelError, match=message):
        make()

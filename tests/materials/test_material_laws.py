"""The built-in laws, and materials in parallel and in series: OM12 and OM13."""

import copy
import itertools
import math
import pickle

import attrs
import numpy as np
import pytest
from models import close, step_to, verified

import greda as g
from greda.framework.kernels.links import is_compiling_on
from greda.framework.material.material import stack_materials
from greda.framework.stacks.stack import Loop
from greda.framework.stacks.timed import stacks_within

PLASTIC = g.PerfectlyPlastic(200e3, 400)
CYCLE = [1, 5, 2, -5, 0]


def stresses(material, permille):
    """By the object's own messages."""
    material, found = material.copy(), []
    for strain in permille:
        material.set_trial_strain(1e-3 * strain)
        material.commit()
        found.append(material.get_stress())
    return np.array(found)


@pytest.mark.parametrize("sign", [1, -1])
def test_om12_cyclic_concrete(sign):
    envelope = [sign * each for each in (30, 0.002, 7, 0.012)]
    path = [-0.3, -0.1, -1, -2, -4, -3, -2, 0, -3, -6, -4, -14, -10]
    expected = [
        -8.325,
        -2.325,
        -22.5,
        -30,
        -25.4,
        -14.5081,
        -3.6161,
        0,
        -14.5081,
        -20.8,
        -6.5437,
        -7,
        -2.8059,
    ]
    check = close if sign > 0 else lambda *values: verified("OM12", "stress", *values, "OpenSeesPy")
    check(g.drive_material(g.KentPark(*envelope), 1e-3 * np.array(path)).stress, expected, 1e-4 / 30)
    path = [0.1, 0.5, 0.25, -1, -4, -3.5, -2.5, -1.5, -1, 0, -3, -6, -14]
    expected = [3, 1.8, 0.9, -22.5, -25.4, -10.4, 0.6527, 0, 0, 0, -6.1384, -20.8, -7]
    check(stresses(g.KentParkTension(*envelope, ft=3, Ets=3000), path), expected, 1e-4 / 30)


@pytest.mark.parametrize(
    ("material", "expected"),
    [
        (g.PerfectlyPlastic(200e3, 400, -300), [200, 400, -200, -300, 400]),
        (g.Parallel([g.PerfectlyPlastic(190e3, 460), g.Elastic(20e3)]), [210, 560, -70, -560, 460]),
        (g.Series([PLASTIC, g.Elastic(200e3)]), [100, 400, 100, -400, 100]),
        (g.Gap(200e3, -1e-3), [0, 0, 0, -800, 0]),
        (g.Brittle(200e3, 600), [200, 0, 0, 0, 0]),
    ],
)
def test_om13_ideal_and_composite_materials(material, expected):
    verified("OM13", f"stress, {type(material).__name__}", stresses(material, CYCLE), expected, 1e-8)


@pytest.mark.parametrize(
    ("material", "expected"),
    [
        (g.TensionOnly(1e3), [1, 5, 2, 0, 0]),
        (g.CompressionOnly(1e3), [0, 0, 0, -5, 0]),
        (g.RigidPlastic(100, 60), [100, 100, -60, -60, 100]),
        (g.Multilinear([1e-3, 3e-3], [200, 300]), [200, 300, -150, -300, 250]),
        (g.Multilinear([1e-3, 3e-3], [200, 300], elastic=True), [200, 300, 250, -300, 0]),
        (g.Multilinear([1e-3, 3e-3], [200, 300], ultimate=4e-3), [200, 0, 0, 0, 0]),
        (g.CombinedHardening(200e3, 200, H_isotropic=50e3), [200, 360, -240, -616, 384]),
        (g.CombinedHardening(200e3, 200, H_kinematic=50e3), [200, 360, -80, -360, 160]),
        (g.Parallel([PLASTIC, g.Elastic(1e3)], factors=[0.5, -2]), [98, 190, -104, -190, 200]),
        (g.InitialStrain(PLASTIC, 1e-3), [0, 400, -200, -400, 400]),
        (g.Prestress(g.Bilinear(200e3, 400, 0.1), 450), [470, 550, -50, -370, 450]),
        (g.ThermalStrain(g.Elastic(1e3), 1e-5, 100), [0, 4, 1, -6, -1]),
    ],
)
def test_further_laws_by_hand(material, expected):
    close(stresses(material, CYCLE), expected)


def test_a_gap_that_yields_stays_wider_unless_it_recentres():
    path = [-0.5, -2, -6, -5, -1, -2]
    close(stresses(g.Gap(100e3, -1e-3, 200, 0.1), path), [0, -100, -230, -130, 0, 0])
    close(stresses(g.Gap(100e3, -1e-3, -200, 0.1, recentres=True), path), [0, -100, -230, -130, 0, -100])
    close(stresses(g.Gap(100e3, 0.0, 200), [-1, 1, 3]), [0, 100, 200])


@pytest.mark.parametrize(
    "material",
    [
        g.KentPark(30),
        g.KentParkTension(30, ft=3),
        g.Gap(200e3, 1.1e-3, 300, 0.1),
        g.Series([g.Parallel([g.KentPark(30), g.Elastic(20e3)]), g.Prestress(PLASTIC, 10)]),
        g.Creep(g.KentParkTension(30, ft=3), lambda t, t0: (t - t0) / (5 + t - t0)),
        g.Staged(
            g.Shrinkage(g.KelvinChain(30e3, [0.8, 1.2], [10, 200]), [(0, 0), (9, -1e-3)]), active_from=0
        ),
    ],
    ids=lambda each: type(each).__name__,
)
def test_laws_pass_the_checks(material):
    g.check_material(material, dt=0.5)


def test_series_of_many_points_equals_the_law_that_it_stands_for():
    """Two elastic parts, a gap that never closes in parallel, and a stronger part that never yields."""
    idle = g.Parallel([g.Elastic(400e3), g.Gap(1e3, 1.0)])
    series = g.Series([g.PerfectlyPlastic(400e3, 420), g.Series([idle, PLASTIC])])
    stacks = [
        stack_materials([each], np.zeros(200, int)) for each in (series, g.PerfectlyPlastic(100e3, 400))
    ]
    assert any(isinstance(each, Loop) for each, _ in stacks_within(stacks[0])) != is_compiling_on()
    for strain in np.random.default_rng(1).normal(0, 0.02, (6, 200)):
        for stack in stacks:
            stack.set_trial_strain(strain)
            stack.commit()
        close(stacks[0].get_stress(), stacks[1].get_stress())
        close(stacks[0].get_tangent(), stacks[1].get_tangent(), scale=100e3)


def test_series_passes_slack_softening_and_brittle_parts():
    close(stresses(g.Series([g.Gap(200e3, 1e-3), g.Elastic(200e3)]), [0.5, 3, -1, 2]), [0, 200, 0, 100])
    close(stresses(g.Series([g.Brittle(200e3, 300), PLASTIC]), [2, 10, 2]), [200, 0, 0])
    # One long step must not break the part that the other's yielding protects.
    close(stresses(g.Series([g.Brittle(200e3, 450), PLASTIC]), [60, 200]), [400, 400])
    softening = g.Series([g.KentPark(30, 0.002, 6, 0.006), g.Elastic(30e3)])
    close(stresses(softening, [-3, -4.6]), [-30, -18])


def test_series_converges_on_random_cycles():
    parts = [g.KentPark(30), g.KentParkTension(30, ft=3), g.Gap(2e5, -1e-3, 20), g.Elastic(1e3), PLASTIC]
    links = [g.Series(pair) for pair in itertools.combinations(parts, 2)]
    stack, random, strain = (
        stack_materials(links, np.arange(200) % 10),
        np.random.default_rng(0),
        np.zeros(200),
    )
    for _ in range(6):
        strain = strain + random.normal(0, 1, 200) * 10 ** random.uniform(-5, -2, 200)
        stack.set_trial_strain(strain)
        stack.commit()
        close(sum(part.strain for part in stack.parts), strain, 1e-12)
        close(stack.parts[0].get_stress(), stack.parts[1].get_stress(), 1e-8)


class Jump(g.Material):
    """No strain gives a stress between 0 and 100."""

    strain = 0.0

    def set_trial_strain(self, strain):
        self.strain = strain

    def get_stress(self):
        return 1e3 * self.strain + 100 * (self.strain > 1e-3)

    def get_tangent(self):
        return 1e3


def test_a_series_link_that_does_not_converge_fails_the_step():
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.add(g.Spring((a, b), ux=g.Series([Jump(), g.Elastic(1e3)])), name="link")
    domain.fix(a)
    domain.fix(b)
    close(step_to(domain, g.PrescribedDisplacement(b, ux=1e-3)).reaction(b, "ux"), 0.5)
    with pytest.raises(g.ConvergenceError, match=r"link.*Series"):
        step_to(domain, g.PrescribedDisplacement(b, ux=0.05), cuts=0)
    close(step_to(domain, []).reaction(b, "ux"), 0.5)


def test_dashpot_in_maxwell_and_kelvin_models():
    maxwell = g.Series([g.Elastic(100), g.Dashpot(1000, locked=1e11)])
    relaxed = g.drive_material(maxwell, 0.01, time=[0, 10], substeps=200).stress
    close(relaxed, [1, math.exp(-1)], 1e-3)
    close(g.drive_material(g.Dashpot(1000), [0, 0.02, 0.02], time=[0, 4, 5], substeps=1).stress, [0, 5, 0])


def test_materials_that_hold_others_copy_and_report_their_parts():
    series = g.Series([PLASTIC, g.Elastic(100e3)])
    series.set_trial_strain(0.01)
    series.commit()
    for twin in (copy.deepcopy(series), pickle.loads(pickle.dumps(series))):
        twin.set_trial_strain(0.0085)
        close(twin.get_stress(), 300)
    close(series.get_results()["part_strain"], [0.006, 0.004])
    close(series.get_results()["plastic_strain"][0], 0.004)
    close(stresses(attrs.evolve(series, parts=[PLASTIC]), [1]), [200])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: g.KentPark(-30, 0.002), "one sign"),
        (lambda: g.KentParkTension(30, 0.002, -6, 0.006, ft=3), "one sign"),
        (lambda: g.KentPark(0), "one sign"),
        (lambda: g.KentPark("30"), "fc of KentPark"),
        (lambda: g.KentPark(30, 0.002, 6, 0.001), r"\|ecu\| > \|ec0\|"),
        (lambda: g.KentPark(30, 2, 6, 3.5), "is a strain"),
        (lambda: g.KentParkTension(30, ft=-3), "ft of"),
        (lambda: g.Gap(1, 0), "no direction"),
        (lambda: g.Gap(1, 0.1, -5), "closes in tension"),
        (lambda: g.Multilinear([0, 1], [0, 1]), "origin"),
        (lambda: g.KelvinChain(1, [1, 2], [1]), "tau for each phi"),
        (lambda: g.Series([]), "at least one"),
        (lambda: g.Parallel([PLASTIC, 3.0]), "Material"),
        (lambda: g.Prestress(PLASTIC, 500), "does not reach"),
        (lambda: g.Shrinkage(PLASTIC, -3e-4), "InitialStrain"),
        (lambda: g.ThermalStrain(PLASTIC, 1e-5, [(1, 0), (0, 5)]), "must rise"),
        (lambda: g.Staged(PLASTIC), "active_from"),
    ],
)
def test_bad_parameters_are_refused(make, message):
    with pytest.raises(g.ModelError, match=message):
        make()

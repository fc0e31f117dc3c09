"""Creep and shrinkage in one material, and `CreepAnalysis`: OM11, OM22 and pitfall 23."""

import copy
import math
import pickle

import attrs
import numpy as np
import pytest
from models import close, line, step_to, verified

import greda as g

AIR = {"fcm_MPa": 30, "notional_size_mm": 243, "humidity_percent": 80}
PHI = g.Eurocode2Creep(**AIR, adjust_age=False)
CHAIN = g.KelvinChain(E=30e3, phi=[0.8, 1.2], tau=[10, 200])
DAYS = np.array([15, 28, 90, 10000])


def hyperbolic(t, t0):
    return 2 * (t - t0) ** 0.6 / (10 + (t - t0) ** 0.6)


def exponential(t, t0):
    return 2 * (1 - math.exp(-(t - t0) / 37))


def bar(material, time=0.0):
    """Of unit length and area, so that displacement is strain and force is stress."""
    domain = g.Domain(1, time=time)
    domain.add(
        g.Spring((domain.add_node(0, name="a"), domain.add_node(1, name="b")), ux=material), name="bar"
    )
    domain.fix("a")
    return domain


def test_om11_code_functions():
    slow = {**AIR, "cement": "S", "drying_from_days": 9}
    strong = {"fcm_MPa": 48, "notional_size_mm": 200, "humidity_percent": 50}
    rows = {
        "EC2 shrinkage, fck 30": (
            g.Eurocode2Shrinkage(**slow, fck_MPa=30),
            [34.315, 54.176, 109.808, 240.325],
        ),
        "EC2 shrinkage": (g.Eurocode2Shrinkage(**slow), [23.533, 41.117, 92.808, 220.325]),
        "MC90 shrinkage": (g.ModelCode90Shrinkage(**slow), [16.279, 28.878, 58.758, 275.412]),
    }
    for what, (function, expected) in rows.items():
        verified("OM11", f"{what}, -1e-6", -1e6 * function(DAYS), expected, 1e-5)
    rows = {
        "EC2 creep": (PHI, [0.56598, 0.79592, 1.20271, 2.39668]),
        "EC2 creep, cement S": (g.Eurocode2Creep(**AIR, cement="S"), [0.61543, 0.86546, 1.30779, 2.60608]),
        "MC90 creep": (g.ModelCode90Creep(**AIR), [0.56587, 0.79577, 1.20248, 2.39623]),
    }
    for what, (function, expected) in rows.items():
        verified("OM11", what, function(DAYS, 9), expected, 1e-5)
    close(g.Eurocode2Shrinkage(**slow, fck_MPa=30)(9), -22.559e-6, 1e-4)
    close(g.Eurocode2Creep(**strong)([100, 10000], 28), [0.99934, 1.84600], 1e-5)
    close(g.Eurocode2Shrinkage(**strong, drying_from_days=7)([100, 10000]), [-228.869e-6, -434.483e-6], 1e-5)
    assert g.ModelCode90Shrinkage(**slow | {"humidity_percent": 100})(100) > 0


@pytest.mark.parametrize("substeps", [1, None])
def test_om22_creep_of_a_kelvin_chain(substeps):
    stress, days = [-10, -10, -10, 0, 0, 0], [0, 10, 100, 100, 110, 1000]
    strain = (
        1e6 * g.drive_material(CHAIN, stress=stress, time=days, substeps=substeps).strain[[0, 1, 2, 4, 5]]
    )
    np.testing.assert_allclose(strain, [-333.3333, -521.4070, -757.3756, -247.8086, -1.748420], 1e-6)


def test_om22_relaxation():
    stress, expected = (
        g.drive_material(CHAIN, -5e-4, time=[0, 1, 10, 100, 1000]).stress[1:],
        [-13.81896, -8.95061, -6.35625, -5.00084],
    )
    np.testing.assert_allclose(stress, expected, 2e-3)
    verified("OM22", "relaxation of a Kelvin chain", stress, expected, 2e-3)


@pytest.mark.parametrize("method", ["chain", "history"])
def test_om22_ageing_relaxation(method):
    ratio = (
        g.drive_material(g.Creep(30e3, PHI, method=method), -5e-4, time=[28, 29, 38, 128, 1e4]).stress / -15
    )
    np.testing.assert_allclose(ratio[1:], [0.7852, 0.6429, 0.4664, 0.2653], 3e-3)
    verified(
        "OM22", f"ageing relaxation, {method}", ratio[1:], [0.7852, 0.6429, 0.4664, 0.2653], 3e-3, "converged"
    )


@pytest.mark.parametrize(("method", "order"), [("chain", 2), ("history", 2), ("first-order", 1)])
def test_order_of_each_method(method, order):
    """Relaxation under phi = f(t) - f(t0) is exp(-phi)."""
    creep = g.Creep(1.0, lambda t, t0: 2 * (np.exp(-t0 / 50) - np.exp(-t / 50)), method=method)
    exact = math.exp(-2 * (1 - math.exp(-2)))
    errors = [g.drive_material(creep, 1.0, time=[0, 100], substeps=n).stress[1] - exact for n in (16, 32)]
    close(math.log2(errors[0] / errors[1]), order, 0.05)


def test_pitfall_23_creep_does_not_depend_on_the_steps():
    creep = g.Creep(30e3, hyperbolic)
    many = g.drive_material(creep, stress=-10, time=[0, 100], substeps=6000).strain[-1]
    verified("Long creep", "creep strain after 6000 steps", many, -7.421e-4, 7e-5)

    domain = bar(creep)
    step_to(domain, g.NodalLoad("b", fx=-10))
    snapshot = domain.get_snapshot()
    first = g.CreepAnalysis(domain, [100]).step().disp("b", "ux")
    domain.set_snapshot(snapshot)
    assert domain.time == 0
    assert g.CreepAnalysis(domain, [100]).step().disp("b", "ux") == first
    close(first, -7.421e-4, 7e-5)


def test_pitfall_23_a_failed_step_leaves_no_creep_behind():
    domain = bar(g.Creep(g.PerfectlyPlastic(30e3, 12), hyperbolic))
    step_to(domain, g.NodalLoad("b", fx=-10))
    with pytest.raises(g.ConvergenceError, match="beyond time 40"):
        g.CreepAnalysis(
            domain, [101], g.NodalLoad("b", fx=-5), algorithm=g.NewtonRaphson(5, fallback=False)
        ).step()
    assert domain.time == 0
    close(g.CreepAnalysis(domain, [100]).step().disp("b", "ux"), -7.421e-4, 7e-5)


def test_the_fit_error_is_reported_and_is_true():
    creep, days = g.Creep(1.0, PHI), 3 + np.r_[0, np.geomspace(1e-4, 1e5, 31)]
    history = g.drive_material(creep, stress=1.0, time=days, substeps=1)
    error = np.abs(history.strain / (1 + PHI(days, 3)) - 1).max()
    assert creep.fit_error(3) / 3 < error < 1.1 * creep.fit_error(3) < 5e-4
    assert history.results["creep_fit_error"][0] == creep.fit_error(3)
    kinked = g.Creep(1.0, lambda t, t0: min((t - t0) / 10, 2))
    with pytest.warns(g.GredaWarning, match="history"):
        g.drive_material(kinked, stress=1.0, time=[0, 30], substeps=1)
    close(g.drive_material(attrs.evolve(kinked, method="history"), stress=1.0, time=[0, 30]).strain, [1, 3])


def test_the_chain_needs_no_more_memory_after_more_steps():
    def size(steps):
        domain = bar(g.Creep(30e3, PHI), time=28)
        g.CreepAnalysis(domain, [100], g.NodalLoad("b", fx=-10), substeps=steps).step()
        return len(pickle.dumps(domain.get_snapshot()["stacks"]))

    assert size(50) == size(5)


def test_each_material_has_its_own_age_and_creeps_on_its_own_curve():
    young, old = (g.Creep(30e3, PHI, cast=cast) for cast in (90, 0))
    strain = g.drive_material(g.Series([young, old]), stress=-10, time=[100, 500], substeps=1).strain[-1]
    close(strain, -10 / 30e3 * (2 + PHI(410, 10) + PHI(500, 100)), 1e-4)
    # Half way up the parabola: a strain of 0.001, and a creep strain of stress times phi over E.
    strain = g.drive_material(g.Creep(g.KentPark(30), PHI), stress=-22.5, time=[28, 500]).strain[-1]
    close(strain, -0.001 - 22.5 / 30e3 * PHI(500, 28), 1e-4)


def test_a_load_ramped_over_the_time():
    history = g.CreepAnalysis(bar(g.Creep(1.0, exponential)), [40, 100], g.NodalLoad("b", fx=1)).run()
    t = history.time
    close(history.load_factor, [0.4, 1])
    close(history.disp("b", "ux"), (3 * t - 2 * 37 * (1 - np.exp(-t / 37))) / 100, 1e-4)
    pulse = g.CreepAnalysis(bar(CHAIN), [0, 100, 100, 110], g.NodalLoad("b", fx=-10), factors=[1, 1, 0, 0])
    close(1e6 * pulse.run().disp("b", "ux"), [-333.3333, -757.3756, -424.0423, -247.8086], 1e-6)


def test_a_temperature_table_is_followed_between_listed_times():
    domain = bar(g.ThermalStrain(g.PerfectlyPlastic(200e3, 100), 1e-5, [(500, 0), (501, 80), (502, 0)]))
    domain.fix("b")
    close(g.CreepAnalysis(domain, [1000]).step().reaction("b", "ux"), 60)


@pytest.mark.parametrize(
    ("kind", "geometry", "ndim"),
    [
        (g.FlexibilityBeam, g.Corotational(), 2),
        (g.DisplacementBeam, g.PDelta(), 2),
        (g.DisplacementBeam, g.UpdatedLagrangian(), 3),
    ],
)
def test_creep_buckling(kind, geometry, ndim):
    """A cantilever of one element sways as a rigid bar on a creeping spring, whose load P / L weakens it."""
    section = g.FibreSection(g.Fibres.from_shape(g.Creep(30e6, exponential), g.Rectangle(0.1, 0.2)), GJ=1e3)
    options = {"y_axis": (0, 1, 0)} if ndim == 3 else {}
    domain, _, _, tip = line(10, section, kind, ndim, geometry=geometry, **options)
    stiffness, share = (
        3 * 500 / 10**3,
        0.5,
    )  # with a final phi of 2, a third of the critical load is the limit
    sway = step_to(domain, g.NodalLoad(tip, fx=-share * stiffness * 10, fy=1e-5)).disp(tip, "uy")
    history = g.CreepAnalysis(domain, [50, 100]).run()
    rate = (3 * share - 1) / (1 - share) / 37
    final = 3e-5 / stiffness / (1 - 3 * share)
    close(history.disp(tip, "uy"), final + (sway - final) * np.exp(rate * history.time), 2e-3)


def test_other_analyses_see_the_instantaneous_stiffness_after_creep():
    domain = bar(g.Creep(30e3, PHI), time=28)
    domain.add(g.Spring((domain.nodes["b"], domain.add_node(2, name="c", mass=3.0)), ux=30e3))
    before = g.CreepAnalysis(domain, [1000], g.NodalLoad("b", fx=-10), substeps=2).step().disp("b", "ux")
    close(g.ModalAnalysis(domain).solve(modes=1).periods, [2 * math.pi * math.sqrt(3 / 15e3)])
    close(step_to(domain, g.NodalLoad("b", fx=3)).disp("b", "ux") - before, 1e-4)


def test_dynamics_moves_a_dashpot_but_not_the_calendar():
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1, mass=1.0)
    domain.fix(a)
    material = g.Parallel([g.Creep(100.0, lambda t, t0: 2 * (1 - np.exp(t0 - t))), g.Dashpot(2.0)])
    domain.add(g.Spring((a, b), ux=material))
    history = g.TransientAnalysis(domain, g.NodalLoad(b, fx=100), dt=0.004).run(steps=90)
    close(history.disp(b, "ux").max(), 1 + math.exp(-0.1 * math.pi / math.sqrt(0.99)), 1e-3)


def test_a_thin_walled_beam_creeps():
    plates = [((-0.2, 0), (0.2, 0), 0.02), ((0.2, 0), (0.2, 0.15), 0.02), ((-0.2, 0), (-0.2, 0.15), 0.02)]
    section = g.ThinWalledFibreSection.from_plates(
        plates, material=g.Creep(30e6, exponential), G=1.0
    )  # all torque goes to warping
    for load, dof in (({"fx": -1}, "ux"), ({"mx": 1e-3}, "rx")):
        domain, _, _, tip = line(3, section, g.ThinWalledBeam, 3, divisions=2)
        elastic = step_to(domain, g.NodalLoad(tip, **load)).disp(tip, dof)
        close(
            g.CreepAnalysis(domain, [37], substeps=2).step().disp(tip, dof), elastic * (3 - 2 / math.e), 1e-4
        )


def test_units_and_copies_do_not_change_the_answer():
    def analysis(force, day):
        chain = g.KelvinChain(30e3 * force, [0.8, 1.2], [10 * day, 200 * day])
        domain = bar(g.Parallel([chain, g.Elastic(1e4 * force)]))
        return g.CreepAnalysis(domain, [0, 10 * day, 300 * day], g.NodalLoad("b", fx=force), factors=[1] * 3)

    close(analysis(1e6, 86400).run().disp("b", "ux"), analysis(1, 1).run().disp("b", "ux"), 1e-8)
    domain = bar(g.Parallel([g.Creep(30e3, PHI), g.Elastic(1e4)]), time=7)
    first = g.CreepAnalysis(domain, [28, 500], g.NodalLoad("b", fx=-10))
    first.step()
    twins = [copy.deepcopy(first), pickle.loads(pickle.dumps(first))]
    assert len({each.step().disp("b", "ux") for each in (first, *twins)}) == 1


def test_time_cannot_run_backwards():
    domain = bar(CHAIN, time=28)
    for make in (
        lambda: g.CreepAnalysis(domain, [10]),
        lambda: g.CreepAnalysis(domain, [90, 60]),
        lambda: g.drive_material(CHAIN, 1e-3, time=[5, 4]),
    ):
        with pytest.raises(g.ModelError, match="backwards"):
            make()
    overtaken = g.CreepAnalysis(domain, [60])
    g.CreepAnalysis(domain, [90]).step()
    with pytest.raises(g.ModelError, match="backwards"):
        overtaken.step()


@pytest.mark.parametrize(("cast", "time"), [(10, 5), (0, 0)])
def test_loading_before_casting_is_an_error(cast, time):
    with pytest.raises(g.ModelError, match="before it has any age"):
        step_to(bar(g.Creep(30e3, PHI, cast=cast), time), g.NodalLoad("b", fx=-1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: g.Eurocode2Creep(**AIR | {"humidity_percent": 0.8}), "not as a fraction"),
        (lambda: g.ModelCode90Creep(**AIR | {"fcm_MPa": 30e3}), "MPa"),
        (lambda: g.Eurocode2Shrinkage(**AIR | {"notional_size_mm": 0.243}, drying_from_days=3), "mm"),
        (lambda: g.Creep(30e3, 2.0), "function"),
        (lambda: g.Creep(30e3, PHI, method="exact"), "first-order"),
        (lambda: g.drive_material(g.Creep(1, lambda t, t0: math.nan), 1.0), "is nan"),
        (lambda: g.drive_material(g.Creep(1, PHI), 1.0, time=[1, 1e6], substeps=1), "durations"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(g.ModelError, match=message):
        make()


def test_a_timoshenko_beam_creeps_in_bending_but_not_in_shear():
    fibres = g.Fibres.from_shape(g.Creep(30e6, exponential), g.Rectangle(0.6, 0.2))
    domain, _, _, tip = line(3, g.FibreSection(fibres, GAy=1e5), g.TimoshenkoBeam, divisions=2)
    shear = 3 / 1e5
    bending = step_to(domain, g.NodalLoad(tip, fy=1)).disp(tip, "uy") - shear
    close(g.CreepAnalysis(domain, [37]).step().disp(tip, "uy") - shear, bending * (3 - 2 / math.e), 1e-4)

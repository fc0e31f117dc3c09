"""Dynamics against closed forms, and loads that follow time."""

import copy
import pickle

import numpy as np
import pytest
from models import STRONG, E, close, line, portal, solve, steel_section, step_to, verified
from oscillators import MASS, OMEGA, PLUCKED, STIFFNESS, decay, oscillator

import greda as g


def tip_mass():
    """A cantilever of 3 with omega^2 = 1111.11, whose inner node and rotations have no mass."""
    domain, member, _, tip = line(3.0, divisions=2)
    tip.mass = {"uy": 2.0}
    return domain, member, tip, np.sqrt(3 * E * STRONG / 27 / 2)


@pytest.mark.parametrize(
    "damping",
    [
        g.Rayleigh(mass=1.0),
        g.Rayleigh(stiffness=0.01),
        g.Rayleigh.from_periods(2 * np.pi / OMEGA, 0.1, ratio=0.05, on="current"),
        [
            g.Rayleigh(mass=0.5),
            g.Rayleigh(stiffness=0.005, on="committed"),
            g.Rayleigh(0, 9, exclude=["spring"]),
        ],
    ],
)
def test_damped_free_vibration(damping):
    history = g.TransientAnalysis(oscillator(), None, 0.004, damping=damping, **PLUCKED).run(steps=150)
    close(history.disp("m", "ux"), decay(history.time, 0.05), 1e-3)
    assert history.time[-1] == 0.6


def test_sudden_load_doubles_the_deflection():
    history = g.TransientAnalysis(oscillator(), g.NodalLoad("m", fx=STIFFNESS), 0.002).run(steps=200)
    t = history.time
    verified("Oscillator", "sudden load: motion", history.disp("m", "ux"), 1 - np.cos(OMEGA * t), 1e-4)
    close(history.velocity("m", "ux"), OMEGA * np.sin(OMEGA * t), 2e-4)
    close(history.acceleration("m", "ux"), OMEGA**2 * np.cos(OMEGA * t), 2e-4)
    close(history.reaction("ground", "ux"), -STIFFNESS * history.disp("m", "ux"))


def harmonic(t, forcing):
    """The response of the oscillator to the force sin(forcing t) times its stiffness."""
    ratio = forcing / OMEGA
    return (np.sin(forcing * t) - ratio * np.sin(OMEGA * t)) / (1 - ratio**2)


def test_ground_motion_in_two_directions():
    domain = g.Domain(2)
    node = domain.add_node(0, 0, mass=MASS)
    domain.add(g.SpringSupport((node,), ux=STIFFNESS, uy=STIFFNESS))
    t = 0.002 * np.arange(301)
    shaking = [
        g.GroundMotion("ux", np.sin(4 * t), dt=0.002),
        2 * g.GroundMotion("uy", lambda t: np.sin(7 * t)),
    ]
    history = g.TransientAnalysis(domain, shaking).run()
    expected = -np.column_stack([harmonic(t[1:], 4), 2 * harmonic(t[1:], 7)]) / OMEGA**2
    verified("Oscillator", "harmonic ground motion", history.disp(node), expected, 2e-4)
    close(history.reaction(node), -STIFFNESS * history.disp(node))


@pytest.mark.parametrize(
    "integrator",
    [g.Newmark(), g.Newmark(0.5, 1 / 6), g.GeneralisedAlpha(0.6), g.GeneralisedAlpha(alpha_m=0, alpha_f=0.2)],
)
def test_second_order_in_the_time_step_even_when_it_changes(integrator):
    errors = []
    for steps in (40, 80):
        analysis = g.TransientAnalysis(
            oscillator(), None, 1.0, integrator=integrator, damping=g.Rayleigh(1.0), **PLUCKED
        )
        history = g.History()
        for number in range(steps):
            analysis.dt = (0.4, 0.8)[number % 2] / steps
            history.append(analysis.step())
        before, now, after = (decay(history.time + shift, 0.05) for shift in (-1e-4, 0, 1e-4))
        exact = [now, (after - before) / 2e-4, (after - 2 * now + before) / 1e-8]
        found = [query("m", "ux") for query in (history.disp, history.velocity, history.acceleration)]
        errors.append(np.abs(np.subtract(found, exact)).max(axis=1))
    close(np.log2(errors[0] / errors[1]), [2, 2, 2], 0.05)


def test_generalised_alpha_equals_the_recurrence_of_chung_and_hulbert():
    dt, alpha_m, alpha_f, gamma, beta = 0.5, 0.0, 1 / 3, 5 / 6, 4 / 9
    new = [[1, 0, -beta * dt**2], [0, 1, -gamma * dt], [(1 - alpha_f) * OMEGA**2, 0, 1 - alpha_m]]
    old = [[1, dt, (0.5 - beta) * dt**2], [0, 1, (1 - gamma) * dt], [-alpha_f * OMEGA**2, 0, -alpha_m]]
    powers = [np.linalg.matrix_power(np.linalg.solve(new, old), n) for n in range(1, 11)]
    analysis = g.TransientAnalysis(oscillator(), None, dt, integrator=g.GeneralisedAlpha(0.5), **PLUCKED)
    close(analysis.run(steps=10).disp("m", "ux"), (powers @ np.array([1, 0, -(OMEGA**2)]))[:, 0], 1e-7)


@pytest.mark.parametrize("integrator", [g.Newmark(), g.Newmark(0.5, 1 / 6)])
def test_massless_dofs_follow_without_ringing(integrator):
    domain, member, tip, omega = tip_mass()
    history = g.TransientAnalysis(
        domain, None, 0.001, integrator=integrator, velocity={tip: {"uy": 1.0}}
    ).run(steps=150)
    close(history.disp(tip, "uy"), np.sin(omega * history.time) / omega, 1e-3)
    close(history.velocity(tip, "rz"), history.velocity(tip, "uy") / 2, 1e-3)
    close(history.acceleration(member.nodes[1], "uy"), history.acceleration(tip, "uy") * 5 / 16, 0.02)


def test_sudden_member_load_on_massless_dofs():
    domain, member, tip, omega = tip_mass()
    history = g.TransientAnalysis(domain, g.DistributedLoad(member, fy=8), 0.001).run(steps=100)
    close(history.disp(tip, "uy"), 81 / (E * STRONG) * (1 - np.cos(omega * history.time)), 3e-4)


def test_moving_supports_equal_a_ground_motion():
    def sway(t):
        return 0.01 * (1 - np.cos(20 * t))

    runs = []
    for moves in (True, False):
        domain, _, base, tip = line(3.0, steel_section(density=80.0), divisions=2, mass="consistent")
        load = g.TimeLoad(g.PrescribedDisplacement(base, uy=1), sway)
        shaking = load if moves else g.GroundMotion("uy", lambda t: 4 * np.cos(20 * t))
        runs.append(g.TransientAnalysis(domain, shaking, 0.002).run(steps=80))
    close(runs[0].disp(tip, "uy") - sway(runs[0].time), runs[1].disp(tip, "uy"), 1e-3)
    close(runs[0].reaction(base, "uy"), runs[1].reaction(base, "uy"), 1e-3)


def test_pendulum_swings_through_a_right_angle():
    domain = g.Domain(2)
    pivot, bob = domain.add_node(0, 0), domain.add_node(1, 0, mass=1.0)
    domain.fix(pivot)
    domain.add(g.Truss((pivot, bob), g.Elastic(1e7), A=1.0, geometry=g.Corotational()))
    quarter = 1.8540746773 / np.sqrt(9.81)
    analysis = g.TransientAnalysis(
        domain, g.NodalLoad(bob, fy=-9.81), quarter / 100, integrator=g.GeneralisedAlpha(0.5)
    )
    state = analysis.run(steps=100)[-1]
    verified("Pendulum", "place after a quarter period", state.disp(bob), [-1, -1], 1e-3)


def test_a_linear_model_is_factorised_once():
    class Counting(g.Solver):
        count = 0

        def factorise(self, matrix):
            self.count += 1
            return g.SparseSolver().factorise(matrix)

    domain, solver = portal(steel_section(density=8.0)), Counting()
    damping = g.Rayleigh(0.1, 0.01, on="committed")
    history = g.TransientAnalysis(domain, g.GroundMotion("ux", np.sin), 0.01, damping=damping, solver=solver)
    assert set(history.run(steps=30).iterations) == {1}
    assert solver.count == 1


def test_stiffness_damping_follows_the_named_stiffness():
    """Under a force above yield, the mass ends up sliding at (F - fy) / c."""
    speeds = {}
    for on in ("initial", "committed", "current"):
        domain = oscillator(g.Bilinear(STIFFNESS, 1.0, 0.0))
        damping = g.Rayleigh(stiffness=0.1, on=on)
        analysis = g.TransientAnalysis(domain, g.NodalLoad("m", fx=3), 0.05, damping=damping)
        state = analysis.run(steps=30)[-1]
        speeds[on] = state.velocity("m", "ux"), state.acceleration("m", "ux")
    close(speeds["initial"], [2 / (0.1 * STIFFNESS), 0], 1e-4)
    close([speeds["committed"][1], speeds["current"][1]], [2 / MASS] * 2)


def test_removing_a_prop_starts_a_vibration():
    domain = oscillator()
    prop = domain.add(g.SpringSupport((domain.nodes["m"],), ux=3 * STIFFNESS))
    step_to(domain, g.NodalLoad("m", fx=4 * STIFFNESS))
    analysis = g.TransientAnalysis(domain, None, 0.002)
    close(analysis.run(steps=5).disp("m", "ux"), np.ones(5))
    domain.remove(prop)
    history = analysis.run(steps=100)
    close(history.disp("m", "ux"), 4 - 3 * np.cos(OMEGA * (history.time - 0.01)), 1e-4)


def test_copies_and_new_analyses_go_on_alike():
    domain = oscillator(g.Bilinear(STIFFNESS, 20.0, 0.1))
    table = g.TimeLoad(g.NodalLoad("m", fx=50), g.TimeTable([0, 0.1, 0.2], [0, 1, 0]))
    analysis = g.TransientAnalysis(domain, table, 0.01, damping=g.Rayleigh(0.5))
    state = analysis.run()[-1]
    twins = [pickle.loads(pickle.dumps(analysis)), copy.deepcopy(analysis)]
    twins.append(
        g.TransientAnalysis(copy.deepcopy(domain), None, 0.01, damping=analysis.damping, velocity=state)
    )
    expected = analysis.run(steps=20).disp("m", "ux")
    for twin in twins:
        close(twin.run(steps=20).disp("m", "ux"), expected, 1e-8)


def test_parts_can_be_replaced_in_a_live_analysis():
    analysis = g.TransientAnalysis(oscillator(), None, 0.002, duration=0.3005, **PLUCKED)
    history = analysis.run(steps=50)
    analysis.integrator, analysis.algorithm, analysis.dt = g.GeneralisedAlpha(0.8), g.ModifiedNewton(), 0.001
    analysis.loads = g.NodalLoad("m", fx=STIFFNESS)
    t = analysis.run(history=history).time
    close(history.disp("m", "ux"), np.cos(OMEGA * t) + (t > 0.1) * (1 - np.cos(OMEGA * (t - 0.1))), 1e-4)
    assert t[-1] == 0.3005


def test_a_cut_step_lands_on_its_time_and_a_failed_one_changes_nothing():
    analysis = g.TransientAnalysis(oscillator(), None, 0.02, **PLUCKED)
    longest = 0.0

    @analysis.on_iteration
    def refuse_long_steps(step):
        if step.size > longest:
            raise g.ConvergenceError("Too long.")

    with pytest.raises(g.ConvergenceError, match="beyond time 0,"):
        analysis.step()
    assert not analysis.domain.structure.u.any()
    longest = 0.006
    fine = g.TransientAnalysis(oscillator(), None, 0.005, **PLUCKED).run(steps=8)[-1]
    state = analysis.run(steps=2)[-1]
    close([state.time, state.disp("m", "ux")], [0.04, fine.disp("m", "ux")])


def test_initial_conditions_pass_through_ties_and_can_include_the_acceleration():
    domain = oscillator()
    domain.tie("m", domain.add_node(0, name="rider", mass=3 * MASS), "ux")
    given = {"velocity": {"rider": {"ux": 2.0}}, "acceleration": {}}
    state = g.TransientAnalysis(domain, g.NodalLoad("m", fx=80), 0.1, **given).step()
    close(state.disp("m", "ux"), (80 + 4 * MASS * 4 * 2.0 / 0.1) / (STIFFNESS + 4 * MASS * 4 / 0.01))


def test_static_loads_follow_several_functions_of_a_pseudo_time():
    domain, member, base, tip = line(3.0)
    parts = [
        g.NodalLoad(tip, fy=5),
        g.DistributedLoad(member, fy=-2),
        g.PrescribedDisplacement(base, rz=0.01),
    ]
    functions = [lambda t: t, np.cos, g.TimeTable([0, 1, 2], [0, 1, -1])]
    loads = [parts[0], g.TimeLoad(parts[1], functions[1]), g.TimeLoad(parts[2], functions[2])]
    history = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(0.5)).run(steps=6)
    units = [solve(domain, part).disp(tip, "uy") for part in parts]
    expected = [np.dot(units, [f(t) for f in functions]) for t in history.load_factor]
    close(history.disp(tip, "uy"), expected)
    assert set(history.iterations) == {1}


def test_displacement_control_finds_the_pseudo_time():
    push = g.NodalLoad("m", fx=STIFFNESS)
    loads = [g.TimeLoad(push, lambda t: t + t**2), g.TimeLoad(push, lambda t: 1)]
    state = g.NewtonRaphsonAnalysis(oscillator(), loads, g.DisplacementControl("m", "ux", 7.0)).step()
    close(state.load_factor, 2.0, 1e-8)


def test_a_table_unloads_a_yielded_spring():
    cycle = g.TimeLoad(g.NodalLoad("m", fx=2), g.TimeTable([0, 1, 2], [0, 1, 0]))
    analysis = g.NewtonRaphsonAnalysis(oscillator(g.Bilinear(100.0, 1.0, 0.01)), cycle, g.LoadControl(1.0))
    close(analysis.run(steps=2).disp("m", "ux"), [1.01, 0.99])
    assert not analysis.failures


def transient(loads=None, domain=None, **options):
    return g.TransientAnalysis(domain or oscillator(), loads, 0.1, **options).step()


PUSH, SHAKE = g.NodalLoad("m", fx=1), g.GroundMotion("ux", [0, 1], dt=0.1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: transient(domain=line(1.0)[0]), "no mass"),
        (lambda: transient(g.GroundMotion("uy", np.sin)), "leaves this 1D model"),
        (lambda: transient(g.TimeLoad(PUSH, lambda t: np.nan)), "at time 0"),
        (lambda: transient(g.TimeLoad(SHAKE, np.sin)), "not into a TimeLoad"),
        (lambda: transient(velocity={"ground": {"ux": 1}}), "cannot take its initial velocity"),
        (lambda: g.TransientAnalysis(oscillator(), dt=1, velocity={"x": {"ux": 1}}), "Unknown node"),
        (lambda: g.TransientAnalysis(oscillator(), dt=1, velocity={"m": {"vx": 1}}), "Unknown DOF"),
        (lambda: g.TransientAnalysis(oscillator(), dt=1, displacement={"m": {"ux": "1"}}), "finite number"),
        (
            lambda: g.TransientAnalysis(oscillator(), dt=1, damping=g.Rayleigh(exclude=["x"])),
            "Unknown element",
        ),
        (lambda: g.Rayleigh(exclude=[3]), "What Rayleigh excludes"),
        (lambda: transient(damping=0.05), "must be of type Rayleigh"),
        (lambda: g.TransientAnalysis(oscillator(), PUSH), "dt of TransientAnalysis"),
        (lambda: g.TransientAnalysis(oscillator(), PUSH, 0.1).run(), "no end of its own"),
        (lambda: solve(oscillator(), g.TimeLoad(PUSH, np.sin)), "follows time"),
        (lambda: step_to(oscillator(), SHAKE), "needs a TransientAnalysis"),
        (lambda: g.GroundMotion("ux", [0, 1]), "samples and their dt"),
        (lambda: g.TimeTable([0, 1, 1], [0, 1, 2]), "must rise"),
        (lambda: g.Newmark(0.25, 0.5), "grow"),
        (lambda: g.GeneralisedAlpha(alpha_m=1.0, alpha_f=0.9), "unstable"),
        (lambda: g.Rayleigh.from_periods(1.0, 0.2, ratio=5), "share of critical"),
    ],
)
def test_what_cannot_work_is_refused(attempt, message):
    with pytest.raises(g.ModelError, match=message):
        attempt()


def test_rayleigh_meets_two_ratios():
    damping, omega = g.Rayleigh.from_periods(1.0, 0.2, ratio=(0.02, 0.05)), 2 * np.pi / np.array([1.0, 0.2])
    close(damping.mass / (2 * omega) + damping.stiffness * omega / 2, [0.02, 0.05])

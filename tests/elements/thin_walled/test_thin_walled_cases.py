"""The stability cases of Turkalj (2000), and Greenhill's shaft."""

import itertools
import math

import numpy as np
import pytest
from models import close, verified
from thin_walled_models import (
    beam,
    both_senses,
    critical,
    follow,
    plane_chain,
    rolled,
    storeys,
    unequal_channel,
)

import greda as g

THESIS, REFERENCE = "Turkalj (2000)", "independent 14-DOF program"


def cruciform(Iw, divisions):
    section = g.ThinWalledSection(E=2.1e7, G=8.077e6, A=24.75, Iz=1125.2, Iy=333.6, J=2.08333, Iw=Iw)
    domain, member, _, tip = beam(200, section, divisions, warping="fixed")
    return domain, member, tip


@pytest.mark.parametrize(
    ("divisions", "expected"),
    [(1, (285.488, 288.194, 435.391)), (2, (285.488, 288.179, 432.362)), (8, (285.488, 288.159, 432.142))],
)
def test_tw1_cruciform_buckles_by_torsion_and_by_flexure(divisions, expected):
    for Iw, value in zip((0, 30.382), expected):
        domain, member, tip = cruciform(Iw, divisions)
        thrust = g.NodalLoad(tip, fx=-1000)
        verified(
            "TW1",
            f"torsional load, Iw = {Iw}, n = {divisions}",
            critical(domain, thrust),
            value,
            1e-4,
            THESIS,
        )
    for node in member.nodes:
        domain.fix(node, "rx", "warp")
    verified("TW1", f"flexural load, n = {divisions}", critical(domain, thrust), expected[2], 1e-4, THESIS)


@pytest.mark.parametrize(("divisions", "tolerance"), [(4, 2e-2), (16, 5e-3)])
def test_tw1b_twist_grows_with_the_thrust(divisions, tolerance):
    domain, _, tip = cruciform(30.382, divisions)
    states = follow(domain, g.NodalLoad(tip, fx=-1000, mx=1), [200, 250])
    for state, twist in zip(states, [0.007045, 0.019729]):
        what = f"twist at {state.load_factor:g} kN, n = {divisions}"
        verified("TW1b", what, state.disp(tip, "rx"), twist, tolerance)


def test_tw1c_flexural_post_buckling():
    domain, member, tip = cruciform(30.382, 8)
    for node in member.nodes:
        domain.fix(node, "uy", "rx", "rz", "warp")
    factors = [0.9, 0.98, 0.995, 1.0, 1.005, 1.02, 1.05, 1.1, 1.2, 1.4]
    states = dict(zip(factors, follow(domain, g.NodalLoad(tip, fx=-432141, fz=432.141), factors)))
    for factor, deflection in {0.9: 0.007246, 1.1: 0.5094, 1.2: 0.6487, 1.4: 0.7647}.items():
        verified(
            "TW1c", f"deflection / L at {factor}", states[factor].disp(tip, "uz") / 200, deflection, 1.5e-2
        )


@pytest.mark.parametrize(("divisions", "expected"), [(1, 13.9029), (2, 13.8073), (4, 13.8007), (8, 13.8003)])
def test_tw2_asymmetric_cantilever(divisions, expected):
    domain, _, _, tip = beam(200, unequal_channel(), divisions)
    factor = critical(domain, g.NodalLoad(tip, fx=-1))
    verified("TW2", f"flexural-torsional load, n = {divisions}", factor, expected, 2e-4, REFERENCE)


def test_tw2b_asymmetric_cantilever_with_a_side_load():
    section = unequal_channel().in_principal_axes()
    domain, _, _, tip = beam(200, section)
    centre = np.r_[0, section.shear_centre]
    loads = [g.NodalLoad(tip, fx=-1), g.NodalLoad(tip, fy=0.001, offset=centre)]
    for state, (u, twist) in zip(follow(domain, loads, [12, 13]), [(1.058, -0.00422), (2.563, -0.01098)]):
        moved = state.disp(tip)[:3] + state.rotation(tip) @ centre - centre
        verified("TW2b", f"deflection at {state.load_factor:g} N", moved[1], u, 2e-2, REFERENCE)
        verified("TW2b", f"twist at {state.load_factor:g} N", state.disp(tip, "rx"), twist, 2e-2, REFERENCE)


@pytest.mark.parametrize(
    ("divisions", "expected"), [(1, (668.463, 533.749)), (2, (601.926, 490.295)), (8, (599.439, 488.638))]
)
def test_tw3_monosymmetric_beam_under_uniform_moment(divisions, expected):
    section = g.ThinWalledSection.i_shape(7, 6, 0.75, 0.4, bottom_width=3, E=2.1e7, G=8.077e6)
    domain, _, a, b = beam(350, section, divisions, "forks")
    sagging = [g.NodalLoad(a, mz=-1000), g.NodalLoad(b, mz=1000)]
    what = f"critical moments of both senses, n = {divisions}"
    verified("TW3", what, both_senses(domain, sagging), expected, 2e-4, REFERENCE)


def hinged_frame(divisions, corner="free"):
    strip, c = g.ThinWalledSection(E=71240, G=27191, A=18, Iz=1350, Iy=0.54, J=2.16, Iw=0), 240 / math.sqrt(2)
    domain, a, apex, b = plane_chain([(-c, 0), (0, c), (c, 0)], strip, divisions, corner)
    domain.fix(a, "ux", "uy", "uz", "rx", "ry")
    domain.fix(b, "uy", "uz", "rx", "ry")
    return domain, apex, [g.NodalLoad(a, mz=-1), g.NodalLoad(b, mz=1)], [g.NodalLoad(apex, fy=-1)]


@pytest.mark.parametrize(
    ("corner", "divisions", "moments", "forces"),
    [
        ("shared", 4, (629.39, 630.08), (3.98987, 12.173)),
        (None, 4, (622.37, 622.37), (3.94642, 11.656)),
        (None, 32, (622.21, 622.21), (3.94616, 11.648)),
    ],
)
def test_tw4_hinged_right_angle_frame(corner, divisions, moments, forces):
    domain, _, moment, force = hinged_frame(divisions, corner)
    what = f"{corner or 'independent'} warping, n = {divisions}"
    verified("TW4", f"critical moments, {what}", both_senses(domain, moment), moments, 5e-4, REFERENCE)
    down, up = both_senses(domain, force)
    verified("TW4", f"critical force, {what}", down, forces[0], 5e-4, REFERENCE)
    close(up, forces[1], 5e-4)


def push_apex(domain, loads, apex, targets):
    analysis, factors = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(1)), {}
    for start, target in itertools.pairwise([0, *targets]):
        analysis.control = g.DisplacementControl(apex, "uz", target - start)
        factors[target] = analysis.step().load_factor
    return factors


def test_tw4b_hinged_frame_past_buckling():
    domain, apex, _, force = hinged_frame(8)
    targets = [0.01, 0.03, 0.1, 0.3, 1, 2, 5, 10, 20, 30, 40, 50, 60]
    factors = push_apex(domain, [*force, g.NodalLoad(apex, fz=1e-4)], apex, targets)
    found = [factors[at] for at in (5, 20, 40, 60)]
    verified("TW4b", "force along the path", found, [3.937, 3.954, 3.988, 4.044], 5e-3, REFERENCE)
    domain, apex, moment, _ = hinged_frame(8)
    factors = push_apex(domain, [*moment, g.NodalLoad(apex, fz=1e-6)], apex, targets[:7])
    verified("TW4b", "moment at a deflection of 5 mm", factors[5], 620.5, 5e-3, REFERENCE)


@pytest.mark.parametrize(
    ("name", "point", "reference", "thesis"),
    [
        ("centroid", (-0.625, -0.625), (4.1456, 5.9549), (4.1461, 5.9902)),
        ("narrow flange", (0, 5), (4.5461, 4.3540), (4.5456, 4.3653)),
        ("wide flange", (0, -5), (3.6508, 6.9053), (3.6541, 6.9548)),
    ],
)
def test_tw5_off_axis_tip_force(name, point, reference, thesis):
    domain, member, _, tip = beam(200, unequal_channel())
    point = np.add(point, 0.625)
    on_arm = both_senses(domain, [g.NodalLoad(tip, fz=1, offset=(0, *point))])
    for found, expected, sense in zip(on_arm, reference, "+-"):
        verified("TW5", f"force along {sense}web at the {name}", found, expected, 1e-3, REFERENCE)
    close(np.divide(on_arm, thesis), [1, 1], 1.1e-2)
    close(both_senses(domain, [g.PointLoad(member, 200, fz=1, section_point=point)]), on_arm, 1e-7)


@pytest.mark.parametrize(
    ("lever", "expected"),
    [(None, 5 * math.atan(0.2)), ((1, 0, 0), 2.5 * math.atan(0.2)), ((0, 1, 0), 2.5 * math.atan(5))],
)
def test_tw6_l_frame_under_three_kinds_of_moment(lever, expected):
    section = g.ThinWalledSection(E=1e4, G=5000, A=1, Iz=1, Iy=0.125, J=0.01, Iw=0)
    domain, root, _, tip = plane_chain([(0, 0), (100, 0), (100, 100)], section, 4)
    domain.fix(root)
    kind = "quasi-tangential" if lever else "semitangential"
    found = both_senses(domain, [g.NodalLoad(tip, mz=1, moment=kind, lever=lever)])
    verified("TW6", f"{kind} moment" + (f" on {lever}" if lever else ""), found, [expected] * 2, 5e-4)


def square(side):
    return list(itertools.product((0, side), repeat=2))


@pytest.mark.parametrize(("divisions", "double", "third"), [(1, 53101, 53200), (4, 52577, 52675)])
def test_tw7_one_storey_space_frame(divisions, double, third):
    section = rolled(25.4, 25.4, 0.864, 1.417, E=2.1e7, G=8e6)
    domain, joints = storeys(
        [square(390)], 130, [section], section, lambda x, z: (1, 0, 0) if x == z else (0, 0, 1), divisions
    )
    loads = [g.NodalLoad(node, fy=-1000) for node in joints.values()]
    factors = g.BucklingAnalysis(domain).solve(loads, modes=3).factors
    verified("TW7", f"three lowest loads, n = {divisions}", factors, [double, double, third], 2e-4, THESIS)


@pytest.mark.parametrize(
    ("height", "expected", "motion"),
    [(21.9, 384.14, (0.0442, -0.4515, -0.01362)), (0, 809.97, (0.0253, -0.4511, -0.00780))],
)
def test_tw8_beam_loaded_above_its_axis(height, expected, motion):
    domain, member, _, _ = beam(244, rolled(26.1, 15.15, 0.767, 1.23, E=20300, G=20300 / 2.6), 16, "forks")
    middle = member.nodes[8]
    factor = critical(domain, g.NodalLoad(middle, fy=-1, offset=(0, height, 0)))
    verified("TW8", f"elastic buckling load at height {height}", factor, expected, 1e-3, REFERENCE)
    state = follow(domain, g.NodalLoad(middle, fy=-1, offset=(0, height, -0.4)), [200])[0]
    found = -state.disp(middle, "uz"), state.disp(middle, "uy"), state.disp(middle, "rx")
    close(np.divide(found, motion), [1, 1, 1], 2e-2)


def test_tw11_two_storey_space_frame():
    section, side = rolled(34.75, 20.32, 0.78, 1.34), 287.76
    domain, joints = storeys([square(side)] * 2, side, [section] * 2, section)
    loads = [g.NodalLoad(joints[0, 2, 0], fx=1), *(g.NodalLoad(node, fy=-1) for node in joints.values())]
    sway = g.LinearAnalysis(domain).solve(loads).disp(joints[0, 2, 0], "ux")
    verified("TW11", "first-order sway", sway, 0.0112879, 5e-4, REFERENCE)
    verified("TW11", "buckling load", critical(domain, loads), 2134.9, 5e-4, REFERENCE)


@pytest.mark.parametrize(("warping", "expected"), [("fixed", 760.36), ("shared", 753.12)])
def test_tw12_six_storey_space_frame(warping, expected):
    plans = [[*square(1000), (2000, 0), (2000, 1000)]] * 3 + [square(1000)] * 3
    columns = [rolled(33.32, 31.29, 1.8, 2.81)] * 3 + [rolled(31.45, 30.68, 1.19, 1.87)] * 3
    domain, joints = storeys(plans, 500, columns, rolled(30.63, 25.4, 0.88, 1.46), warping=warping)
    loads = [
        g.NodalLoad(node, fy=-2 if x == 1000 and floor <= 3 else -1, fz=-0.4 if z else 0)
        for (x, floor, z), node in joints.items()
    ]
    verified("TW12", f"buckling load, {warping} warping", critical(domain, loads), expected, 1e-3, REFERENCE)


@pytest.mark.parametrize(
    ("near", "far", "kind", "expected"),
    [
        ("uy uz ry rz", "", "semitangential", math.pi),
        ("uy uz ry rz", "", "quasi-tangential", math.pi / 2),
        ("uy uz", "uy uz", "semitangential", 4.91129),
        ("uy uz", "uy uz", "axial", 2 * math.pi),
        ("uy uz ry rz", "uy uz ry rz", "tangential", 8.98682),
    ],
)
def test_tw19_greenhills_shaft(near, far, kind, expected):
    shaft = g.ThinWalledSection(E=1, G=0.4, A=1e6, Iz=1, Iy=1, J=2, Iw=0)
    domain, _, a, b = beam(1, shaft, 16, None)
    domain.fix(a, "ux", "rx", *near.split())
    if far:
        domain.fix(b, *far.split())
    loads = [g.NodalLoad(b, mx=1, moment=kind, lever=(0, 1, 0) if kind == "quasi-tangential" else None)]
    if kind == "axial":  # the torque at the support replaces its reaction, which would be semitangential
        loads.append(g.NodalLoad(a, mx=-1, moment=kind))
    supports = "cantilever" if not far else "clamped" if "ry" in far else "pinned"
    verified("TW19", f"{kind} torque, {supports}", critical(domain, loads), expected, 5e-4)

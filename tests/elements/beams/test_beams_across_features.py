"""Beams where options meet: plain sections with warping, slender strips, shear with mass, odd releases."""

import warnings

import numpy as np
import pytest
import scipy.linalg
from models import STRONG, E, G, close, line, solve, steel_section, step_to

import greda as g


def buckling(domain, loads):
    return g.BucklingAnalysis(domain).solve(loads).factors[0]


@pytest.mark.parametrize("is_fibre", [False, True])
def test_a_plain_section_in_a_thin_walled_beam_buckles_sideways(is_fibre):
    fibres = g.Fibres.from_shape(g.Elastic(E), g.Properties(0.01, STRONG, 2e-6))
    section = g.FibreSection(fibres, GJ=G * 1e-6) if is_fibre else steel_section(Iy=2e-6, J=1e-6)
    domain, _, _, tip = line(3, section, g.ThinWalledBeam, ndim=3, divisions=8)
    close(buckling(domain, g.NodalLoad(tip, fz=-1)), 4.0126 * np.sqrt(E * 2e-6 * G * 1e-6) / 9, 2e-4)


def test_a_plain_eccentric_section_has_the_wagner_term_of_twelve_dof_beams():
    section = steel_section(J=2e-7, centroid=(0.05, -0.02), shear_centre=(0.09, 0.03))
    found = []
    for kind, divisions in [(g.ThinWalledBeam, 8), (g.FlexibilityBeam, 40)]:
        domain, _, _, tip = line(3, section, kind, ndim=3, divisions=divisions)
        found.append(buckling(domain, g.NodalLoad(tip, fx=-1)))
    close(*found, 5e-4)


def test_a_very_thin_strip_does_not_lock_as_it_twists():
    depth, width = 30, 30 / np.sqrt(5e4)
    section = g.ElasticSection.from_shape(g.Rectangle(depth, width), E=E, G=G)
    load, sways = 4.013 * np.sqrt(E * section.Iy * G * section.J) / 300**2, []
    for divisions in (4, 10):
        domain, _, _, tip = line(300, section, g.ThinWalledBeam, ndim=3, divisions=divisions)
        sways.append(step_to(domain, g.NodalLoad(tip, fz=-load, fy=0.02 * load), 10).disp(tip, "uy"))
    close(*sways, 0.01)


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.TimoshenkoBeam])
@pytest.mark.parametrize("ndim", [2, 3])
def test_static_shapes_give_the_frequency_of_a_deep_beam(kind, ndim):
    section = g.ElasticSection.from_shape(g.Rectangle(1.0, 1.5), E=E, G=G, shear=True, density=8.0)
    domain, member, _, _ = line(2, section, kind, ndim, "simple", divisions=40, mass="static-shapes")
    for node in member.nodes:
        domain.fix(node, "ux")
    wave, shear = np.pi / 2, G * section.Ay
    stiffness = [[shear * wave**2, shear * wave], [shear * wave, shear + E * section.Iz * wave**2]]
    exact = scipy.linalg.eigvalsh(stiffness, 8.0 * np.diag([section.A, section.Iz]))[0]
    found = g.ModalAnalysis(domain).solve(modes=2).eigenvalues
    close(found[np.abs(found - exact).argmin()], exact, 2e-3)


def test_a_shear_release_buckles_as_a_slider_that_turns_with_its_joint():
    domain, _, _, middle = line(2, divisions=8, releases=((), ("uy",)))
    end = domain.add_node(5, 0)
    domain.fix(end, "uy", "rz")
    domain.add_member(g.FlexibilityBeam, (middle, end), steel_section(), divisions=8)
    # Ritz, with sines for the slope. The slip closes the deflection, and shortens by slip times slope.
    waves = np.pi * np.arange(1, 801) / 5
    coupling = np.outer(np.sin(2 * waves), (np.cos(5 * waves) - 1) / waves)
    scale = (2.5 * E * STRONG * waves**2) ** -0.5
    work = (2.5 * np.eye(800) + coupling + coupling.T) * np.outer(scale, scale)
    close(buckling(domain, g.NodalLoad(end, fx=-1)), 1 / np.linalg.eigvalsh(work)[-1], 2e-3)


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.ThinWalledBeam])
def test_a_torsion_release_buckles_as_an_end_that_is_free_to_twist(kind):
    section, found = g.ThinWalledSection.i_shape(0.3, 0.15, 0.01, 0.007, E=E, G=G), []
    for release in [(), ("rx",)]:
        domain, member, _, end = line(4, section, kind, 3, "simple", divisions=8, releases=((), release))
        domain.fix(end, "uy", *release)
        found.append(buckling(domain, g.DistributedLoad(member, fz=-1)))
    close(*found, 2e-5)


@pytest.mark.parametrize("junk", [None, 3, g.Node(0, 0)])
def test_a_bow_needs_a_member(junk):
    with pytest.raises(g.ModelError, match="member of BowImperfection"):
        g.BowImperfection(junk, 0.01)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_rigid_end_turns_with_its_node_and_not_with_the_chord(ndim):
    domain, member, _, tip = line(3, ndim=ndim, rigid_ends=(0.5, 1.0), geometry=g.Corotational())
    state = step_to(domain, g.NodalLoad(tip, fy=300))
    turn, (root, inner) = state.disp(tip, "rz"), np.transpose(state.deflection(member, [0.3, 2.4]))[:, :2]
    close(root, 0, scale=1)
    close(state.disp(tip)[:2] - inner, 0.6 * np.array([np.cos(turn) - 1, np.sin(turn)]))


def test_a_cantilever_of_thousands_of_elements_keeps_its_digits():
    domain, _, root, tip = line(10, divisions=4000)
    with warnings.catch_warnings(action="ignore", category=g.GredaWarning):  # about its shear forces
        close(solve(domain, g.NodalLoad(tip, fy=10)).disp(tip, "uy"), 1 / 6, 1e-10)
    domain.free(root, "rz")
    with pytest.raises(g.SingularError):
        solve(domain, g.NodalLoad(tip, fy=10))


def test_a_far_too_stiff_link_is_pointed_out():
    domain, _, _, tip = line(3)
    end = domain.add_node(6, 0)
    domain.add(g.FlexibilityBeam((tip, end), steel_section(E=1e12 * E)))
    with pytest.warns(g.GredaWarning, match="forces there may be off"):
        solve(domain, g.NodalLoad(end, fy=10))


@pytest.mark.parametrize("geometry", [g.PDelta(), g.Corotational()], ids=repr)
def test_subclassed_beams_with_and_without_arms_keep_their_own_results(geometry):
    class Looped(g.FlexibilityBeam):
        def get_residual(self):
            return super().get_residual()

    found = []
    for kind in (Looped, g.FlexibilityBeam):
        domain, member, _, tip = line(3, kind=kind, divisions=2, rigid_ends=(0, 1), geometry=geometry)
        state, x = step_to(domain, g.NodalLoad(tip, fx=-500, fy=300)), [0.5, 1.5, 2.5]
        found.append(np.r_[state.section_forces(member, x).Mz, 1e3 * state.deflection(member, x).uy])
    close(*found)


@pytest.mark.parametrize(("load", "moment"), [("fz", "Mz"), ("fy", "My")])
def test_moments_inside_a_thin_walled_element_include_its_bow(load, moment):
    section = steel_section(A=1, Iy=STRONG, J=1e-3)
    domain, member, _, end = line(6, section, g.ThinWalledBeam, 3, "simple", divisions=3)
    state = step_to(domain, [g.NodalLoad(end, fx=-3000), g.DistributedLoad(member, **{load: -1})])
    k = np.sqrt(3000 / (E * STRONG))
    close(abs(getattr(state.section_forces(member, 3), moment)), (1 / np.cos(3 * k) - 1) / k**2, 4e-3)


def test_the_weak_moment_of_a_twisted_beam_follows_its_twist():
    section = steel_section(Iz=1e-2, Iy=1e-6, J=1e-6)
    domain, member, start, end = line(6, section, g.ThinWalledBeam, 3, "simple", divisions=4)
    domain.fix(end, "rx")
    loads = [g.NodalLoad(start, my=30), g.NodalLoad(end, my=-30), g.DistributedLoad(member, mx=0.1)]
    state, x = step_to(domain, loads, 2), np.linspace(0, 6, 12)
    forces = state.section_forces(member, x)
    close(forces.My, forces.Mz * state.deflection(member, x).twist, 0.01)


def test_the_arms_of_a_spring_follow_an_imperfection():
    domain, foot, top = g.Domain(2), "foot", "top"
    nodes = domain.add_node(0, 0, name=foot), domain.add_node(0, 3, name=top)
    domain.fix(foot)
    domain.add(g.Spring(nodes, ux=1e6, uy=1e6, rz=1e6))
    g.SwayImperfection(0.01).apply(domain)
    close(solve(domain, g.NodalLoad(top, fy=-100)).reaction(foot, "rz"), 3)

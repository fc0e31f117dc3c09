"""What a hinge analysis takes from the elements, what it stores, and whom its warnings name."""

import warnings

import numpy as np
import plastic_frames as pf
import pytest
from models import close, step_to

import greda as g
from greda.analyses.hinges.faces import Faces
from greda.analyses.hinges.handover import faces_in, stored_faces


class Looped(g.FlexibilityBeam):
    def commit(self):
        super().commit()


class OwnForces(g.FlexibilityBeam):
    """The same upright beam, which tells its basic system itself."""

    def get_residual(self):
        return super().get_residual()

    def get_basic_system(self):
        return self.stack.linear_compatibility[0], self.stack.basic.initial_stiffness[0]

    def get_yield_faces(self):
        return [[0, 1 / 100, 0], [0, -1 / 100, 0]]


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, Looped, OwnForces])
def test_every_kind_of_beam_sways_with_its_chord_and_arms(kind):
    """A column of 4 with an arm of 1 on top. Its foot yields at 5 H + P times the sway of the top."""
    domain = g.Domain(2)
    foot, top = domain.add_node(0, 0), domain.add_node(0, 5)
    domain.fix(foot)
    domain.add(kind((foot, top), pf.SLENDER, rigid_ends=(0, 1)), name="column")
    gravity, wind = g.NodalLoad(top, fy=-200), g.NodalLoad(top, fx=1)
    last = g.HingeAnalysis(domain, wind, constant=gravity, order="p-delta").run()[-1]
    close(5 * last.load_factor + 200 * last.disp(top, "ux"), 100)
    close(last.data["groups/0/turned_arms"][0, 1], [last.disp(top, "rz"), -1, 0])


def test_loads_on_a_member_without_a_surface_bow_it():
    """A pinned strut under a uniform load has M = q / k^2 (sec(k L / 2) - 1) in the middle."""
    sections = [pf.section(1e6, 1e4, None), pf.SLENDER]
    supports = {1: "pin", 2: "roller", 3: "fixed"}
    domain = pf.frame([(0, 0), (4, 0), (0, 2), (1, 2)], sections, supports, [(1, 2), (3, 4)])
    loads = [g.NodalLoad("2", fx=-2500), g.DistributedLoad("1", fy=-3)]
    state = g.HingeAnalysis(domain, loads, order="second", control=g.LoadControl(1)).step()
    close(state.section_forces("1", 2.0).Mz, 3 / 0.5**2 * (1 / np.cos(1) - 1), 1e-6)


def test_faces_are_stored_under_the_keys_of_release_1():
    names = "rows gradients levels normal stretch t share track release limit target flow hinge sense leads"
    names += " is_scout is_active is_open is_broken"
    faces = Faces(*range(len(Faces._fields)))
    assert list(stored_faces(faces)) == [f"faces/{name}" for name in names.split()]
    assert faces_in(stored_faces(faces)) == faces


def test_each_model_warns_of_a_snap_back_and_names_the_dof():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(2):
            domain, gravity, wind = pf.random_frame(36)
            control = g.DisplacementControl(wind[-1].node, "ux", 1, targets=[1])
            g.HingeAnalysis(domain, gravity + wind, control=control).run()
    assert [each.filename for each in caught] == [__file__] * 2
    assert f"ux of node {domain.nodes[control.node].name!r}" in str(caught[0].message)


def test_the_warning_of_earlier_rotations_names_an_element():
    domain = pf.beam_on([0, 2, 6], pf.SLENDER, {1: "fixed", 3: "fixed"})
    step_to(domain, g.NodalLoad("2", fy=-120))  # the near end yields at 112.5
    with pytest.warns(g.GredaWarning, match="such as in FlexibilityBeam '1'"):
        g.HingeAnalysis(domain, g.NodalLoad("2", fy=-1), rotation_capacity=1).step()

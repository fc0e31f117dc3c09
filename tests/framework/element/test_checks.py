"""Each check passes sound classes, and names the fault of one that is broken on purpose."""

import attrs
import numpy as np
import pytest
from user_classes import BubbleBar, CamelPlastic, Cubic, Hardening, ShallowBar, Stiffening

import greda as g


def on_a_line(*places):
    return tuple(g.Node(x) for x in places)


def test_sound_user_classes_pass_and_stay_untouched():
    material = Hardening(200e6, 355e3, 4e6)
    g.check_material(material)
    assert material.plastic_strain == 0
    g.check_material(CamelPlastic(200e6, 355e3))
    g.check_section(Stiffening(2e6, 2e4, 1e4))
    g.check_element(Cubic(on_a_line(0, 100), 5.0))
    g.check_element(BubbleBar(on_a_line(0, 1, 2), 5.0))
    g.check_element(ShallowBar((g.Node(0, 0), g.Node(10, 1)), 1e4))


class WrongTangent(CamelPlastic):
    def getTangent(self):
        return self.tangent or 1e-3 * self.E


class Leaking(CamelPlastic):
    def setTrialStrain(self, strain):
        super().setTrialStrain(strain)
        self.plastic = self.trial_plastic


class ForgetfulRevert(CamelPlastic):
    def revert(self):
        self.plastic = self.trial_plastic


class ForgetfulCopy(CamelPlastic):
    def copy(self):
        return ForgetfulCopy(self.E, self.fy)


class ForgetfulSnapshot(CamelPlastic):
    def set_snapshot(self, snapshot):
        pass


class ReturnsNaN(CamelPlastic):
    def getStress(self):
        return self.stress if self.tangent else np.nan


@attrs.define
class Repeating(g.MaterialLaw):
    """Python repeats a tuple, and compiled code multiplies a field's items."""

    moduli: tuple

    def respond(self, strain):
        modulus = (self.moduli * 2)[0]
        return modulus * strain, modulus


@pytest.mark.parametrize(
    ("material", "fault"),
    [
        (WrongTangent(200e6, 355e3), "tangent is not the derivative"),
        (Leaking(200e6, 355e3), "leaks"),
        (ForgetfulRevert(200e6, 355e3), "revert"),
        (ForgetfulCopy(200e6, 355e3), "copy loses state"),
        (ForgetfulSnapshot(200e6, 355e3), "snapshot loses state"),
        (ReturnsNaN(200e6, 355e3), r"ReturnsNaN.get_stress\(\) returned NaN"),
        (Repeating((1.0,)), "compiled and interpreted"),
    ],
    ids=lambda each: type(each).__name__,
)
def test_check_material_names_the_fault(material, fault):
    with pytest.raises(AssertionError, match=fault):
        g.check_material(material)


def test_check_section_names_the_entry():
    class Coupled(Stiffening):
        def get_tangent(self):
            return super().get_tangent() + np.array([[0, 1e3], [0, 0]])

    with pytest.raises(AssertionError, match=r"tangent is not the derivative.*\[Mz, N\]"):
        g.check_section(Coupled(2e6, 2e4, 1e4))
    with pytest.raises(AssertionError, match="leaks"):
        g.check_section(g.FibreSection.rectangle(Leaking(200e6, 355e3), 0.3, 0.2, ny=4))


def test_check_element_names_the_fault():
    class Stuck(BubbleBar):
        def get_tangent(self):
            return super().get_tangent() + np.diag([0.01, 0, 0])

    class Secant(Cubic):
        def get_tangent(self):
            return self.k * (1 + self.stretch**2) * np.array([[1.0, -1.0], [-1.0, 1.0]])

    class Flat(Cubic):
        def get_tangent(self):
            return super().get_tangent().ravel()

    with pytest.raises(AssertionError, match=r"resists rigid motion.*ux at node 1"):
        g.check_element(Stuck(on_a_line(0, 1, 2), 5.0))
    with pytest.raises(AssertionError, match="tangent is not the derivative"):
        g.check_element(Secant(on_a_line(0, 100), 5.0))
    with pytest.raises(AssertionError, match="shape"):
        g.check_element(Flat(on_a_line(0, 100), 5.0))
    with pytest.raises(AssertionError, match="rigid motion in rz"):
        g.check_element(g.Spring((g.Node(0, 0), g.Node(1, 0)), ux=1, uy=1, arms=False))

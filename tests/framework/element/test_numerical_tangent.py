"""Tangents by differences, against exact ones."""

import attrs
import numpy as np
import pytest
from models import close, line, steel_section, step_to

import greda as g


@attrs.define
class Sliders(g.NumericalTangent, g.MaterialLaw):
    """Two perfectly plastic parts, side by side."""

    E: float
    plastic: np.ndarray = g.internal([0.0, 0.0])
    trials: int = g.internal(0)

    def stress_at(self, strain):
        self.trials += 1
        stress = 0.0
        for part in range(2):
            elastic = max(-1e-3 * (part + 1), min(strain - self.plastic[part], 1e-3 * (part + 1)))
            self.plastic[part] = strain - elastic
            stress += self.E * elastic
        return stress


def test_a_law_is_compiled_and_its_state_is_not_disturbed():
    law = Sliders(100.0)
    g.check_material(law)
    for strain, tangent in [(0.0, 200), (0.0015, 100), (0.001, 200), (-0.005, 0)]:
        law.set_trial_strain(strain)
        law.commit()
        close(law.get_tangent(), tangent, 1e-7, scale=200)
    assert law.trials == 4


def test_a_material_and_a_section():
    class Stiffening(g.NumericalTangent, g.Material):
        def set_trial_strain(self, strain):
            self.stress = np.sinh(100 * strain)

        def get_stress(self):
            return self.stress

    class Coupled(g.NumericalTangent, g.Section):
        resultants = ("N", "Mz")

        def set_trial_strain(self, e):
            self.stress = np.array([1e4 * e[0] + e[1] ** 2, 100 * e[1] * (1 + e[1] ** 2)])

        def get_stress(self):
            return self.stress

    g.check_material(Stiffening())
    section = Coupled()
    section.set_trial_strain(np.array([0.01, 0.5]))
    close(section.get_tangent(), [[1e4, 1], [0, 175]], 1e-8)
    close(section.get_stress(), [100.25, 62.5], 1e-15)
    domain, _, _, tip = line(2.0, section=Coupled())
    close(step_to(domain, g.NodalLoad(tip, mz=62.5)).disp(tip, "rz"), 1.0, 1e-8)


def test_an_element_with_finite_rotations_is_differenced_by_spins():
    class Differenced(g.NumericalTangent, g.FlexibilityBeam):
        def set_trial_rotations(self, rotations):
            super().set_trial_rotations(rotations)

    class Inheriting(g.NumericalTangent, g.FlexibilityBeam):
        pass

    tangents = []
    for kind in (g.FlexibilityBeam, Differenced, Inheriting):
        domain, member, _, tip = line(2.0, steel_section(A=1e-4), kind, 3, geometry=g.Corotational())
        step_to(domain, g.NodalLoad(tip, fz=500, fy=200, mx=50))
        tangents.append(member.elements[0].get_tangent())
    close(tangents[1:], [tangents[0]] * 2, 1e-6)


def test_misuse_is_refused():
    with pytest.raises(g.ModelError, match="must come first"):
        type("Late", (g.Section, g.NumericalTangent), {})
    with pytest.raises(g.ModelError, match="writes stress_at"):
        type("Both", (g.NumericalTangent, g.MaterialLaw), {"respond": lambda self, strain: strain})

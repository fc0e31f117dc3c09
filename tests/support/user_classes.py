"""Classes as users write them."""

import math

import attrs
import numpy as np

import greda as g

CUBIC_AND_HARDENING = """
class Cubic(g.Element):                              # a plain class or an attrs class; no registration
    dofs = ("ux",)

    def __init__(self, nodes, k):
        super().__init__(nodes)
        self.k, self.stretch = k, 0.0

    def set_trial_disp(self, u):
        self.stretch = u[1] - u[0]

    def get_residual(self):
        return self.k * (self.stretch + self.stretch**3) * np.array([-1.0, 1.0])

    def get_tangent(self):
        return self.k * (1 + 3 * self.stretch**2) * np.array([[1.0, -1.0], [-1.0, 1.0]])


@attrs.define
class Hardening(g.MaterialLaw):
    E: float
    fy: float
    H: float = 0.0
    plastic_strain: float = g.internal(0.0)          # reset to its committed value before each trial

    def respond(self, strain: float) -> tuple[float, float]:
        stress = self.E * (strain - self.plastic_strain)
        relative = stress - self.H * self.plastic_strain
        if abs(relative) <= self.fy:
            return stress, self.E
        flow = math.copysign(abs(relative) - self.fy, relative) / (self.E + self.H)
        self.plastic_strain += flow
        return stress - self.E * flow, self.E * self.H / (self.E + self.H)
"""

# Made by exec, as in a notebook cell, so that they have no source file.
_cell = {"g": g, "np": np, "attrs": attrs, "math": math, "__name__": __name__}
exec(CUBIC_AND_HARDENING, _cell)
Cubic, Hardening = _cell["Cubic"], _cell["Hardening"]


class CamelPlastic(g.Material):
    """Keeps its own state, in the thesis's spelling."""

    def __init__(self, E, fy):
        self.E, self.fy, self.plastic, self.trial_plastic = E, fy, 0.0, 0.0
        self.stress, self.tangent = 0.0, E

    def setTrialStrain(self, strain):
        elastic = self.E * (strain - self.plastic)
        self.stress = min(max(elastic, -self.fy), self.fy)
        self.tangent = self.E if self.stress == elastic else 0.0
        self.trial_plastic = strain - self.stress / self.E

    def getStress(self):
        return self.stress

    def getTangent(self):
        return self.tangent

    def commit(self):
        self.plastic = self.trial_plastic


@attrs.define
class Stiffening(g.Section):
    """M = EI (k + c k^3), with its resultants in an order of its own."""

    EA: float
    EI: float
    c: float
    e: np.ndarray = attrs.field(factory=lambda: np.zeros(2), init=False)

    resultants = ("Mz", "N")

    def set_trial_strain(self, e):
        self.e = e

    def get_stress(self):
        return np.array([self.EI * (self.e[0] + self.c * self.e[0] ** 3), self.EA * self.e[1]])

    def get_tangent(self):
        return np.diag([self.EI * (1 + 3 * self.c * self.e[0] ** 2), self.EA])


@attrs.define
class BubbleBar(g.Element):
    """A quadratic bar whose middle node carries only the amplitude of the bubble 4 xi (1 - xi)."""

    EA: float
    u: np.ndarray = attrs.field(factory=lambda: np.zeros(3), init=False)

    dofs = (("ux",), ("bubble",), ("ux",))

    def set_trial_disp(self, u):
        self.u = u

    def get_tangent(self):
        length = self.nodes[2].coordinates[0] - self.nodes[0].coordinates[0]
        return self.EA / length * np.array([[1, 0, -1], [0, 16 / 3, 0], [-1, 0, 1]])

    def get_residual(self):
        return self.get_tangent() @ self.u


class ShallowBar(g.Element):
    """N = EA (z w / L^2 + w^2 / (2 L^2)) for a bar of rise z whose second node moves by w along Y."""

    dofs = ("uy",)

    def __init__(self, nodes, EA):
        super().__init__(nodes)
        self.span, self.rise = np.subtract(nodes[1].coordinates, nodes[0].coordinates)
        self.EA, self.height = EA, self.rise

    def set_trial_disp(self, u):
        self.height = self.rise + u[1] - u[0]

    def get_residual(self):
        return (
            self.EA * (self.height**2 - self.rise**2) * self.height / (2 * self.span**3) * np.array([-1, 1])
        )

    def get_tangent(self):
        slope = self.EA * (3 * self.height**2 - self.rise**2) / (2 * self.span**3)
        return slope * np.array([[1, -1], [-1, 1]])

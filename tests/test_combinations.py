"""Element, section, geometry, release, dimension, load and analysis, crossed on one cantilever.

Every model is built. Loads and analyses are dealt out among them, so that each pair of choices meets;
GREDA_COMBINATIONS sets how many each model gets, up to all 66.
"""

import functools
import itertools
import os
import pickle
from typing import NamedTuple

import numpy as np
import pytest
from models import ROOT, close
from user_classes import Hardening

import greda as g

E, G, DENSITY, LENGTH, PLASTIC = 200e6, 80e6, 8.0, 4.0, 50.0
PLATES = g.ThinWalledSection.box(0.12, 0.2, 0.01, 0.01, E=E, G=G, density=DENSITY)
A, I, SHEAR = PLATES.A, PLATES.Iz, G * 0.002
CONSTANTS = {"E": E, "G": G, "A": A, "Iz": I, "Iy": PLATES.Iy, "J": PLATES.J, "density": DENSITY}


class Diagonal(g.Section):
    resultants = ("Mz", "My", "T", "N", "Vy", "Vz")
    e = np.zeros(6)

    def set_trial_strain(self, e):
        self.e = e

    def get_stress(self):
        return self.get_tangent() @ self.e

    def get_tangent(self):
        return np.diag([E * I, E * PLATES.Iy, G * PLATES.J, E * A, SHEAR, SHEAR])

    def get_mass(self):
        return PLATES.get_mass()


def fibres(material, **more):
    part = g.Fibres.from_shape(material, g.Properties(A, I, PLATES.Iy), density=DENSITY)
    return g.FibreSection(part, GJ=G * PLATES.J, **more)


SECTIONS = {
    "elastic": g.ElasticSection(**CONSTANTS),
    "sheared": g.ElasticSection(**CONSTANTS, Ay=0.002, Az=0.002),
    "hinged": g.ElasticSection(**CONSTANTS, yield_surface=g.MomentLimit(PLASTIC)),
    "fibre": fibres(Hardening(E, 355e3, 1e6), GAy=SHEAR, GAz=SHEAR),
    "composite": g.CompositeSection(
        [fibres(g.Elastic(E)), g.UncoupledSection(Vy=g.Elastic(SHEAR), Vz=SHEAR)]
    ),
    "stepped": g.Stepped([g.ElasticSection(**CONSTANTS), fibres(g.Elastic(E))], [1, 2]),
    "user": Diagonal(),
    "plates": PLATES,
    "plate fibres": g.ThinWalledFibreSection.box(
        0.12, 0.2, 0.01, 0.01, material=g.Elastic(E), G=G, density=DENSITY
    ),
}
BAR = g.ElasticSection(**CONSTANTS, yield_surface=g.AxialLimit(PLASTIC))
WITH_SHEAR = {"sheared", "fibre", "composite", "user"}
ELEMENTS = ["FlexibilityBeam", "DisplacementBeam", "TimoshenkoBeam", "ThinWalledBeam", "Truss"]
GEOMETRIES = ["LinearGeometry", "PDelta", "Corotational", "UpdatedLagrangian"]
LOADS = ["nodal", "distributed", "point", "weight", "temperature", "settlement"]
STEPPING = ["Newton", "InitialStress", "GDC", "Creep", "Transient", "Hinge"]
ANALYSES = ["Linear", "Modal", "Buckling", "Limit", "Shakedown", *STEPPING]


class Case(NamedTuple):
    element: str
    section: str
    geometry: str
    released: bool
    ndim: int
    load: str
    analysis: str


def cases():
    random, count = np.random.default_rng(0), int(os.environ.get("GREDA_COMBINATIONS", "2"))
    uses = list(itertools.product(LOADS, ANALYSES))
    for model in itertools.product(ELEMENTS, SECTIONS, GEOMETRIES, [False, True], [2, 3]):
        yield from (Case(*model, *uses[each]) for each in random.permutation(len(uses))[:count])


def refusal(case):
    """Words of the error that the combination must raise, which the docs list too."""
    is_plastic, strains_only = case.analysis in ("Limit", "Shakedown", "Hinge"), case.load in LOADS[-2:]
    rules = {
        "needs a model of three dimensions": case.element == "ThinWalledBeam" and case.ndim == 2,
        "is rigid in shear": case.element == "ThinWalledBeam" and case.section in WITH_SHEAR,
        "needs the resultant Vy": case.element == "TimoshenkoBeam" and case.section not in WITH_SHEAR,
        "takes no releases": case.element == "Truss" and case.released,
        "plane frames": case.analysis == "Hinge" and case.ndim == 3,
        "yield_surface": is_plastic and case.section != "hinged",
        "no buckling": case.analysis == "Buckling" and (strains_only or case.element == "Truss"),
        "mechanism": is_plastic and strains_only,
    }
    return [words for words, applies in rules.items() if applies]


def build(case):
    """A release frees the member's tip in bending while its node is held, which changes nothing."""
    is_bar, domain = case.element == "Truss", g.Domain(case.ndim)
    along = np.array([1, 0, 0] if is_bar else [0.6, 0.8, 0])
    axes = np.array([along, np.cross([0, 0, 1], along)])[:, : case.ndim]
    foot, tip = domain.add_node(*0 * axes[0], name="foot"), domain.add_node(*LENGTH * axes[0], name="tip")
    options = {"geometry": getattr(g, case.geometry)(), "name": "member", "rotary_inertia": False}
    options |= {"y_axis": axes[1]} if case.ndim == 3 else {}
    options |= {"releases": ((), ("rz",))} if case.released else {}
    options |= {"warping": ("free", "free")} if case.element == "ThinWalledBeam" else {}
    section = BAR if is_bar and case.section == "hinged" else SECTIONS[case.section]
    divisions = 30 if case.element == "TimoshenkoBeam" else 5 if case.analysis in ("Modal", "Buckling") else 2
    member = domain.add_member(getattr(g, case.element), (foot, tip), section, divisions=divisions, **options)
    domain.fix(foot)
    for node in member.nodes if is_bar else [tip] * case.released:
        domain.fix(node, *(("uy", "uz")[: case.ndim - 1] if is_bar else ["rz"]))
    return domain, axes


def loading(case, axes, size):
    """The load, the tip's motion along and across the member, and the moment at the foot."""
    fx, fy = size * np.array([-2.0, 1.0]) @ axes[:, :2]
    shear, at = (1 / SHEAR if case.section in WITH_SHEAR else 0), 0.4 * LENGTH
    if case.load == "temperature":
        load = g.TemperatureLoad("member", alpha=1e-5 * size, change=3, gradient_y=-20)
        return load, 1e-5 * size * np.array([3 * LENGTH, 10 * LENGTH**2]), 0
    if case.load == "settlement":
        return g.PrescribedDisplacement("foot", ux=1e-3 * size), 1e-3 * size * axes[:, 0], 0
    load, first, bending = {
        "nodal": (g.NodalLoad("tip", fx=fx, fy=fy), LENGTH, LENGTH**3 / 3),
        "point": (g.PointLoad("member", at, fx=fx, fy=fy), at, at**2 * (3 * LENGTH - at) / 6),
        "distributed": (
            g.DistributedLoad("member", fx=(0, fx), fy=(0, fy)),
            LENGTH**2 / 3,
            11 * LENGTH**4 / 120,
        ),
        "weight": (g.SelfWeight(np.array([fx, fy]) / (DENSITY * A)), LENGTH**2 / 2, LENGTH**4 / 8),
    }[case.load]
    return load, size * np.array([-2 * first / (E * A), bending / (E * I) + first * shear]), size * first


def stepped(case, domain, load):
    """Half-way, the model suffers a wild trial and a revert, and then goes on as a pickled copy."""
    analysis = {
        "Newton": lambda: g.NewtonRaphsonAnalysis(domain, load, g.LoadControl(0.5)),
        "InitialStress": lambda: g.InitialStressAnalysis(domain, load, g.LoadControl(0.5)),
        "GDC": lambda: g.GDCAnalysis(domain, load, 0.5),
        "Creep": lambda: g.CreepAnalysis(domain, [1, 2], load, substeps=1),
        "Transient": lambda: g.TransientAnalysis(domain, load, 1e4, integrator=g.GeneralisedAlpha(0.0)),
    }[case.analysis]()
    analysis.step()
    structure = domain.structure
    structure.move(
        structure.equations.elimination.expand(np.full(structure.equations.elimination.size, 1e-3))
    )
    structure.revert()
    return pickle.loads(pickle.dumps(analysis)).run(steps=3 if case.analysis == "Transient" else 1)[-1]


def check(case):
    domain, axes = build(case)
    # One-point linear elements converge as 1/n^2, and cubic ones as 1/n^4 in eigenvalues.
    tolerance = 2e-3 if case.element == "TimoshenkoBeam" else 1e-5
    load, motion, moment = loading(case, axes, 1e-5)
    if case.element == "Truss":  # it yields by its axial force
        moment = 2e-5 * {"distributed": LENGTH / 2, "weight": LENGTH}.get(case.load, 1)
    if case.analysis == "Modal":
        bending = 1.875104**2 * np.sqrt(E * I / (DENSITY * A * LENGTH**4))
        bending /= np.sqrt(1 + 4.648 * E * I / (SHEAR * LENGTH**2) * (case.section in WITH_SHEAR))
        exact, error = (
            (np.pi / (2 * LENGTH) * np.sqrt(E / DENSITY), 5e-3)
            if case.element == "Truss"
            else (bending, 5e-4)
        )
        close(g.ModalAnalysis(domain).solve().eigenvalues ** 0.5, [exact], max(tolerance, error))
    elif case.analysis == "Buckling":
        effective = {
            "nodal": np.pi**2 / 4,
            "point": np.pi**2 / 0.64,
            "weight": 7.837347 / LENGTH,
            "distributed": 10.243 / LENGTH,
        }
        factors = g.BucklingAnalysis(domain).solve(load).factors
        close(
            factors[0] * 2e-5 * LENGTH**2 / (E * I),
            effective[case.load],
            2.5e-2 if case.section in WITH_SHEAR else 2e-3,
        )
    elif case.analysis == "Hinge":
        close(g.HingeAnalysis(domain, load).run()[-1].load_factor * moment, PLASTIC)
    elif case.analysis in ("Limit", "Shakedown"):
        analysis = getattr(g, f"{case.analysis}Analysis")(domain)
        close(
            analysis.solve(load if case.analysis == "Limit" else [load, -load]).factor * moment, PLASTIC, 1e-6
        )
    else:
        state = (
            g.LinearAnalysis(domain).solve(load) if case.analysis == "Linear" else stepped(case, domain, load)
        )
        factor, count = (
            state.load_factor if case.analysis == "GDC" else 1,
            1 if case.element == "Truss" else 2,
        )
        close((axes @ state.disp("tip")[: case.ndim])[:count], factor * motion[:count], tolerance)
        if count == 2:
            close(state.section_forces("member", 0).Mz, factor * moment, 1e-5, scale=moment or 1e-5)


@functools.cache
def documented_limits():
    return (ROOT / "docs" / "limits.md").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:A ThinWalledBeam with PDelta")
@pytest.mark.parametrize("case", list(cases()), ids=lambda case: "-".join(map(str, case)))
def test_combination(case):
    reasons = refusal(case)
    if not reasons:
        check(case)
        return
    with pytest.raises(g.GredaError, match="|".join(reasons)):
        check(case)
    assert all(words in documented_limits() for words in reasons)

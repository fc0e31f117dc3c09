"""Every public constructor refuses junk in every argument, with a GredaError or a TypeError."""

import contextlib
import inspect
import math

import attrs
import numpy as np
import pytest
from models import E, line, steel_section
from test_built_ins_pass_the_checks import CONCRETE, ELEMENTS, MATERIALS, SECTIONS, STEEL

import greda as g

JUNK = [
    math.nan,
    -math.inf,
    object(),
    [math.nan],
    (object(), object()),
    1j,
    {"a": math.nan},
    g.Elastic,
    "junk",
]
DOUBTFUL = [
    None,
    0,
    -1,
    -0.5,
    True,
    1e308,
    1e-320,
    10**40,
    [],
    (1,),
    [[1, 2], [3]],
    "",
    b"x",
    np.ones((2, 2)),
    {1},
]
FREE_TEXT = {
    "name",
    "node",
    "target",
    "dof",
    "dofs",
    "stage",
    "member",
    "keep",
    "exclude",
    "direction",
    "constraint",
}
FUNCTIONS = {"function", "phi", "shrinkage", "temperature"}

DOMAIN, BEAM, A, B = line(3, steel_section(density=8, yield_surface=g.MomentLimit(10)), divisions=2)
LOAD, CONTROL = g.NodalLoad(B, fy=1), g.LoadControl(1)
SPACE = [g.Node(x, 0, 0) for x in range(2)]
OBJECTS = [
    *MATERIALS,
    *SECTIONS,
    *ELEMENTS[-8:],
    *(g.Rectangle(1, 2), g.Circle(1), g.Tube(1, 0.1), g.IShape(1, 1, 0.1, 0.1), g.Properties(1, 2)),
    *(
        g.Polygon([(0, 0), (1, 0), (0, 1)]),
        g.Fibres(STEEL, 0, 0, 1),
        g.Stepped([steel_section()]),
        g.Tapered(abs),
    ),
    *(g.Gauss(2), g.Lobatto(3), g.Radau(2), g.Midpoint(2), g.HingeRadau(0.1), g.UserRule([0.5], [1])),
    *(LOAD, g.LoadCase("case", LOAD), g.PrescribedDisplacement(A, ux=1), g.SelfWeight((0, -1))),
    *(
        g.DistributedLoad(BEAM, fy=1),
        g.PointLoad(BEAM, 1, fy=1),
        g.ImposedStrain(BEAM),
        g.TemperatureLoad(BEAM, alpha=1),
    ),
    *(g.Tie(A, B), g.RigidLink(A, B), g.RigidDiaphragm(*SPACE), g.InclinedSupport(A, (1, 1))),
    *(g.LinearConstraint([(A, "ux", 1)]), g.PrescribedGap(g.Tie(A, B), 1)),
    *(
        CONTROL,
        g.DisplacementControl(B, "ux", 1),
        g.GDC(1),
        g.ArcLength(1),
        g.WorkControl(1),
        g.PureIncremental(1),
    ),
    *(g.NewtonRaphson(), g.ModifiedNewton(), g.InitialStress(), g.LineSearch()),
    *(
        g.ForceTest(),
        g.DisplacementTest(),
        g.EnergyTest(),
        g.Newmark(),
        g.GeneralisedAlpha(0.8),
        g.Rayleigh(0.1),
    ),
    *(
        g.GroundMotion("ux", [0, 1], 0.1),
        g.TimeTable([0, 1], [0, 1]),
        g.TimeLoad(LOAD, abs),
        g.LoadPath([LOAD]),
    ),
    *(g.Eurocode2Creep(**CONCRETE), g.Eurocode2Shrinkage(**CONCRETE, drying_from_days=1)),
    *(g.ModelCode90Creep(**CONCRETE), g.ModelCode90Shrinkage(**CONCRETE, drying_from_days=1)),
    *(g.MomentLimit(1), g.AxialLimit(1), g.MomentAxialLimit(1, 2), g.MomentShearLimit(1, 2)),
    *(g.PolytopeLimit(("Mz",), [[1], [-1]]), g.SwayImperfection(0.01), g.BowImperfection(BEAM, 0.01)),
]
ON_DOMAIN, LOADED = {"domain": DOMAIN}, {"domain": DOMAIN, "loads": LOAD}
CALLS = {
    **{
        type(each): {
            field.alias: getattr(each, field.name) for field in attrs.fields(type(each)) if field.init
        }
        for each in OBJECTS
    },
    g.Domain: {"ndim": 2},
    **dict.fromkeys([g.LinearAnalysis, g.ModalAnalysis, g.BucklingAnalysis, g.GlobalMatrices], ON_DOMAIN),
    **dict.fromkeys([g.LimitAnalysis, g.ShakedownAnalysis], ON_DOMAIN),
    **dict.fromkeys(
        [g.StaticAnalysis, g.NewtonRaphsonAnalysis, g.InitialStressAnalysis], LOADED | {"control": CONTROL}
    ),
    **{kind: {"Np": 1, "Mzp": 1} for kind in (g.OrbisonLimit, g.ParabolicLimit, g.PlasticCapacities)},
    g.EllipticLimit: {"Mzp": 1},
    g.ModeImperfection: {"shape": g.LinearAnalysis(DOMAIN).solve(LOAD), "amplitude": 1},
    g.GDCAnalysis: LOADED | {"first_increment": 1},
    g.HingeAnalysis: LOADED,
    g.CreepAnalysis: ON_DOMAIN | {"times": [1]},
    g.TransientAnalysis: LOADED | {"dt": 0.1},
    g.Fibres.rectangle: {"material": STEEL, "depth": 1, "width": 1, "ny": 2},
    g.Fibres.tube: {"material": STEEL, "diameter": 1, "thickness": 0.1, "rings": 1, "sectors": 4},
    g.Fibres.quadrilateral: {
        "material": STEEL,
        "corners": [(0, 0), (1, 0), (1, 1), (0, 1)],
        "n12": 1,
        "n23": 2,
    },
    g.Fibres.layer: {"material": STEEL, "count": 2, "area": 1, "start": (0, 0), "end": (1, 1)},
    g.Fibres.ring: {"material": STEEL, "count": 2, "area": 1, "diameter": 1},
    g.ElasticSection.from_shape: {"shape": g.Circle(1), "E": E},
    g.ThinWalledSection.from_plates: {
        "plates": [((0, 0), (1, 0), 0.1), ((0, 0), (0, 1), 0.1)],
        "E": E,
        "G": E,
    },
}


def parameters(make):
    given = inspect.signature(make).parameters.values()
    return [each.name for each in given if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]


def accepts(make, arguments):
    with contextlib.suppress(g.GredaError, TypeError):
        make(**arguments)
        return True
    return False


@pytest.mark.parametrize("make", CALLS, ids=lambda make: make.__qualname__)
def test_junk_is_refused(make):
    assert accepts(make, CALLS[make])
    accepted = [
        (name, value)
        for name in parameters(make)
        for value in JUNK
        if accepts(make, CALLS[make] | {name: value})
        and not (isinstance(value, str) and name in FREE_TEXT)
        and not (value is g.Elastic and name in FUNCTIONS)
    ]
    assert not accepted


@pytest.mark.filterwarnings("ignore::greda.GredaWarning")
@pytest.mark.parametrize("make", CALLS, ids=lambda make: make.__qualname__)
def test_doubtful_values_are_refused_or_give_finite_stiffness(make):
    random, names = np.random.default_rng(0), parameters(make)
    singles = [{name: value} for name in names for value in DOUBTFUL]
    for change in singles + [singles[i] | singles[j] for i, j in random.integers(len(singles), size=(30, 2))]:
        with contextlib.suppress(g.GredaError, TypeError):
            made = make(**CALLS[make] | change)
            if isinstance(made, g.Material | g.Section):
                assert np.isfinite(made.get_initial_tangent()).all(), change

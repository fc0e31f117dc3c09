from .analyses.algorithms import Algorithm, InitialStress, LineSearch, ModifiedNewton, NewtonRaphson
from .analyses.buckling import BucklingAnalysis
from .analyses.controls import GDC, Control, DisplacementControl, LoadControl
from .analyses.convergence import ConvergenceTest, DisplacementTest, EnergyTest, ForceTest
from .analyses.creep import CreepAnalysis
from .analyses.damping import Rayleigh
from .analyses.drivers import drive_material, drive_section, interaction_curve, moment_curvature
from .analyses.global_matrices import GlobalMatrices
from .analyses.hinge import HingeAnalysis, LoadPath
from .analyses.integrators import GeneralisedAlpha, Integrator, Motion, Newmark
from .analyses.limit import LimitAnalysis
from .analyses.linear import LinearAnalysis
from .analyses.modal import ModalAnalysis
from .analyses.path_controls import ArcLength, PureIncremental, WorkControl
from .analyses.ritz import ritz
from .analyses.shakedown import ShakedownAnalysis
from .analyses.static import GDCAnalysis, InitialStressAnalysis, NewtonRaphsonAnalysis, StaticAnalysis
from .analyses.sweep import FailedCase, sweep
from .analyses.transient import TransientAnalysis
from .elements.corotational import Corotational
from .elements.displacement import DisplacementBeam, TimoshenkoBeam
from .elements.energy_element import EnergyElement
from .elements.flexibility import FlexibilityBeam
from .elements.imperfections import BowImperfection, Imperfection, ModeImperfection, SwayImperfection
from .elements.linear_geometry import LinearGeometry
from .elements.p_delta import PDelta
from .elements.rules import Gauss, HingeRadau, Lobatto, Midpoint, Radau, UserRule
from .elements.spring import Spring, SpringSupport
from .elements.thin_walled import ThinWalledBeam
from .elements.truss import Truss
from .elements.updated_lagrangian import UpdatedLagrangian
from .framework.analysis import Analysis, SteppingAnalysis
from .framework.checks import check_element, check_material, check_section
from .framework.constraints import (
    Constraint,
    InclinedSupport,
    LinearConstraint,
    RigidDiaphragm,
    RigidLink,
    Tie,
)
from .framework.diagram import SectionForces
from .framework.domain import Domain
from .framework.element import Element, StackedElement
from .framework.element_stack import ElementStack
from .framework.errors import ConvergenceError, Failure, GredaError, GredaWarning, ModelError, SingularError
from .framework.geometry import Geometry, Placement
from .framework.ground_motion import GroundMotion
from .framework.hinge_tables import HingeEvent
from .framework.history import History
from .framework.integration import Integration
from .framework.law import MaterialLaw, internal
from .framework.loads import Load, LoadCase, NodalLoad, PrescribedDisplacement, PrescribedGap
from .framework.material import Material
from .framework.member import Member
from .framework.member_loads import (
    DistributedLoad,
    ImposedStrain,
    MemberLoad,
    PointLoad,
    SelfWeight,
    SpanTerm,
    TemperatureLoad,
)
from .framework.node import Node
from .framework.numerical_tangent import NumericalTangent
from .framework.plastic_parts import PlasticPart
from .framework.profile import Stepped, Tapered
from .framework.section import Section
from .framework.solvers import AutomaticSolver, BandSolver, PardisoSolver, Solver, SparseSolver
from .framework.state import State
from .framework.time_loads import TimeLoad, TimeTable
from .framework.yield_surface import YieldSurface
from .frontends.model_file import read_model
from .materials.bimodular import Bimodular
from .materials.codes import Eurocode2Creep, Eurocode2Shrinkage, ModelCode90Creep, ModelCode90Shrinkage
from .materials.combined import Parallel, Series
from .materials.concrete import KentPark, KentParkTension
from .materials.creep import Creep
from .materials.elastic import Elastic
from .materials.free_strain import InitialStrain, Prestress, Shrinkage, ThermalStrain
from .materials.hardening import CombinedHardening, Multilinear, RigidPlastic
from .materials.isotropic_steel import IsotropicBilinear, IsotropicMenegottoPinto
from .materials.menegotto_pinto import MenegottoPinto
from .materials.one_sided import Brittle, CompressionOnly, Gap, TensionOnly
from .materials.plastic import Bilinear, PerfectlyPlastic
from .materials.staged import Staged
from .materials.viscous import Dashpot, KelvinChain
from .postprocess.checkpoint import load_checkpoint, save_checkpoint
from .postprocess.files import FileError
from .postprocess.plot_diagram import plot_diagram
from .postprocess.plot_model import plot_model
from .postprocess.plot_path import plot_path
from .postprocess.plot_section import plot_section
from .postprocess.plot_shapes import plot_deformed, plot_hinges, plot_mode
from .postprocess.report import write_report
from .postprocess.results_file import ResultsFile, save
from .postprocess.stored import load
from .postprocess.tables import tabulate
from .postprocess.vtk import write_vtk
from .sections.capacities import PlasticCapacities, surface_of_fibres
from .sections.composite import CompositeSection
from .sections.curved_surfaces import EllipticLimit, OrbisonLimit, ParabolicLimit
from .sections.elastic import ElasticSection
from .sections.fibre import FibreSection
from .sections.fibres import Fibres
from .sections.linear_surfaces import (
    AxialLimit,
    MomentAxialLimit,
    MomentLimit,
    MomentShearLimit,
    PolytopeLimit,
)
from .sections.polygon import Polygon
from .sections.shapes import Circle, IShape, Properties, Rectangle, Shape, Tube
from .sections.thin_walled import ThinWalledSection
from .sections.thin_walled_fibre import ThinWalledFibreSection
from .sections.uncoupled import UncoupledSection

__version__: str

__all__ = [
    "GDC",
    "Algorithm",
    "Analysis",
    "ArcLength",
    "AutomaticSolver",
    "AxialLimit",
    "BandSolver",
    "Bilinear",
    "Bimodular",
    "BowImperfection",
    "Brittle",
    "BucklingAnalysis",
    "Circle",
    "CombinedHardening",
    "CompositeSection",
    "CompressionOnly",
    "Constraint",
    "Control",
    "ConvergenceError",
    "ConvergenceTest",
    "Corotational",
    "Creep",
    "CreepAnalysis",
    "Dashpot",
    "DisplacementBeam",
    "DisplacementControl",
    "DisplacementTest",
    "DistributedLoad",
    "Domain",
    "Elastic",
    "ElasticSection",
    "Element",
    "ElementStack",
    "EllipticLimit",
    "EnergyElement",
    "EnergyTest",
    "Eurocode2Creep",
    "Eurocode2Shrinkage",
    "FailedCase",
    "Failure",
    "FibreSection",
    "Fibres",
    "FileError",
    "FlexibilityBeam",
    "ForceTest",
    "GDCAnalysis",
    "Gap",
    "Gauss",
    "GeneralisedAlpha",
    "Geometry",
    "GlobalMatrices",
    "GredaError",
    "GredaWarning",
    "GroundMotion",
    "HingeAnalysis",
    "HingeEvent",
    "HingeRadau",
    "History",
    "IShape",
    "Imperfection",
    "ImposedStrain",
    "InclinedSupport",
    "InitialStrain",
    "InitialStress",
    "InitialStressAnalysis",
    "Integration",
    "Integrator",
    "IsotropicBilinear",
    "IsotropicMenegottoPinto",
    "KelvinChain",
    "KentPark",
    "KentParkTension",
    "LimitAnalysis",
    "LineSearch",
    "LinearAnalysis",
    "LinearConstraint",
    "LinearGeometry",
    "Load",
    "LoadCase",
    "LoadControl",
    "LoadPath",
    "Lobatto",
    "Material",
    "MaterialLaw",
    "Member",
    "MemberLoad",
    "MenegottoPinto",
    "Midpoint",
    "ModalAnalysis",
    "ModeImperfection",
    "ModelCode90Creep",
    "ModelCode90Shrinkage",
    "ModelError",
    "ModifiedNewton",
    "MomentAxialLimit",
    "MomentLimit",
    "MomentShearLimit",
    "Motion",
    "Multilinear",
    "Newmark",
    "NewtonRaphson",
    "NewtonRaphsonAnalysis",
    "NodalLoad",
    "Node",
    "NumericalTangent",
    "OrbisonLimit",
    "PDelta",
    "ParabolicLimit",
    "Parallel",
    "PardisoSolver",
    "PerfectlyPlastic",
    "Placement",
    "PlasticCapacities",
    "PlasticPart",
    "PointLoad",
    "Polygon",
    "PolytopeLimit",
    "PrescribedDisplacement",
    "PrescribedGap",
    "Prestress",
    "Properties",
    "PureIncremental",
    "Radau",
    "Rayleigh",
    "Rectangle",
    "ResultsFile",
    "RigidDiaphragm",
    "RigidLink",
    "RigidPlastic",
    "Section",
    "SectionForces",
    "SelfWeight",
    "Series",
    "ShakedownAnalysis",
    "Shape",
    "Shrinkage",
    "SingularError",
    "Solver",
    "SpanTerm",
    "SparseSolver",
    "Spring",
    "SpringSupport",
    "StackedElement",
    "Staged",
    "State",
    "StaticAnalysis",
    "Stepped",
    "SteppingAnalysis",
    "SwayImperfection",
    "Tapered",
    "TemperatureLoad",
    "TensionOnly",
    "ThermalStrain",
    "ThinWalledBeam",
    "ThinWalledFibreSection",
    "ThinWalledSection",
    "Tie",
    "TimeLoad",
    "TimeTable",
    "TimoshenkoBeam",
    "TransientAnalysis",
    "Truss",
    "Tube",
    "UncoupledSection",
    "UpdatedLagrangian",
    "UserRule",
    "WorkControl",
    "YieldSurface",
    "check_element",
    "check_material",
    "check_section",
    "drive_material",
    "drive_section",
    "interaction_curve",
    "internal",
    "load",
    "load_checkpoint",
    "moment_curvature",
    "plot_deformed",
    "plot_diagram",
    "plot_hinges",
    "plot_mode",
    "plot_model",
    "plot_path",
    "plot_section",
    "read_model",
    "ritz",
    "save",
    "save_checkpoint",
    "surface_of_fibres",
    "sweep",
    "tabulate",
    "write_report",
    "write_vtk",
]

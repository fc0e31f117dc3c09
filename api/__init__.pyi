from .analyses.creep.creep import CreepAnalysis
from .analyses.direct.buckling import BucklingAnalysis
from .analyses.direct.global_matrices import GlobalMatrices
from .analyses.direct.linear import LinearAnalysis
from .analyses.direct.modal import ModalAnalysis
from .analyses.direct.ritz import ritz
from .analyses.dynamics.damping import Rayleigh
from .analyses.dynamics.integrators import GeneralisedAlpha, Integrator, Motion, Newmark
from .analyses.dynamics.transient import TransientAnalysis
from .analyses.hinges.hinge import HingeAnalysis, LoadPath
from .analyses.plastic.limit import LimitAnalysis
from .analyses.plastic.shakedown import ShakedownAnalysis
from .analyses.stepping.algorithms import Algorithm, InitialStress, LineSearch, ModifiedNewton, NewtonRaphson
from .analyses.stepping.controls import GDC, Control, DisplacementControl, LoadControl
from .analyses.stepping.convergence import ConvergenceTest, DisplacementTest, EnergyTest, ForceTest
from .analyses.stepping.path_controls import ArcLength, PureIncremental, WorkControl
from .analyses.stepping.static import (
    GDCAnalysis,
    InitialStressAnalysis,
    NewtonRaphsonAnalysis,
    StaticAnalysis,
)
from .analyses.studies.drivers import drive_material, drive_section, interaction_curve, moment_curvature
from .analyses.studies.sweep import FailedCase, sweep
from .elements.basic.rules import Gauss, HingeRadau, Lobatto, Midpoint, Radau, UserRule
from .elements.beams.displacement import DisplacementBeam, TimoshenkoBeam
from .elements.beams.flexibility import FlexibilityBeam
from .elements.beams.truss import Truss
from .elements.energy_element import EnergyElement
from .elements.geometry.corotational import Corotational
from .elements.geometry.linear_geometry import LinearGeometry
from .elements.geometry.p_delta import PDelta
from .elements.geometry.updated_lagrangian import UpdatedLagrangian
from .elements.imperfections import BowImperfection, Imperfection, ModeImperfection, SwayImperfection
from .elements.spring import Spring, SpringSupport
from .elements.thin_walled.thin_walled import ThinWalledBeam
from .framework.algebra.solvers import AutomaticSolver, BandSolver, PardisoSolver, Solver, SparseSolver
from .framework.analysis import Analysis, SteppingAnalysis
from .framework.base.errors import ConvergenceError, Failure, GredaError, ModelError, SingularError
from .framework.base.resultants import SectionForces
from .framework.base.warning import GredaWarning
from .framework.domain import Domain
from .framework.element.checks import check_element, check_material, check_section
from .framework.element.chords import Placement
from .framework.element.element import Element
from .framework.element.element_stack import ElementStack
from .framework.element.geometry import Geometry
from .framework.element.integration import Integration
from .framework.element.member import Member
from .framework.element.node import Node
from .framework.element.numerical_tangent import NumericalTangent
from .framework.element.stacked_element import StackedElement
from .framework.element.statics import SpanTerm
from .framework.kernels.fields import internal
from .framework.material.law import MaterialLaw
from .framework.material.material import Material
from .framework.material.plastic_parts import PlasticPart
from .framework.model.constraints import (
    Constraint,
    InclinedSupport,
    LinearConstraint,
    RigidDiaphragm,
    RigidLink,
    Tie,
)
from .framework.model.ground_motion import GroundMotion
from .framework.model.loads import Load, LoadCase, NodalLoad, PrescribedDisplacement, PrescribedGap
from .framework.model.member_loads import (
    DistributedLoad,
    ImposedStrain,
    MemberLoad,
    PointLoad,
    SelfWeight,
    TemperatureLoad,
)
from .framework.model.time_loads import TimeLoad, TimeTable
from .framework.results.hinge_tables import HingeEvent
from .framework.results.history import History
from .framework.results.state import State
from .framework.section.profile import Stepped, Tapered
from .framework.section.section import Section
from .framework.section.yield_surface import YieldSurface
from .frontends.model_files.model_file import read_model
from .materials.concrete.codes import (
    Eurocode2Creep,
    Eurocode2Shrinkage,
    ModelCode90Creep,
    ModelCode90Shrinkage,
)
from .materials.concrete.kent_park import KentPark, KentParkTension
from .materials.elastic.bimodular import Bimodular
from .materials.elastic.linear import Elastic
from .materials.one_sided import Brittle, CompressionOnly, Gap, TensionOnly
from .materials.steel.hardening import CombinedHardening, Multilinear, RigidPlastic
from .materials.steel.isotropic_steel import IsotropicBilinear, IsotropicMenegottoPinto
from .materials.steel.menegotto_pinto import MenegottoPinto
from .materials.steel.plastic import Bilinear, PerfectlyPlastic
from .materials.time.creep import Creep
from .materials.time.viscous import Dashpot, KelvinChain
from .materials.wrappers.combined import Parallel, Series
from .materials.wrappers.free_strain import InitialStrain, Prestress, Shrinkage, ThermalStrain
from .materials.wrappers.staged import Staged
from .postprocess.plots.plot_diagram import plot_diagram
from .postprocess.plots.plot_model import plot_model
from .postprocess.plots.plot_path import plot_path
from .postprocess.plots.plot_section import plot_section
from .postprocess.plots.plot_shapes import plot_deformed, plot_hinges, plot_mode
from .postprocess.report import write_report
from .postprocess.storage.checkpoint import load_checkpoint, save_checkpoint
from .postprocess.storage.files import FileError
from .postprocess.storage.results_file import ResultsFile, save
from .postprocess.storage.stored import load
from .postprocess.views.tables import tabulate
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

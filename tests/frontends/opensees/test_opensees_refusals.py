"""What the OpenSeesPy dialect refuses."""

from pathlib import Path

import numpy as np
import pytest
from models import close
from opensees_models import EI, cantilever

from greda.frontends import opensees as ops


@pytest.mark.parametrize(
    ("named", "command", "arguments"),
    [
        ("command 'nDMaterial'", "nDMaterial", ()),
        ("'Steel4'", "uniaxialMaterial", ("Steel4", 5, 1.0, 1.0)),
        ("eta", "uniaxialMaterial", ("Elastic", 5, 1.0, 0.1)),
        ("eta", "uniaxialMaterial", ("Hardening", 5, 1.0, 1.0, 0.0, 0.0, 0.1)),
        ("a3 is missing", "uniaxialMaterial", ("Steel01", 5, 1.0, 1.0, 0.1, 0.1, 1.0)),
        ("argument 7", "uniaxialMaterial", ("ENT", 5, 1.0, 7)),
        ("'-min'", "uniaxialMaterial", ("Parallel", 5, 1, "-min", 0.1)),
        ("already belongs", "uniaxialMaterial", ("ENT", 1, 1.0)),
        ("no uniaxialMaterial with the tag 9", "uniaxialMaterial", ("Series", 5, 1, 9)),
        ("'quad'", "element", ("quad", 5, 1, 2)),
        ("'-cMass'", "element", ("forceBeamColumn", 5, 1, 2, 1, 1, "-cMass")),
        ("E must be a finite", "element", ("elasticBeamColumn", 5, 1, 2, 1.0, np.inf, 1.0, 1)),
        ("no node with the tag 7", "element", ("Truss", 5, 1, 7, 1.0, 1)),
        ("no direction 4", "element", ("zeroLength", 5, 1, 2, "-mat", 1, "-dir", 4)),
        ("Mz is given twice", "section", ("Aggregator", 5, 1, "Mz", "-section", 1)),
        ("follow their section", "fiber", (0.0, 0.0, 1.0, 1)),
        ("'NewtonCotes'", "beamIntegration", ("NewtonCotes", 5, 1, 3)),
        ("'-disp'", "node", (5, 0.0, 0.0, "-disp", 1.0, 0.0, 0.0)),
        ("-ndf 4", "model", ("basic", "-ndm", 2, "-ndf", 4)),
        ("each of the 3 DOFs", "fix", (2, 1, 1)),
        ("Give 3 values", "load", (2, 1.0, 1.0)),
        ("'-beamThermal'", "eleLoad", ("-ele", 1, "-type", "-beamThermal", 1.0, 2.0)),
        ("beyond the ends", "eleLoad", ("-ele", 1, "-type", "-beamPoint", 1.0, 1.5)),
        ("-vel0", "pattern", ("UniformExcitation", 5, 1, "-accel", 1, "-vel0", 1.0)),
        ("direction 3", "pattern", ("UniformExcitation", 5, 3, "-accel", 1)),
        ("-startTime", "timeSeries", ("Path", 5, "-time", 0, 1, "-values", 0, 1, "-startTime", 2.0)),
        ("missing.txt", "timeSeries", ("Path", 5, "-dt", 0.1, "-filePath", "missing.txt")),
        ("'BFGS'", "algorithm", ("BFGS",)),
        ("'-secant'", "algorithm", ("Newton", "-secant")),
        ("secant", "algorithm", ("Newton", True)),
        ("ignores a True", "algorithm", ("Linear", False, True)),
        ("'CentralDifference'", "integrator", ("CentralDifference",)),
        ("'Diagonal'", "system", ("Diagonal",)),
        ("'-xml'", "recorder", ("Node", "-xml", "a.xml", "-node", 2, "-dof", 1, "disp")),
        ("'dips'", "recorder", ("Node", "-file", "a.out", "-node", 2, "-dof", 1, "dips")),
        ("'forse'.*Did you mean 'force'", "recorder", ("Element", "-file", "a.out", "-ele", 1, "forse")),
        ("'stresses'.*Valid names", "eleResponse", (1, "stresses")),
        ("no number 4", "nodeDisp", (2, 4)),
        ("eigen", "nodeEigenvector", (2, 1)),
        ("still uses the node", "remove", ("node", 2)),
        ("'-JSON'", "printModel", ("-JSON",)),
    ],
)
def test_what_is_unsupported_is_named_and_leaves_no_trace(named, command, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cantilever()
    ops.uniaxialMaterial("Elastic", 1, 1.0)
    with pytest.raises(ops.OpenSeesError, match=named):
        getattr(ops, command)(*arguments)
    ops.load(np.int64(2), 0, -10, 0)
    assert ops.analyze(1) == 0
    close(ops.nodeDisp(2, 2), -10 * 27 / (3 * EI))
    assert (ops.getNodeTags(), ops.getEleTags(), list(Path().iterdir())) == ([1, 2], [1], [])


def test_star_import_gives_commands_only():
    names = {}
    exec("from greda.frontends.opensees import *", names)
    assert {"wipe", "analyze", "domain", "OpenSeesError"} <= names.keys()
    assert all(callable(value) for name, value in names.items() if name != "__builtins__")
    assert not hasattr(ops, "nDMaterial")

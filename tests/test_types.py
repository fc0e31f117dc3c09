"""mypy rejects wrong calls of greda, and accepts the examples."""

import re
import shutil
import subprocess
import sys

from models import ROOT
from source import TOP_FOLDERS

MODEL = """
import numpy as np
import greda as g

steel = g.Bilinear(E=200e6, fy=355e3, b=0.02)
section = g.FibreSection.rectangle(steel, depth=0.3, width=0.2, ny=20)
domain = g.Domain(ndim=2)
foot, top = domain.add_node(0, 0), domain.add_node(0, 4)
beam = domain.add(g.FlexibilityBeam([foot, top], section, geometry=g.PDelta(), releases=((), ("rz",))))
wind, control = g.NodalLoad(top, fx=1), g.LoadControl(0.1, targets=[1, -1])
history = g.NewtonRaphsonAnalysis(domain, [wind, g.DistributedLoad(beam, fx=(1, 2))], control, cuts=2).run()
state = history[-1]
sway: float = state.disp("top", "ux")
moment: float = state.section_forces(beam, 0).Mz
peak = state.section_forces(beam, np.linspace(0, 4)).Mz.max() + history.disp(top, "ux").max()
"""
WRONG_CALLS = [
    "g.FlexibilityBeam((foot, top), steel)",
    "g.FibreSection.rectangle(section, 0.3, 0.2, 20)",
    "g.FlexibilityBeam((foot, top), section, geometry=g.Corotational)",
    "g.FlexibilityBeam((foot, top), section, integration=5)",
    "g.FlexibilityBeam((foot, top), section, g.Lobatto(5))",
    "g.FlexibilityBeam((0, 1), section)",
    "g.Spring((foot, top), ux=section)",
    "g.Parallel([steel, section])",
    "g.ElasticSection(E=200e6, A=0.01, yield_surface=100)",
    "g.Bilinear(E='200e6', fy=355e3, b=0.02)",
    "domain.add(section)",
    "domain.fix([foot, top])",
    "g.NodalLoad(beam, fx=1)",
    "g.NodalLoad(top, 1)",
    "g.DistributedLoad(top, fy=-10)",
    "g.LinearAnalysis(domain).solve(beam)",
    "g.NewtonRaphsonAnalysis(domain, control, wind)",
    "g.NewtonRaphsonAnalysis(domain, wind, control, cut=2)",
    "g.TransientAnalysis(domain, wind, 0.01, damping=0.05)",
    "g.moment_curvature(steel, [0.001])",
    "state.disp(beam, 'ux')",
    "state.section_forces(top, 0)",
    "state.section_forces(beam, 0).Mx",
    "state.disp(top, 'ux')[0]",
    "g.plot_model(section)",
    "g.save_checkpoint(domain, 'push.checkpoint')",
]


def test_mypy_rejects_each_wrong_call_and_nothing_else(tmp_path):
    sources = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "api", tmp_path / "greda", ignore=sources)
    for folder in TOP_FOLDERS:
        shutil.copytree(ROOT / folder, tmp_path / "greda" / folder, ignore=sources)
    examples = [shutil.copy(each, tmp_path) for each in (ROOT / "examples").glob("*.py")]
    examples.append(shutil.copy(ROOT / "tests" / "support" / "typed_program.py", tmp_path))
    (tmp_path / "calls.py").write_text(MODEL + "\n".join(WRONG_CALLS), "utf-8")
    options = [
        "--check-untyped-defs",
        "--warn-unused-ignores",
        "--follow-imports=silent",
        "--ignore-missing-imports",
    ]
    command = [sys.executable, "-m", "mypy", *options, "calls.py", *examples]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    faults = {(file, int(line)) for file, line in re.findall(r"^(\S+):(\d+): error", report, re.MULTILINE)}
    first = MODEL.count("\n") + 1
    wrong = {("calls.py", line): call for line, call in enumerate(WRONG_CALLS, first)}
    assert not [call for place, call in wrong.items() if place not in faults], report
    assert faults <= wrong.keys(), report

"""Errors and warnings of the core name what they are about, and quote no whole array."""

import itertools
import subprocess
import sys
import warnings

import numpy as np
import pytest
from models import line, solve, steel_section

import greda as g
from greda.analyses.direct import buckling_roots

MANY = np.linspace(1, 2, 500).tolist()

SWEEP = """
import threading
import greda as g

def bend(moment):
    section = g.ElasticSection(E=1, A=1, Iz=1, yield_surface=Limit())
    return g.drive_section(section, Mz=moment).forces.Mz

class Limit(g.YieldSurface):
    def get_value(self, forces):
        return forces.Mz**2

g.sweep(bend, [2.0], workers=2)
threading.Thread(target=threading.Event().wait, daemon=True).start()  # rules out a fork
g.sweep(bend, [3.0], workers=2)
"""


class Backwards(g.Integration):
    def get_rule(self, length):
        return MANY[::-1], MANY


@pytest.mark.parametrize(
    "call",
    [
        lambda: g.Tapered(MANY),
        lambda: g.sweep(abs, [1], MANY),
        lambda: Backwards().get_stations(1.0),
    ],
)
def test_a_long_value_is_not_quoted(call):
    with pytest.raises(g.ModelError, match="<list of 500 items>"):
        call()


def test_a_contradiction_names_only_a_few_constraints():
    domain = g.Domain(1)
    nodes = [domain.add_node(x) for x in range(10)]
    domain.add(g.Spring((nodes[0], nodes[-1]), ux=1.0))
    for pair in itertools.pairwise(nodes):
        domain.tie(*pair)
    for end in (0, -1):
        domain.fix(nodes[end])
    with pytest.raises(g.ModelError, match="Tie 'c5' and 3 more under"):
        solve(domain, g.PrescribedDisplacement(nodes[0], ux=1))


def twisted():
    domain, _, _, tip = line(1, steel_section(), ndim=3, divisions=12)
    return g.BucklingAnalysis(domain), g.LoadCase("torque", g.NodalLoad(tip, mx=1, moment="axial"))


def test_buckling_names_the_loads_and_warns_once_for_each_model():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for analysis, loads in (twisted(), twisted()):
            for _ in range(2):
                analysis.solve(loads)
    assert [each.filename for each in caught] == [__file__] * 2
    assert all("'torque' are not conservative" in str(each.message) for each in caught)


def test_a_search_for_roots_that_ends_early_names_the_loads(monkeypatch):
    monkeypatch.setattr(buckling_roots, "_DENSE", 0)
    monkeypatch.setattr(buckling_roots, "_DENSE_AT_NEED", 0)
    analysis, loads = twisted()
    with pytest.warns(g.GredaWarning) as caught:
        analysis.solve(loads)
    assert "'torque' are not conservative, and only the" in str(caught[0].message)


def test_a_sweep_shows_the_case_that_failed():
    with pytest.warns(g.GredaWarning, match="The first, 'text', is case 1: TypeError"):
        g.sweep(abs, [1, "text"], workers=1)


def test_a_warning_in_a_worker_points_at_the_users_line(tmp_path):
    (script := tmp_path / "study.py").write_text(SWEEP)
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert run.stderr.count("study.py:7: GredaWarning: The forces on ElasticSection pass") == 2, run.stderr

"""Warnings point at the user's line and name what they are about. Messages stay short."""

import contextlib
import inspect
import warnings

import numpy as np
import pytest
from models import line
from test_bad_arguments import CALLS, parameters

import greda as g


def prestrained(name="bar"):
    domain = g.Domain(1)
    nodes = [domain.add_node(x) for x in range(4)]
    domain.fix(nodes[0])
    for first, strain in enumerate([0.0, 1e-3, 1e-3]):
        law = g.InitialStrain(g.Elastic(1e3), strain) if strain else g.Bilinear(1e3, 1.0, 0.1)
        domain.add(g.Truss(nodes[first : first + 2], law, A=1), f"{name} {first}")
    return domain, g.NodalLoad(nodes[-1], fx=1)


@contextlib.contextmanager
def shown_by_default():
    g.LinearAnalysis(line(1)[0]).solve(None)  # an import would reset Python's count of warnings
    with warnings.catch_warnings(record=True, action="default") as caught:
        yield caught


def test_a_warning_points_at_the_line_and_names_the_element():
    domain, load = prestrained()
    with shown_by_default() as caught:
        g.LinearAnalysis(domain).solve(load)
        here = inspect.currentframe().f_lineno - 1
    assert [(each.filename, each.lineno) for each in caught] == [(__file__, here)]
    assert "Truss 'bar 1'" in str(caught[0].message)


def test_a_warning_from_a_constructor_points_at_the_line():
    with shown_by_default() as caught:
        g.ThinWalledSection(E=200, G=80, A=1, Iz=1, Iy=1, J=1, Iw=1, shear_centre=(0.3, 0))
    assert [each.filename for each in caught] == [__file__]


def test_each_model_of_a_loop_warns_and_each_only_once():
    models = [prestrained() for _ in range(3)]
    with shown_by_default() as caught:
        for domain, load in models * 2:
            g.LinearAnalysis(domain).solve(load)
    assert len(caught) == 3


def test_filters_by_module_see_the_users_module():
    domain, load = prestrained()
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.filterwarnings("ignore", module=__name__)
        g.LinearAnalysis(domain).solve(load)
    assert not caught


DOMAIN, MEMBER, _, TIP = line(3, divisions=200)
STATE = g.LinearAnalysis(DOMAIN).solve(g.NodalLoad(TIP, fy=1))
LARGE = [
    list(DOMAIN.nodes),
    list(MEMBER.elements),
    np.linspace(1, 2, 900),
    -np.ones((30, 30)),
    [[0.123456789] * 300] * 2,
    dict.fromkeys(map(str, range(500)), "x"),
    "x" * 5000,
]
QUERIES = {
    **{each: {"node": TIP, "dof": "uy"} for each in (STATE.disp, STATE.reaction)},
    **{each: {"target": MEMBER, "x": 1} for each in (STATE.section_forces, STATE.deflection)},
    STATE.extremes: {"target": MEMBER, "quantity": "Mz"},
    STATE.release_motion: {"target": MEMBER, "end": 0, "dof": "rz"},
    STATE.result: {"element": MEMBER, "name": "x"},
    DOMAIN.fix: {},
    DOMAIN.find: {},
    DOMAIN.remove: {},
    DOMAIN.add: {},
    DOMAIN.lock: {"target": MEMBER, "end": 0},
    DOMAIN.activate: {},
    g.tabulate: {},
    g.plot_path: {},
    g.plot_model: {},
    g.plot_section: {},
    g.load_checkpoint: {"path": "absent"},
}


@pytest.mark.filterwarnings("ignore::greda.GredaWarning")
@pytest.mark.parametrize("call", [*CALLS, *QUERIES], ids=lambda call: call.__qualname__)
def test_no_error_quotes_a_whole_array(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    too_long = {}
    for name in parameters(call):
        for value in LARGE:
            try:
                with contextlib.suppress(TypeError):
                    call(**(CALLS | QUERIES)[call] | {name: value})
            except g.GredaError as error:
                if len(str(error)) >= 600:
                    too_long[name] = str(error)[:200]
    assert not too_long


def test_models_that_compare_equal_warn_each_for_itself():
    class Alike(g.Domain):
        __hash__ = None

        def __eq__(self, other):
            return True

    models = [prestrained() for _ in range(2)]
    with shown_by_default() as caught:
        for domain, load in models * 2:
            domain.__class__ = Alike
            g.LinearAnalysis(domain).solve(load)
    assert len(caught) == 2

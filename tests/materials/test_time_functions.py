"""A user's function of time is only called, and messages about tables stay short."""

import numpy as np
import pytest
from models import close

import greda as g

CONCRETE = {"fcm_MPa": 38, "notional_size_mm": 200, "humidity_percent": 70}


def events(shrinkage):
    return sorted(g.Shrinkage(g.Elastic(1), shrinkage, cast=2).stack.get_events())


def test_only_tables_and_built_in_functions_have_corners():
    def own(age):
        return -1e-6 * age

    own.corners = [(0, 0), (0, 1), (1, 0)]
    assert events(own) == [2]
    assert events([(1, 0), (5, -1e-4)]) == [2, 3, 7]
    assert events(g.Eurocode2Shrinkage(**CONCRETE, drying_from_days=7)) == [2, 9]


def test_only_built_in_functions_refuse_a_load_at_no_age():
    def own(t, t0):
        return 0 * t

    own.needs_age = True
    material = g.Creep(2.0, own)
    material.set_trial_strain(0.5)
    close(material.get_stress(), 1.0)
    with pytest.raises(g.ModelError, match="before it has any age"):
        g.Creep(2.0, g.Eurocode2Creep(**CONCRETE)).set_trial_strain(0.5)


def test_a_users_function_is_called_once_for_each_time():
    ages, loadings = [], []

    def shrinkage(age):
        ages.append(age)
        return -1e-6 * age

    def phi(t, t0):
        loadings.append(t0[0])
        return (t - t0) / (10 + t - t0)

    concrete = g.Shrinkage(g.Creep(g.KentPark(30), phi), shrinkage, cast=8)
    g.drive_section(g.FibreSection.rectangle(concrete, 1, 1, ny=4), time=[28, 32], N=-10, substeps=2)
    assert (ages, loadings) == ([20, 22, 24], [28, 29, 31])


def test_a_table_is_straight_between_its_rows_and_level_beyond():
    table, times = [(1, 5), (2, -1), (4, 0), (7, 3), (8, 1)], np.arange(0, 9.5, 0.5)
    history = g.drive_material(g.ThermalStrain(g.Elastic(1), 2, table), stress=0, time=times, substeps=1)
    close(history.strain, 2 * np.interp(times, *np.transpose(table)))


def test_a_subclass_of_a_built_in_function_has_its_own_answer():
    class Doubled(g.Eurocode2Shrinkage):
        def __call__(self, t):
            return 2 * super().__call__(t)

    curves = [kind(**CONCRETE, drying_from_days=7) for kind in (g.Eurocode2Shrinkage, Doubled)]
    for curve in curves:
        history = g.drive_material(g.Shrinkage(g.Elastic(1), curve), stress=0, time=[10, 100])
        close(history.strain[1], curve(100) - curve(10))


def test_waiting_fibres_among_active_ones_gather_no_history():
    shrinking = g.Shrinkage(g.Elastic(1), [(0, 0), (10, -10)])
    parts = [g.Fibres(g.Staged(shrinking, active_from=due), 0, 0, 1) for due in (0, 4, 0, 20, 7)]
    history = g.drive_section(g.FibreSection(parts), time=[0, 10], axial=0, curvature_y=0, curvature_z=0)
    close(history.results["fibre_stress"][-1], [10, 6, 10, 0, 3])


@pytest.mark.parametrize(
    "call",
    [
        lambda many: g.ThermalStrain(g.Elastic(1), 1e-5, list(zip(many, many))),
        lambda many: g.Multilinear(many, many),
        lambda many: g.KelvinChain(1, many, many),
        lambda many: g.Eurocode2Creep(**CONCRETE)(many, many),
        lambda many: g.Creep(1, many),
    ],
)
def test_no_message_quotes_a_whole_array(call):
    with pytest.raises(g.ModelError) as error:
        call(np.linspace(1, -1, 900).tolist())
    assert len(str(error.value)) < 300

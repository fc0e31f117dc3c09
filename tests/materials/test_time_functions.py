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

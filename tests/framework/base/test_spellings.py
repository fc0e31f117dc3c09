"""Both spellings of a message work through a foreign mixin, which is left as it was."""

import copy
import dataclasses
import pickle

import attrs
import cloudpickle
import pytest

import greda as g


class Linear(g.Material):
    strain = 0.0

    def set_trial_strain(self, strain):
        self.strain = strain

    def get_stress(self):
        return 50 * self.strain

    def get_tangent(self):
        return 50.0


def mixin(name="Mixin", bases=(), **more):
    def commit(self):
        self.entries = getattr(self, "entries", 0) + 1
        return self.entries

    return type(name, bases, {"commit": commit, "get_tangent": lambda self: 7.0, **more})


MIXINS = {
    "plain": mixin,
    "without a dictionary": lambda: mixin(__slots__=()),
    "with slots": lambda: mixin(__slots__=("entries",)),
    "attrs": lambda: attrs.define(mixin()),
    "dataclass": lambda: dataclasses.dataclass(mixin()),
    "inherited": lambda: type("Heir", (mixin(),), {}),
}


@pytest.mark.parametrize("decorate", [lambda cls: cls, attrs.define], ids=["plain", "attrs"])
@pytest.mark.parametrize("kind", MIXINS)
def test_a_foreign_mixin_is_heard_in_both_spellings_and_not_changed(kind, decorate):
    foreign = MIXINS[kind]()
    before = [dict(vars(each)) for each in foreign.__mro__]

    @decorate
    class Mixed(foreign, Linear):
        def getTangent(self):
            return super().getTangent() + 1

    assert [dict(vars(each)) for each in foreign.__mro__] == before
    assert all(issubclass(each, (g.Material, *foreign.__subclasses__())) for each in foreign.__subclasses__())
    material = Mixed()
    material.setTrialStrain(0.1)
    material.commit()
    material.set_trial_strain(0.3)
    material.revert()
    assert (material.get_tangent(), material.getStress(), material.entries) == (8, 5, 1)


class Doubling:
    def getStress(self):
        return 2 * super().get_stress()


class Raising:
    def get_stress(self):
        return 1 + super().getStress()


class Chained(Doubling, Raising, Linear):
    pass


class Again(Chained, Doubling):
    pass


@pytest.mark.parametrize("kind", [Chained, Again])
@pytest.mark.parametrize("twin", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_mixins_call_each_other_in_either_spelling(kind, twin):
    material = kind()
    material.set_trial_strain(0.1)
    assert twin(material).get_stress() == material.getStress() == 2 * (1 + 5)


def test_a_class_with_a_mixin_travels_by_value():
    class Local(mixin(), Linear):
        pass

    assert pickle.loads(cloudpickle.dumps(Local())).getTangent() == 7


def test_a_mixin_with_both_spellings_is_refused():
    with pytest.raises(g.ModelError, match="defines both"):
        type("Mixed", (mixin(getTangent=lambda self: 1.0), Linear), {})

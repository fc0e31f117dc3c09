"""Random small yielding frames: compiled against interpreted, and under changes of their description."""

import os
from unittest import mock

import attrs
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from models import close
from scipy.spatial.transform import Rotation

import greda as g


@attrs.frozen
class Frame:
    """Two members from a clamped foot, pushed or shaken beyond yield."""

    seed: int
    ndim: int
    kind: type
    law: type
    geometry: g.Geometry
    is_dynamic: bool

    def run(self, steps=4, force=1.0, length=1.0, angle=0.0, reverse=False):
        """The motion of the tip and the foot's reaction, in the plain units and axes."""
        ndim, random = self.ndim, np.random.default_rng(self.seed)
        axis = np.array([0, 0, 1.0]) if ndim == 2 else np.array([2, -1, 2]) / 3
        turn = Rotation.from_rotvec(angle * axis).as_matrix()[:ndim, :ndim]
        points = np.cumsum(random.uniform(0.7, 2, (3, ndim)) * random.choice([-1, 1], (3, ndim)), axis=0)
        domain, stress = g.Domain(ndim), force / length**2
        nodes = [domain.add_node(*turn @ each * length, mass=2 * force / length) for each in points]
        domain.fix(nodes[0])
        steel = self.law(200e6 * stress, 300e3 * stress, 0.1)
        shear = {"GJ": 2e3 * force * length**2} if ndim == 3 else {}
        section = g.FibreSection.rectangle(steel, 0.2 * length, 0.1 * length, 4, ndim - 1, **shear)
        loads = [g.NodalLoad(nodes[2], **self._forces(turn @ random.normal(0, 25, ndim) * force))]
        for ends in (nodes[:2], nodes[1:]):
            options = {"y_axis": turn @ random.normal(size=3)} if ndim == 3 else {}
            beam = domain.add(
                self.kind(ends[:: -1 if reverse else 1], section, geometry=self.geometry, **options)
            )
            loads.append(
                g.DistributedLoad(beam, **self._forces(turn @ random.normal(0, 9, ndim) * force / length))
            )
        if self.is_dynamic:
            analysis = g.TransientAnalysis(domain, loads, 0.08, damping=g.Rayleigh(0.3, 1e-3))
        else:
            analysis = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(0.3))
        history = analysis.run(steps=steps)
        return (
            history.disp(nodes[2])[:, :ndim] @ turn / length,
            history.reaction(nodes[0])[:, :ndim] @ turn / force,
        )

    def _forces(self, vector):
        return dict(zip(("fx", "fy", "fz"), vector))


FRAMES = st.builds(
    Frame,
    st.integers(0, 10**6),
    st.sampled_from([2, 3]),
    st.sampled_from([g.FlexibilityBeam, g.DisplacementBeam]),
    st.sampled_from([g.Bilinear, g.MenegottoPinto]),
    st.sampled_from([g.LinearGeometry(), g.PDelta(), g.Corotational()]),
    st.booleans(),
)


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def assert_alike(ours, theirs, tolerance):
    for one, other in zip(ours, theirs):
        close(one, other, tolerance)


@examples(12)
@given(FRAMES)
def test_compiled_and_interpreted_runs_agree(frame):
    compiled = frame.run(steps=3)
    with mock.patch.dict(os.environ, GREDA_COMPILE="0"):
        assert_alike(frame.run(steps=3), compiled, 1e-8)


@examples(40)
@given(FRAMES, st.floats(-3, 3))
def test_rotation(frame, angle):
    assert_alike(frame.run(angle=angle), frame.run(), 1e-7)


@examples(40)
@given(FRAMES, st.integers(-4, 6), st.integers(-2, 3))
def test_units(frame, force, length):
    assert_alike(frame.run(force=10.0**force, length=10.0**length), frame.run(), 1e-7)


@examples(40)
@given(FRAMES)
def test_reversal_of_nodes(frame):
    assert_alike(frame.run(reverse=True), frame.run(), 1e-7)

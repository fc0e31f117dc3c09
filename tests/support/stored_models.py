"""Models for the tests of files, and the writer of the samples that every later release must open.

`python tests/support/stored_models.py` rewrites tests/samples. Never do so for a released format.
"""

import random
import tempfile
import zipfile
from pathlib import Path

from models import ROOT, portal, steel_section
from sample_models import MODELS, STEPS, direct_results

import greda as g

SAMPLES = ROOT / "tests" / "samples"
ODD_NAMES = ["<script>alert(1)</script>", "=SUM(A1)", "a/b", "$x$", "čvor 1"]


def fibres(law=None, **options):
    return g.FibreSection.rectangle(law or g.Bilinear(200e6, 355e3, 0.02), 0.3, 0.1, 6, **options)


def pushover(law=None, control=None, **options):
    """A portal under its dead load, and the analysis that pushes it."""
    domain = portal(fibres(law), steel_section(), **options)
    g.NewtonRaphsonAnalysis(domain, g.DistributedLoad("girder", fy=-20), g.LoadControl(1)).step()
    control = control or g.DisplacementControl("b", "ux", 0.02)
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad("b", fx=10), control)


def bar(**options):
    """ux of "tip" is a thousandth of the load factor, which counts the steps."""
    domain = g.Domain(1)
    ends = domain.add_node(0, name="root"), domain.add_node(1, name="tip")
    domain.add(g.Spring(ends, ux=1000.0), "bar")
    domain.fix("root")
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad("tip", fx=1), g.LoadControl(1), **options)


def oddly_named():
    """A cantilever whose nodes and members have names that other programs would read as code."""
    domain = g.Domain(2)
    nodes = [domain.add_node(x, 0, name=name) for x, name in enumerate(ODD_NAMES)]
    for a, b in zip(nodes, nodes[1:]):  # noqa: RUF007
        domain.add_member(g.FlexibilityBeam, (a, b), steel_section(), name=b.name)
    domain.fix(nodes[0])
    loads = g.LoadCase(ODD_NAMES[0], [g.NodalLoad(nodes[-1], fy=-1)])
    return g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(1))


def mutations(content, count, seed):
    """Copies with a few bytes changed, dropped or repeated."""
    chance = random.Random(seed)
    for _ in range(count):
        changed = bytearray(content)
        for _ in range(chance.choice([1, 1, 3, 20])):
            at, length = chance.randrange(len(changed)), chance.choice([1, 1, 1, 8])
            kinds = [chance.randbytes(length)] * 8 + [b"", changed[at : at + length] * 2]
            changed[at : at + length] = chance.choice(kinds)
        yield bytes(changed)


def sample_pushover():
    """A cantilever of two plastic layers that goes to 0.06, back to -0.03 and ends at 0."""
    domain = g.Domain(2)
    ends = domain.add_node(0, 0, name="base"), domain.add_node(0, 3, name="vrh č")
    section = g.FibreSection.rectangle(g.Bilinear(200e6, 200e3, 0.05), 0.4, 0.05, 2)
    domain.add_member(g.FlexibilityBeam, ends, section, integration=g.Lobatto(3), name="column")
    domain.fix("base")
    control = g.DisplacementControl(ends[1], "ux", 0.015, targets=(0.06, -0.03, 0))
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(ends[1], fx=1), control, keep=["fibre_stress"])


def write_samples():
    SAMPLES.mkdir(exist_ok=True)
    analysis = sample_pushover()
    analysis.run(steps=6, history=g.ResultsFile(SAMPLES / "results_v1.h5", overwrite=True).begin("push"))
    g.save_checkpoint(SAMPLES / "checkpoint_v1.h5", analysis, overwrite=True)
    with tempfile.TemporaryDirectory() as folder:
        g.save(Path(folder, "direct.h5"), direct_results())
        for name, make in MODELS.items():
            analysis = make()
            analysis.run(STEPS, history=g.ResultsFile(Path(folder, f"{name}.h5")))
            g.save_checkpoint(Path(folder, f"{name}.checkpoint"), analysis)
        with zipfile.ZipFile(SAMPLES / "models_v1.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path(folder).iterdir()):
                archive.write(path, path.name)


if __name__ == "__main__":
    write_samples()

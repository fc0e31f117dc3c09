"""Unlike parameters share stacks, and threads change no result."""

import itertools

import numpy as np
from models import E, close, step_to

import greda as g


def bar_of_many_sections(count, fibres):
    domain = g.Domain(2)
    nodes = [domain.add_node(x, 0) for x in range(count + 1)]
    sizes = 1 + np.arange(count) / count
    for ends, size in zip(itertools.pairwise(nodes), sizes):
        law = g.Bilinear(E * size, 1e3 * size, 0.1)
        domain.add(
            g.FlexibilityBeam(ends, g.FibreSection.rectangle(law, size, 1, ny=fibres + int(size > 1.5)))
        )
    domain.fix(nodes[0])
    return domain, nodes[-1], sizes


def test_unlike_sections_and_materials_share_one_stack():
    domain, tip, sizes = bar_of_many_sections(60, 4)
    stress = 2e3 / sizes
    strain = (stress + 9 * np.maximum(stress - 1e3 * sizes, 0)) / (E * sizes)
    close(step_to(domain, g.NodalLoad(tip, fx=2e3)).disp(tip, "ux"), strain.sum())
    (group,) = domain.structure.groups
    assert len(group.stack.basic.points.sections.sums.groups) == 1


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    results = []
    for threads in "123":
        monkeypatch.setenv("GREDA_THREADS", threads)
        domain, tip, _ = bar_of_many_sections(20, 700)
        results.append(step_to(domain, g.NodalLoad(tip, fy=20), steps=2).data["disp"])
    np.testing.assert_array_equal(results[1:], [results[0]] * 2)

"""A heavily loaded portal, hinge by hinge in first and in second order. Source: Grbo (2015)."""

import itertools

import matplotlib.pyplot as plt

import greda as g

column = g.ElasticSection(E=2.1e8, A=0.01709, Iz=3.666e-4, yield_surface=g.MomentLimit(854.84))
girder = g.ElasticSection(E=2.1e8, A=0.0116, Iz=4.82e-4, yield_surface=g.MomentLimit(778.87))


def analyse(order):
    domain = g.Domain(ndim=2)
    a, b, c, d = (domain.add_node(x, y, name=name) for name, x, y in zip("abcd", (0, 0, 9, 9), (0, 5, 5, 0)))
    domain.fix(a)
    domain.fix(d)
    sections = {"left": column, "girder": girder, "right": column}
    for ends, (name, section) in zip(itertools.pairwise((a, b, c, d)), sections.items()):
        domain.add(g.FlexibilityBeam(ends, section), name=name)
    loads = g.NodalLoad(b, fx=200, fy=-2000) + g.NodalLoad(c, fy=-2000)
    loads += [g.PointLoad("girder", x, fy=-500) for x in (3, 6)]
    history = g.HingeAnalysis(domain, loads, order=order).run()
    print(f"\n{order} order\n{history.events}")
    return history


first, second = analyse("first"), analyse("second")
g.plot_path(second, "b", "ux")
plt.savefig("hinge_by_hinge.png")

assert abs(first[-1].load_factor - 2 * 778.87 / 1500) < 1e-9  # the girder's own mechanism
# In second order the last hinge forms inside the left column, and the frame sways.
last = second[-1].hinges[-1]
assert last.element == "left" and abs(last.x - 2.2) < 0.05
assert abs(second[-1].load_factor - 0.99697) < 1e-4

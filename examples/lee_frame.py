"""Lee's frame snaps through and snaps back. Generalised displacement control follows the whole path."""

import greda as g

section = g.ElasticSection(E=720, A=6, Iz=2)
domain = g.Domain(ndim=2)
foot, knee, end = (domain.add_node(x, y) for x, y in [(0, 0), (0, 120), (120, 120)])
domain.fix(foot, "ux", "uy")
domain.fix(end, "ux", "uy")
domain.add_member(g.FlexibilityBeam, (foot, knee), section, divisions=10, geometry=g.Corotational())
beam = domain.add_member(g.FlexibilityBeam, (knee, end), section, divisions=10, geometry=g.Corotational())
loaded = beam.nodes[2]

analysis = g.GDCAnalysis(domain, g.NodalLoad(loaded, fy=-1), first_increment=0.2)
history = analysis.run(until=lambda state: state.disp(loaded, "uy") < -85)

greatest, least = history.load_factor.max(), history.load_factor.min()
print(f"Limit loads {greatest:.3f} and {least:.3f}; {history.negative_pivots.sum()} unstable steps")
assert abs(greatest - 1.866) < 0.002 and abs(least + 0.962) < 0.002  # OpenSees, with the same mesh

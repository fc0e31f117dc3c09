"""Push a steel frame of three storeys and two bays past its peak. Units are kN and m."""

import matplotlib.pyplot as plt

import greda as g

steel = g.Bilinear(E=210e6, fy=355e3, b=0.005)
column = g.FibreSection.i_shape(steel, depth=0.26, width=0.26, flange_thickness=0.0175, web_thickness=0.01)
girder = g.FibreSection.i_shape(steel, depth=0.33, width=0.16, flange_thickness=0.0115, web_thickness=0.0075)

domain = g.Domain(ndim=2)
floors = [[domain.add_node(6 * bay, 3.5 * level) for bay in range(3)] for level in range(4)]
for base in floors[0]:
    domain.fix(base)

dead, wind = [], []
for level in (1, 2, 3):
    below, floor = floors[level - 1], floors[level]
    for ends in zip(below, floor):
        domain.add(g.FlexibilityBeam(ends, column, geometry=g.Corotational()))
    for bay in (0, 1):
        beam = domain.add(g.FlexibilityBeam(floor[bay : bay + 2], girder, geometry=g.Corotational()))
        dead.append(g.DistributedLoad(beam, fy=-40))
    wind.append(g.NodalLoad(floor[0], fx=level / 6))  # their sum is 1, so the load factor is the base shear

roof = floors[3][0]
g.NewtonRaphsonAnalysis(domain, dead, g.LoadControl(0.5)).run(steps=2)
history = g.NewtonRaphsonAnalysis(domain, wind, g.DisplacementControl(roof, "ux", 0.02)).run(steps=40)

peak = history[history.load_factor.argmax()]
print(f"Peak base shear {peak.load_factor:.0f} kN, at a roof sway of {peak.disp(roof, 'ux'):.2f} m")
assert abs(sum(peak.reaction(base, "ux") for base in floors[0]) + peak.load_factor) < 1e-3

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(14, 4.6), width_ratios=(4, 4, 4.5))
g.plot_path(history, roof, "ux", ax=left).set(xlabel="roof sway (m)", ylabel="base shear (kN)")
g.plot_deformed(history[-1], ax=middle)
g.plot_diagram(peak, "Mz", ax=right)
figure.savefig("pushover.png", dpi=110, bbox_inches="tight")

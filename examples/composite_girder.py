"""Creep and shrinkage of a composite bridge girder: example 7.4 of the object-model thesis.

Half of a girder of 60 + 90 + 60 m, in kN, m and days. The axis is the slab's soffit.
Writes composite_girder.png.
"""

import numpy as np

import greda as g

AIR = {"fcm_MPa": 30, "notional_size_mm": 243, "humidity_percent": 80}
PHI = g.Eurocode2Creep(**AIR, cement="S", adjust_age=False)
SHRINKAGE = g.Eurocode2Shrinkage(**AIR, cement="S", drying_from_days=9, fck_MPa=30)
SLAB = g.Properties(A=1.001, Iz=56.38e-4, centroid=(0.13, 0))
# Each element's steel: the area in 0.01 m2, the centroid's depth in m, and the inertia in 0.0001 m4.
STEEL = [
    *[(5.02, 1.17, 336.6)] * 2, (6.22, 1.36, 429.5), *[(7.94, 1.54, 519.3)] * 3, *[(6.22, 1.36, 429.5)] * 2,
    (6.952, 1.48, 507.6), (8.99, 1.99, 1053.9), (12.48, 2.98, 2970.5), (9.172, 2.08, 1170.3),
    (7.218, 1.59, 615.2), (8.36, 1.67, 646.7), (10.62, 1.83, 743.9),
]  # fmt: skip
X = np.r_[0:60:6, 60:106:9]


def girder(slab):
    """The domain on day 9, and 33 kN/m as nodal forces. `slab` lists the slab's `Fibres`."""
    domain = g.Domain(ndim=2, time=9)
    nodes = [domain.add_node(x, 0, name=f"n{number}") for number, x in enumerate(X, 1)]
    for number, (area, depth, inertia) in enumerate(STEEL):
        shape = g.Properties(A=area * 1e-2, Iz=inertia * 1e-4, centroid=(-depth, 0))
        shear = 5 / 6 * (210e6 * shape.A / 2.6 + 30e6 * SLAB.A / 2.4)
        section = g.FibreSection([g.Fibres.from_shape(g.Elastic(210e6), shape), *slab], GAy=shear)
        beam = g.FlexibilityBeam(nodes[number : number + 2], section, integration=g.Midpoint(1))
        domain.add(beam, name=f"e{number + 1}")
    domain.fix("n1", "uy")
    domain.fix("n11", "uy")
    domain.fix("n16", "ux", "rz")
    shares = np.convolve(np.diff(X), [0.5, 0.5])
    return domain, [g.NodalLoad(node, fy=-33 * share) for node, share in zip(nodes, shares)]


if __name__ == "__main__":
    from matplotlib.figure import Figure

    days = [9, 9.1, 10, 15, 28, 90, 365, 1000, 3000, 10000]
    concrete = g.Creep(30e6, PHI)

    domain, load = girder([g.Fibres.from_shape(concrete, SLAB)])
    g.NewtonRaphsonAnalysis(domain, load, g.LoadControl(1)).step()
    loaded = g.CreepAnalysis(domain, days).run()

    domain, _ = girder([g.Fibres.from_shape(g.Shrinkage(concrete, SHRINKAGE), SLAB)])
    shrunk = g.CreepAnalysis(domain, days).run()

    np.testing.assert_allclose(loaded.disp("n16", "uy")[[0, -1]], [-0.11719, -0.18315], 0.003)
    np.testing.assert_allclose(shrunk[-1].disp("n16", "uy"), 0.009011, 0.01)

    figure = Figure(figsize=(9, 3.5), layout="constrained")
    for axes, history, title in zip(figure.subplots(1, 2), (loaded, shrunk), ("33 kN/m", "Shrinkage")):
        axes.semilogx(history.time, 1e3 * history.disp("n16", "uy"), "o-")
        axes.set(title=title, xlabel="Age of the slab, days", ylabel="Rise at the middle of the bridge, mm")
    figure.savefig("composite_girder.png")

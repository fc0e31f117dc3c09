"""A reinforced concrete beam that cracks, unloads and yields: example 7.3 of the object-model thesis.

Half of a simple beam of 1.5 m under a central load, in kN and m. Writes concrete_beam.png.
"""

import numpy as np

import greda as g

PHASE_ENDS_MM = (1.5, 0.5, 2, 3, 4.5, 4, 2, 5)
THESIS = {0.48: 16.206, 0.60: 14.979, 0.66: 14.495, 0.78: 15.306, 1.20: 19.788, 1.32: 20.768, 1.38: 18.689}


def load_curve(analysis=g.NewtonRaphsonAnalysis, steel=None, increments=50, **options):
    """The midspan deflection in mm and the load in kN, with a row a phase."""
    concrete = g.KentParkTension(fc=-33e3, ec0=-0.002, fcu=-6.6e3, ecu=-0.006, ft=3e3, Ets=6.6e6)
    bars = g.Fibres(steel or g.PerfectlyPlastic(E=190e6, fy=460e3), [-0.08, 0.08], 0, [1.57e-4, 0.57e-4])
    section = g.FibreSection([g.Fibres.rectangle(concrete, depth=0.2, width=0.15, ny=10), bars], GAy=343750)

    domain = g.Domain(ndim=2)
    support, middle = domain.add_node(0, 0), domain.add_node(0.75, 0)
    domain.add_member(g.TimoshenkoBeam, (support, middle), section, divisions=5, integration=g.Midpoint(1))
    domain.fix(support, "uy")
    domain.fix(middle)  # the load falls as cracks open, so the deflection is prescribed

    history = g.History()
    test = analysis(domain, g.PrescribedDisplacement(middle, uy=-1e-3), g.LoadControl(0), **options)
    for end in PHASE_ENDS_MM:
        test.control = g.LoadControl((end - test.load_factor) / increments)
        test.run(steps=increments, history=history)
    shape = (len(PHASE_ENDS_MM), increments)
    return history.load_factor.reshape(shape), -2 * history.reaction(middle, "uy").reshape(shape)


if __name__ == "__main__":
    from matplotlib.figure import Figure

    deflection, load = load_curve()
    np.testing.assert_allclose(np.interp(list(THESIS), deflection[0], load[0]), list(THESIS.values()), 0.02)
    np.testing.assert_allclose(load[-1, -1], 35.799, 0.005)

    figure = Figure(layout="constrained")
    axes = figure.add_subplot(xlabel="Midspan deflection, mm", ylabel="Load, kN")
    axes.plot(np.r_[0, deflection.ravel()], np.r_[0, load.ravel()], label="greda")
    axes.plot(list(THESIS), list(THESIS.values()), "o", label="Thesis, table 7.4")
    axes.legend()
    figure.savefig("concrete_beam.png")

"""An IPE 300 on forks under uniform moment: its elastic critical moment, and its strength. Units: N, mm."""

import math

import greda as g

E, G, FY, SPAN = 210e3, 81e3, 235.0, 5000.0
SIZES = {"depth": 300, "width": 150, "flange_thickness": 10.7, "web_thickness": 7.1}


def beam_on_forks(section):
    domain = g.Domain(ndim=3)
    a, b = domain.add_node(0, 0, 0), domain.add_node(SPAN, 0, 0)
    member = domain.add_member(g.ThinWalledBeam, (a, b), section, divisions=10)
    domain.fix(a, "ux", "uy", "uz", "rx")
    domain.fix(b, "uy", "uz", "rx")
    return domain, member, [g.NodalLoad(a, my=1e6), g.NodalLoad(b, my=-1e6)]  # 1 kN m, sagging


elastic = g.ThinWalledSection.i_shape(**SIZES, E=E, G=G)
domain, member, moments = beam_on_forks(elastic)
critical = g.BucklingAnalysis(domain).solve(moments).factors[0]
euler = math.pi**2 * E * elastic.Iy / SPAN**2
closed_form = euler * math.sqrt(elastic.Iw / elastic.Iy + G * elastic.J / euler) / 1e6
assert math.isclose(critical, closed_form, rel_tol=1e-4)

# The real beam yields, has rolling stresses of 0.3 fy, and is bowed sideways by a thousandth of its span.
peak = 0.3 * FY
flange, web = (-peak, peak, -peak), (peak, -peak, peak)
steel = g.ThinWalledFibreSection.i_shape(
    **SIZES, material=g.PerfectlyPlastic(E, FY), G=G, residual_stress=[flange, web, flange]
)
domain, member, moments = beam_on_forks(steel)
g.BowImperfection(member, SPAN / 1000, direction=(0, 1, 0)).apply(domain)
middle = member.nodes[5]
control = g.DisplacementControl(middle, "uy", 1.0)
g.NewtonRaphsonAnalysis(domain, moments, g.LoadControl(30)).step()
history = g.NewtonRaphsonAnalysis(domain, moments, control).run(steps=30)
strength = 30 + history.load_factor.max()
assert history.load_factor[-1] < history.load_factor.max()

# For comparison, a design curve of the Perry type with an imperfection factor of 0.21.
plastic = FY * steel.area @ abs(steel.y) / 1e6
slenderness = math.sqrt(plastic / critical)
phi = (1 + 0.21 * (slenderness - 0.2) + slenderness**2) / 2
by_code = plastic / (phi + math.sqrt(phi**2 - slenderness**2))
assert math.isclose(strength, by_code, rel_tol=0.05)

print(f"plastic moment   {plastic:6.1f} kN m")
print(f"critical moment  {critical:6.1f} kN m, closed form {closed_form:.1f}")
print(f"strength         {strength:6.1f} kN m, by the design curve {by_code:.1f}")

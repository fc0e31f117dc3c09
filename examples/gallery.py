"""Pictures of the plastic frame and the thin-walled beam of the model files in this folder."""

from pathlib import Path

import matplotlib.pyplot as plt

import greda as g

folder = Path(__file__).parent
frame, beam = g.read_model(folder / "plastic_frame.json"), g.read_model(folder / "thin_walled_beam.toml")
events = frame.run()["hinge by hinge"]
assert isinstance(events, g.History)
buckling = g.BucklingAnalysis(beam.domain).solve(beam.loads["moments"])
channel = g.ThinWalledSection.channel(200, 80, flange_thickness=10, web_thickness=6, E=210e3, G=81e3)
assert abs(events[-1].load_factor - 1.5) < 1e-6

figure = plt.figure(figsize=(13, 7.5), layout="constrained")
g.plot_model(frame.domain, frame.loads["both"], ax=figure.add_subplot(231))
g.plot_hinges(events, ax=figure.add_subplot(232))
g.plot_diagram(events, "Mz", ax=figure.add_subplot(233))
g.plot_path(events, "B", "ux", ax=figure.add_subplot(234))
g.plot_mode(buckling, ax=figure.add_subplot(235, projection="3d"))
g.plot_section(channel, "sectorial", ax=figure.add_subplot(236))
figure.savefig("gallery.png", dpi=100, bbox_inches="tight")

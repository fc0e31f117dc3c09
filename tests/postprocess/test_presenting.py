"""Plots, tables, VTK files and the report."""

import csv
import math
import os
import re
import sys
import xml.etree.ElementTree as ElementTree
from pathlib import Path
from types import MappingProxyType

import matplotlib.pyplot as plt
import numpy as np
import pytest
from browser import CHROMIUM, Browser
from models import ROOT, close, line, portal, solve, steel_section
from stored_models import ODD_NAMES, fibres, oddly_named, pushover

import greda as g
from greda.postprocess.plots.canvas import BLUE

EXAMPLES = ROOT / "examples"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def simple():
    """6 m under 10 a metre: 45 at midspan, which sags by 5 q L^4 / 384 EI."""
    domain, member, _, _ = line(6, supports="simple", name="beam")
    return solve(domain, g.DistributedLoad(member, fy=-10))


SAG = 5 * 10 * 6**4 / 384 / 2e4


def texts(ax):
    return [each.get_text() for each in ax.texts]


def blue_lines(ax):
    lines = [each for each in ax.lines if each.get_color() == BLUE]
    return [np.transpose(getattr(each, "get_data_3d", each.get_data)()) for each in lines]


def test_the_deformed_shape_is_curved_and_to_its_stated_scale(simple):
    ax = plt.subplots()[1]
    assert g.plot_deformed(simple, ax=ax) is ax
    assert ax.get_title().endswith("50")
    close(np.nanmin(blue_lines(ax)[0][:, 1]), -50 * SAG)


def test_an_element_that_joined_later_is_drawn_between_its_nodes():
    analysis = pushover()
    analysis.run(3)
    analysis.domain.add(g.Truss([analysis.domain.nodes[name] for name in "ac"], steel_section()))
    state = analysis.step()
    brace = blue_lines(g.plot_deformed(state, scale=1))[0][-6:-1]
    close(brace[-2:], [np.add((6, 4), state.disp("c")[:2])] * 2)


def test_a_moment_diagram_lies_on_the_side_in_tension_with_its_extremes(simple):
    ax = g.plot_diagram(simple, "Mz", scale=0.01)
    assert texts(ax) == ["45"]
    close(min(path.vertices[:, 1].min() for each in ax.collections for path in each.get_paths()), -0.45)
    assert sorted(texts(g.plot_diagram(simple, "Vy", "beam"))) == ["-30", "30"]
    assert "zero throughout" in g.plot_diagram(simple, "N").get_title()
    with pytest.raises(g.ModelError, match="Did you mean 'Mz'"):
        g.plot_diagram(simple, "Mzz")


def test_twist_and_bimoment_in_space():
    section = g.ThinWalledSection.i_shape(0.3, 0.15, 0.011, 0.007, E=200e6, G=80e6)
    domain, _, _, tip = line(3, section, g.ThinWalledBeam, 3, divisions=8)
    state, k = (
        solve(domain, g.NodalLoad(tip, mx=1)),
        math.sqrt(section.G * section.J / section.E / section.Iw),
    )
    (label,) = texts(g.plot_diagram(state, "B"))
    close(abs(float(label)), math.tanh(3 * k) / k, 1e-3)
    edge = blue_lines(g.plot_deformed(state, scale=2))[1][-2]
    close(math.atan2(-edge[1], edge[2]), 2 * (3 - math.tanh(3 * k) / k) / (section.G * section.J), 1e-3)
    assert {"x", "y", "z", "1"} <= set(texts(g.plot_model(domain, g.NodalLoad(tip, mx=1), local_axes=True)))
    with pytest.raises(g.ModelError, match='projection="3d"'):
        g.plot_deformed(state, ax=plt.subplots()[1])


def test_a_model_is_drawn_with_its_loads_even_if_it_is_faulty():
    domain = portal(steel_section(), divisions=2, releases=((), ("rz",)), rigid_ends=(0.2, 0))
    domain.add_node(9, 9, name="loose")
    domain.add(g.SpringSupport(domain.nodes["c"], ux=1.0))
    domain.add(g.InclinedSupport(domain.nodes["b"], (1, 1)))
    loads = [g.DistributedLoad("girder", fy=-10), g.PointLoad("left", 1, fx=7), g.NodalLoad("c", mz=3)]
    shown = texts(
        g.plot_model(domain, [2 * g.LoadCase("all", loads), g.PrescribedDisplacement("a", uy=-0.01)])
    )
    assert sorted(shown) == sorted(
        ["20", "14", "6", "uy = -0.01", "loose", "left", "girder", "right", *"abcd"]
    )


def test_modes_from_a_result_and_from_a_file():
    domain, _, _, tip = line(3, steel_section(density=7.85), divisions=8)
    g.save("modes.h5", g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, fx=-1), modes=2))
    ax = g.plot_mode(g.load("modes.h5"))
    assert ax.get_title() == "Mode 1, factor 5483.1"
    x, y = blue_lines(ax)[0].T
    close(y / np.nanmax(y), 1 - np.cos(np.pi * x / 6), 5e-3, 1)
    period = 2 * math.pi / 1.8751**2 * math.sqrt(0.0785 * 81 / 2e4)
    close(float(g.plot_mode(g.ModalAnalysis(domain).solve()).get_title().split()[-1]), period, 5e-3)


def test_hinges_in_order_the_mechanism_and_the_path():
    g.read_model(EXAMPLES / "plastic_frame.json").run(g.ResultsFile("plastic.h5"))
    runs = g.load("plastic.h5").runs
    ax = g.plot_hinges(runs["hinge by hinge"], scale=0)
    assert texts(ax) == ["1", "2", "3", "4"]
    for each in (ax, g.plot_hinges(runs["collapse"], scale=0)):
        places = sorted(
            tuple(line.get_xydata()[0].round()) for line in each.lines if line.get_marker() == "o"
        )
        assert places == [(0, 0), (4, 4), (8, 0), (8, 4)]
    ax = g.plot_path(runs["hinge by hinge"], "B", "ux")
    assert texts(ax) == ["1", "2", "3", "4"]
    marks = {each.get_label(): each.get_ydata() for each in ax.lines}
    close(marks["collapse"], [1.5], 1e-6)
    close(sorted(np.abs(g.tabulate(runs["hinge by hinge"][-1], "hinges")["Mz"])), [150] * 4, 1e-6)
    assert len(g.tabulate(runs["collapse"], "hinges")) == 4


def test_a_path_in_time_and_a_limit_point():
    domain, _, _, tip = line(3)
    tip.mass = 2
    history = g.TransientAnalysis(domain, g.NodalLoad(tip, fy=1), 0.01).run(5)
    ax = g.plot_path(history)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time", f"uy of {tip.name}")
    domain = g.Domain(2)
    a, b = domain.add_node(0, 0), domain.add_node(10, 1)
    domain.add(g.Truss((a, b), steel_section(), geometry=g.Corotational()))
    domain.fix(a)
    domain.fix(b, "ux")
    history = g.NewtonRaphsonAnalysis(
        domain, g.NodalLoad(b, fy=-1), g.DisplacementControl(b, "uy", -0.1)
    ).run(8)
    # A shallow bar peaks once it has sunk by 1 - 1 / sqrt(3) of its rise.
    close(g.plot_path(history, b, "uy").lines[-1].get_xdata(), [-0.5])


def test_sections_with_fibres_stresses_and_the_sectorial_coordinate():
    section = fibres()
    section.set_trial_strain(np.array([0, 0, 1e-3]))
    (cells,) = g.plot_section(section, "stress").collections
    close(cells.get_array(), -200e3 * np.linspace(-0.125, 0.125, 6))
    close(np.ptp(np.vstack([path.vertices for path in cells.get_paths()]), axis=0), [0.1, 0.3])
    beam = g.ThinWalledSection.i_shape(210, 100, 10, 6, E=1, G=1)
    assert sorted(texts(g.plot_section(beam, "sectorial"))) == ["-5000", "-5000", "5000", "5000"]
    assert set(texts(g.plot_section(beam, g.SectionForces(2 * beam.A, 0, 0, 0, 0, 0)))) == {"2"}
    walls = g.ThinWalledFibreSection.i_shape(210, 100, 10, 6, material=g.Elastic(1), G=1)
    assert len(g.plot_section(walls).collections[0].get_paths()) == len(walls.area)
    with pytest.raises(g.ModelError, match="neither fibres nor plates"):
        g.plot_section(steel_section(), "stress")


def test_the_moments_at_collapse():
    collapse = g.LimitAnalysis(portal(steel_section(yield_surface=g.MomentLimit(100)))).solve(
        g.NodalLoad("b", fx=10)
    )
    assert set(texts(g.plot_diagram(collapse))) == {"100", "-100"}


def test_elastic_and_composite_sections():
    z, y = g.plot_section(steel_section(centroid=(0.5, 0))).lines[0].get_data()
    close([y.max(), z.max()], [0.5 + math.sqrt(1e-4 / 0.01), math.sqrt(2e-5 / 0.01)])
    slab = g.FibreSection.rectangle(g.Elastic(30e6), 0.1, 1, 2, offset=(0.2, 0))
    both = g.CompositeSection([slab, steel_section(), fibres()])
    both.set_trial_strain(1e-4 * np.equal(both.resultants, "N"))
    close(g.plot_section(both, "stress").collections[0].get_array(), [3e3] * 2 + [2e4] * 6)


@pytest.mark.parametrize(("module", "extra"), [("meshio", "vtk"), ("pandas", "tables")])
def test_a_missing_extra_gives_its_command(simple, module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(g.ModelError, match=re.escape(f'pip install "greda[{extra}]"')):
        g.write_vtk("beam.vtu", simple) if extra == "vtk" else g.tabulate(simple).to_dataframe()


def test_odd_names_stay_text_in_plots():
    analysis = oddly_named()
    for ax in (
        g.plot_model(analysis.domain, analysis.pattern.case),
        g.plot_path(analysis.run(2), "$x$", "uy"),
    ):
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig("plot.svg")
        shown = {each.text for each in ElementTree.parse("plot.svg").iter()}
        assert set(ODD_NAMES) <= shown or "uy of $x$" in shown


def test_tables(simple):
    close(g.tabulate(simple, "reaction")["uy"], [30, 30])
    close(g.tabulate(simple, "section_forces")["Mz"], [0, 45, 0])
    close(g.tabulate(simple, "extremes").rows[-1][3::2], [45, 3])
    table = g.tabulate(oddly_named().run(2))
    assert table.columns == ("step", "load_factor", "time", "node", "ux", "uy", "rz")
    table.to_csv("table.csv")
    with open("table.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["node"] for row in rows[:5]] == [name.replace("=", "'=") for name in ODD_NAMES]
    close(float(rows[-1]["uy"]), -2 * 4**3 / 6e4)
    assert "<script>" not in table._repr_html_()
    assert "čvor 1" in repr(table)
    assert re.search(r"largest motion rz = -?0.0045 at node", repr(simple))
    with pytest.raises(g.FileError, match="exists already"):
        table.to_csv("table.csv")
    pytest.importorskip("pandas")
    assert list(table.to_dataframe()["node"][:5]) == ODD_NAMES


def test_vtk_files(simple):
    meshio = pytest.importorskip("meshio")
    g.write_vtk("beam.vtu", simple)
    mesh = meshio.read("beam.vtu")
    close([mesh.point_data["Mz"].max(), mesh.point_data["displacement"][:, 1].min() / SAG], [45, -1])
    lengths = np.diff(mesh.points[mesh.cells_dict["line"], 0])
    assert lengths.min() > 0
    close(lengths.sum(), 6)
    g.write_vtk("a&b.pvd", oddly_named().run(2))
    files = [each.get("file") for each in ElementTree.parse("a&b.pvd").iter("DataSet")]
    close([meshio.read(each).point_data["Mz"].min() for each in files], [-4, -8])
    with pytest.raises(g.FileError, match="exists already"):
        g.write_vtk("beam.vtu", simple)


SHAPE = "JSON.stringify(document.getElementById('model').data.find((trace) => trace.name === 'shape').y)"
CHOOSE = "{{ const it = document.getElementById('{}'); it.{} = {}; it.dispatchEvent(new Event('{}')); }}"


@pytest.mark.skipif(
    not CHROMIUM or os.name != "posix", reason="needs Chromium on the path, on Linux or macOS"
)
def test_the_report_works_offline_in_a_browser(tmp_path):
    domain, _, _, tip = line(3, ndim=3)
    space = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fy=1), g.LoadControl(1)).run(2)
    report, title = tmp_path / "report.html", "</title></script><script>document.title = 'run'</script>"
    g.write_report(report, {"space": space, title: oddly_named().run(3)}, title=title)
    with Browser(tmp_path / "profile") as browser:
        browser.open(report)
        assert browser.ask("document.title") == title
        cells = browser.ask("[...document.querySelectorAll('td, option')].map((cell) => cell.textContent)")
        assert {*ODD_NAMES, title} <= set(cells)
        for run, steps, deflection in [(1, 3, -(4**3) / 6e4), (0, 2, 3**3 / 3 / 4e3)]:
            browser.ask(CHOOSE.format("run", "selectedIndex", run, "change"))
            for step in (steps - 1, 0):
                browser.ask(CHOOSE.format("step", "value", step, "input"))
                scale = float(browser.ask("document.getElementById('label').textContent").split()[-1])
                tip_y = float(re.findall(r"[-\d.e]+", browser.ask(SHAPE))[-1])
                close(tip_y, scale * (step + 1) * deflection, 1e-3)
        assert browser.ask("document.querySelectorAll('#model .gl-container canvas').length")
        browser.ask(CHOOSE.format("run", "selectedIndex", 1, "change"))
        browser.ask(CHOOSE.format("turn", "checked", "true", "change"))
        assert browser.ask("document.getElementById('model').data[0].type") == "scatter3d"
        requests = [each["request"]["url"] for each in browser.told("Network.requestWillBeSent")]
        assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
        assert not browser.told("Runtime.exceptionThrown")
        assert not [each for each in browser.told("Runtime.consoleAPICalled") if each["type"] == "error"]
        assert not [each for each in browser.told("Log.entryAdded") if each["entry"]["level"] == "error"]


def test_a_users_history_may_have_attributes_named_as_a_loaded_one_has(simple):
    history = g.History([simple])
    history.values, history.runs, history.kind = [1.0, 2.0], 3, 4
    g.write_report("own.html", history)
    g.write_report("plain.html", g.History([simple]), title="own")
    assert Path("own.html").read_bytes() == Path("plain.html").read_bytes()
    close(g.save("own.h5", history)[0].deflection("beam", 3).uy, -SAG)


def test_a_users_section_may_have_attributes_named_area_and_plates():
    class Girder(g.ElasticSection):
        area, plates = 12.0, 3

    ax = g.plot_section(Girder(1.0, 12.0, 16.0, Iy=9.0))
    close(ax.lines[0].get_ydata().max(), math.sqrt(16 / 12))


def test_any_mapping_names_the_runs(simple):
    runs = MappingProxyType({"dead": simple})
    assert list(g.save("runs.h5", runs).runs) == ["dead"]
    g.write_report("runs.html", runs)
    assert "<h2>dead " in Path("runs.html").read_text("utf-8")


@pytest.mark.parametrize(
    "call",
    [
        g.plot_deformed,
        g.tabulate,
        g.load,
        lambda values: g.plot_section(g.ElasticSection(1.0, 1.0, 1.0), values),
        lambda values: g.plot_section(g.ElasticSection(1.0, 1.0, 1.0), ax=values),
    ],
)
def test_no_error_quotes_a_whole_array(call):
    with pytest.raises(g.ModelError, match="<ndarray of 500 items>"):
        call(np.arange(500.0))

import codecs
import inspect
import json
import math
import random
import subprocess
import sys
import tomllib
import tracemalloc
from pathlib import Path

import pytest
from models import ROOT, close
from stored_models import SAMPLES, mutations

import greda as g
from greda.frontends.cli import main
from greda.frontends.model_files import catalogue, model_text
from greda.frontends.model_files.model_objects import parameters_of

EXAMPLES = ROOT / "examples"
MODEL = (SAMPLES / "model_v1.toml").read_text("utf-8")
TIP = -(1.35 * 2 * 3**4 / 8 + 1.5 * 10 * 3**3 / 3) / 2e4
PLUGIN = """
import attrs
import greda as g

@attrs.define
class Doubled(g.MaterialLaw):
    E: float
    compiled = False

    def respond(self, strain):
        assert strain < 1, "torn"
        return 2 * self.E * strain, 2 * self.E

class Rod(g.Element):
    dofs = ("ux",)

    def __init__(self, nodes, law: g.Material):
        super().__init__(nodes)
        self.law = law.copy()

    def set_trial_disp(self, u):
        self.law.set_trial_strain(u[1] - u[0])

    def get_residual(self):
        return [-self.law.get_stress(), self.law.get_stress()]

    def get_tangent(self):
        k = self.law.get_tangent()
        return [[k, -k], [-k, k]]

def squared(time):
    return time**2
"""
PLUGGED = """
version = 1
ndim = 1
materials.soft = { type = "doubled", E = 50 }
nodes = { 1 = [0], 2 = [1] }
members.rod = { type = "Rod", nodes = [1, 2], law = "soft" }
supports.1 = "all"
loads.pull = { type = "NodalLoad", node = 2, fx = 1 }
[[analyses]]
type = "StaticAnalysis"
loads = { type = "TimeLoad", loads = "pull", function = { function = "squared" } }
control = { type = "LoadControl", increment = 1 }
steps = 3
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(content, name="model.toml"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def tip_of(path, **options):
    return g.read_model(path, **options).run()["Linear"].disp("čvor 2", "uy")


def test_the_sample_of_format_version_1_opens():
    close(tip_of(SAMPLES / "model_v1.toml"), TIP)


SAVED_AS = {
    "mark": codecs.BOM_UTF8 + MODEL.encode(),
    "utf-16": MODEL.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + MODEL.encode("utf-16-be"),
    "utf-16 unmarked": MODEL.encode("utf-16-le"),
    "utf-32": MODEL.encode("utf-32"),
    "windows": MODEL.replace("\n", "\r\n"),
    "old mac": MODEL.replace("\n", "\r"),
    "letter case": MODEL.replace("ElasticSection", "ELASTICSECTION").replace("NodalLoad", "nodalload"),
    "json": json.dumps(tomllib.loads(MODEL)),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_saved_another_way_gives_the_same(way):
    close(tip_of(written(SAVED_AS[way])), TIP)


def test_a_code_page_is_named_and_not_guessed():
    path = written(MODEL.encode("cp1250"))
    with pytest.raises(g.ModelError, match=r"Line 14 is not UTF-8.*0xE8.*cp1250"):
        g.read_model(path)
    close(tip_of(path, encoding="cp1250"), TIP)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Iz =", "IZ =", r"At sections\.steel: Unknown key.*'IZ'.*Did you mean 'Iz'"),
        ("A = 0.01", "", r"At sections\.steel: ElasticSection needs A"),
        ("A = 0.01", "A = -1", r"At sections\.steel: A of ElasticSection must be positive"),
        ("A = 0.01", "A = 0,01", "line 9.*decimal point"),
        ("A = 0.01", "A = nan", "finite number"),
        ('"ElasticSection"', '"ElasticSektion"', "Did you mean 'ElasticSection'"),
        ('"ElasticSection"', '"ElasticSection.from_shap"', "Did you mean 'from_shape'"),
        ('"ElasticSection"', '"ResultsFile"', "Unknown type"),
        ('"ElasticSection"', "\u201cElasticSection\u201d", "typographic quote"),
        ('section = "steel"', 'section = "stel"', r"At members\.beam\.section: .*Did you mean 'steel'"),
        ("divisions", "division", r"At members\.beam: .*Did you mean 'divisions'"),
        ('["root", ', '["rot", ', r"At members\.beam\.nodes\[1\]: .*Did you mean 'root'"),
        ('target = "beam"', 'target = "bean"', r"At loads\.dead\[1\]\.target: .*Did you mean 'beam'"),
        ("live = 1.5", "life = 1.5", r"At loads\.design: .*Did you mean 'live'"),
        ("live = 1.5", "design = 1.5", "refers to itself"),
        ('root = "all"', 'root = ["ux", "uyy"]', r"At supports\.root: .*Did you mean 'uy'"),
        ("[supports]", "[support]", "Did you mean 'supports'"),
        ('loads = "design"', 'load = "design"', r"At analyses\[1\]: .*Did you mean 'loads'"),
        ('"LinearAnalysis"', '"GDCAnalysis"\nfirst_increment = 1\ncut = 2', "Did you mean 'cuts'"),
        ('"LinearAnalysis"', '"GDCAnalysis"\nfirst_increment = 1', "has no end"),
        ("version = 1", "version = 2\nnovel = 1", "newer than this release"),
        ("version = 1", "", "version = 1"),
        ("divisions = 2", "divisions = 9_000_000", "DOFs. The limit is 1000000"),
        ("[0, 0]", "[" * 10**5, "nested more than 32"),
        ("ndim", "a." * 10**5 + "ndim", "nested more than 32"),
    ],
    ids=lambda each: each[:20],
)
def test_a_mistake_is_told_with_its_place(old, new, message):
    assert old in MODEL
    with pytest.raises(g.ModelError, match=f"model.toml: .*{message}"):
        g.read_model(written(MODEL.replace(old, new)))


def test_an_option_that_a_constructor_passes_on_is_checked_too():
    text = (EXAMPLES / "steel_portal.toml").read_text().replace("density", "densty")
    with pytest.raises(g.ModelError, match=r"At sections\.column: .*Did you mean 'density'"):
        g.read_model(written(text))
    with pytest.raises(g.ModelError, match="'ndim' is given twice"):
        g.read_model(written('{"version": 1, "ndim": 2, "ndim": 3}'))


def test_limits_are_met_before_memory_is_taken(monkeypatch):
    data = tomllib.loads(MODEL)
    law = {"type": "Elastic", "E": 1}
    fibres = {"type": "FibreSection.rectangle", "material": law, "depth": 1, "width": 1, "ny": 100}
    doubling = {f"m{n}": {"type": "Parallel", "parts": [f"m{n - 1}"] * 2} for n in range(1, 30)}
    beam = data["members"]["beam"] | {"divisions": 300_000}
    tracemalloc.start()
    for change, message in [
        ({"sections": {"steel": fibres | {"nz": 10**6}}}, "number of fibres"),
        ({"sections": {"steel": fibres | {"nz": 10}}, "members": {"beam": beam}}, "50000000 fibres"),
        ({"materials": {"m0": law} | doubling}, "holds 1024 others"),
        (
            {"loads": data["loads"] | {"c0": "dead"} | {f"c{n}": [f"c{n - 1}"] * 9 for n in range(1, 30)}},
            "limit",
        ),
    ]:
        with pytest.raises(g.ModelError, match=message):
            g.read_model(written(json.dumps(data | change)))
    monkeypatch.setattr(model_text, "MOST_BYTES", 2**20)
    with open("large.toml", "wb") as file:
        file.truncate(2**26)
    with pytest.raises(g.ModelError, match="larger than 1 MiB"):
        g.read_model("large.toml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25


def places_in(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places_in(data[key])


def mutated_models(text, count, seed):
    """JSON in which one value is of another kind."""
    chance = random.Random(seed)
    strays = [
        None,
        True,
        0,
        -1,
        2.5,
        1e308,
        10**400,
        "",
        "all",
        "steel",
        [],
        [[]],
        [1],
        {},
        {"type": 1},
        {"a": {}},
    ]
    for _ in range(count):
        data = json.loads(text) if text[0] == "{" else tomllib.loads(text)
        owner, key = chance.choice(list(places_in(data)))
        owner[key] = chance.choice(strays)
        yield json.dumps(data)


def test_a_mutated_model_raises_nothing_but_our_errors():
    refused = 0
    for content in [*mutations(MODEL.encode(), 100, seed=3), *mutated_models(MODEL, 200, seed=4)]:
        try:
            model = g.read_model(written(content))
            model.check()
            model.run()
        except g.GredaError:
            refused += 1
    assert 200 < refused < 300


def test_every_public_part_of_a_model_can_be_named():
    known = catalogue.Catalogue([])
    bases = (
        g.Material,
        g.Section,
        g.Element,
        g.Load,
        g.Constraint,
        g.Analysis,
        g.Control,
        g.Geometry,
        g.Shape,
    )
    kinds = [
        each for name in g.__all__ if inspect.isclass(each := getattr(g, name)) and issubclass(each, bases)
    ]
    for kind in (each for each in kinds if not inspect.isabstract(each)):
        assert known.find(kind.__name__.lower())[0] is kind
        assert "**" not in parameters_of(kind)


def test_constraints_springs_masses_and_records():
    written("0\n0\n0\n0", "record.txt")
    text = """
    version = 1
    ndim = 1
    materials.both = { type = "Parallel", parts = ["one", { type = "Elastic", E = 200 }] }
    materials.one = { type = "Elastic", E = 100 }
    nodes = { a = { at = [0], mass = 1 }, b = { at = [1], mass = 1 }, c = { at = [2], mass = { ux = 1 } } }
    members.spring = { type = "SpringSupport", nodes = "a", ux = "both" }
    constraints.first = { type = "Tie", leader = "a", followers = ["b"] }
    constraints.second.type = "LinearConstraint"
    constraints.second.terms = [[{ node = "c" }, "ux", 1], [{ node = "b" }, "ux", -1]]
    [[analyses]]
    type = "ModalAnalysis"
    [[analyses]]
    type = "TransientAnalysis"
    loads = { type = "GroundMotion.from_file", path = "../record.txt", direction = "ux", dt = 0.001 }
    velocity = { a = { ux = 1 }, b = { ux = 1 }, c = { ux = 1 } }
    """
    Path("models").mkdir()
    results = g.read_model(written(text, "models/chain.toml")).run()
    close(results["Modal"].eigenvalues, [100])
    close(results["Transient"][-1].disp("c", "ux"), math.sin(0.03) / 10, 1e-4)


def test_the_example_models():
    # Wind of 30 at the eaves, and 1.35 * 6 on two rafters.
    state = g.read_model(EXAMPLES / "steel_portal.toml").run()["first order"]
    close((state.reaction("A") + state.reaction("E"))[:2], [-30, 16.2 * math.hypot(7, 1.2)])
    beam = g.read_model(EXAMPLES / "thin_walled_beam.toml")
    s, results = beam.sections["I300"], beam.run()
    critical = math.pi / 6 * math.sqrt(s.E * s.Iy * (s.G * s.J + math.pi**2 * s.E * s.Iw / 36))
    close(results["buckling"].factors[0], critical, 1e-3)
    share = 40 / critical * math.sqrt(1 - s.Iy / s.Iz)
    assert (
        0.002 * share < abs(results["imperfect beam"][9].disp("beam.4", "uy")) < 0.006 * share / (1 - share)
    )
    results = g.read_model(EXAMPLES / "plastic_frame.json").run()
    combined = 6 * 150 / (4 * 70 + 4 * 80)
    close([results["collapse"].factor, results["hinge by hinge"][-1].load_factor], [combined] * 2, 1e-6)


def test_the_model_in_the_docs():
    page = (EXAMPLES.parent / "docs" / "command-line.md").read_text("utf-8")
    (history,) = g.read_model(written(page.split("```toml")[1].split("```")[0])).run().values()
    # Ten layers have 99 % of the rectangle's inertia, and the first step is elastic.
    close(15 * history.load_factor[0], 3 * 200e6 * 0.99 * 0.2 * 0.3**3 / 12 / 27 * 0.01, 1e-4)


def test_classes_and_functions_of_a_plugin(monkeypatch, tmp_path):
    path, plugin = written(PLUGGED), written(PLUGIN, "mine.py")
    close(g.read_model(path, plugins=[plugin]).run()["Static"].disp("2", "ux"), [0.01, 0.04, 0.09])
    with pytest.raises(g.ModelError, match="Unknown type of Material 'doubled'"):
        g.read_model(path)
    Path("mine-1.dist-info").mkdir()
    written("Name: mine\nVersion: 1", "mine-1.dist-info/METADATA")
    written("[greda.plugins]\nmine = mine", "mine-1.dist-info/entry_points.txt")
    monkeypatch.syspath_prepend(tmp_path)
    close(g.read_model(path).run()["Static"][-1].disp("2", "ux"), 0.09)


def test_run_check_and_report(capsys):
    path = written(MODEL)
    assert main(["check", path]) == 0
    assert "3 nodes, 2 elements, 6 free DOFs" in capsys.readouterr().out
    assert [each.name for each in Path().iterdir()] == [path]
    assert main(["run", path]) == 0
    assert f"uy = {TIP:.6g} at node čvor 2" in capsys.readouterr().out
    close(g.load("model.h5", "Linear").disp("čvor 2", "uy"), [TIP])
    assert main(["report", "model.h5", "-o", "again.html"]) == 0
    for report in ("model.html", "again.html"):
        assert f"<td>{TIP:.6g}</td>" in Path(report).read_text("utf-8")
    assert main(["run", path]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert main(["run", path, "--overwrite", "--no-report"]) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run absent.toml", "No such file"),
        ("run .", "Cannot read"),
        ("report model.toml", "not in the HDF5 format"),
        ("run model.toml -o model.toml --overwrite", "cannot be its output"),
        ("run model.toml -o nowhere/out.h5", "Cannot write"),
        ("check model.toml --plugin broken.py", "ZeroDivisionError: division by zero (broken.py, line 1)"),
        ("check model.toml --encoding martian", "Unknown encoding"),
        ("check loose.toml", "mechanism"),
        ("run torn.toml --plugin mine.py", "torn (mine.py, line 11)"),
    ],
)
def test_a_mistake_gives_one_line_and_an_exit_code(arguments, message, capsys):
    files = {"model.toml": MODEL, "broken.py": "1 / 0", "mine.py": PLUGIN}
    files |= {"loose.toml": MODEL.replace('"all"', '"ux"'), "torn.toml": PLUGGED.replace("fx = 1", "fx = 50")}
    for name, text in files.items():
        written(text, name)
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert Path("model.toml").read_text("utf-8") == MODEL


def test_a_run_that_fails_keeps_its_steps_and_says_so_in_the_report(capsys):
    text = PLUGGED.replace('"doubled", E = 50', '"PerfectlyPlastic", E = 50, fy = 5')
    text = text.replace('"Rod"', '"Spring"').replace("law =", "ux =") + "cuts = 0"
    assert main(["run", written(text), "--plugin", written(PLUGIN, "mine.py")]) == 1
    assert "In the analysis 'Static': Step 3" in capsys.readouterr().err
    close(g.load("model.h5").disp("2", "ux"), [0.02, 0.08])
    assert "Incomplete. In the analysis" in Path("model.html").read_text("utf-8")


def test_help_version_and_the_module(capsys):
    for arguments, code, text in [
        (["--help"], 0, "check"),
        (["run", "-h"], 0, "--plugin"),
        ([], 2, "COMMAND"),
    ]:
        with pytest.raises(SystemExit) as caught:
            main(arguments)
        assert caught.value.code == code
        assert text in "".join(capsys.readouterr())
    done = subprocess.run([sys.executable, "-m", "greda", "--version"], capture_output=True, text=True)
    assert done.stdout == f"greda {g.__version__}\n"


@pytest.mark.parametrize(
    ("until", "steps"),
    [('{ node = 2, dof = "ux", disp = 0.04 }', 2), ("{ load_factor = 1 }", 1), ("{ load_factor = -1 }", 3)],
)
def test_until_ends_a_run_before_its_steps(until, steps):
    plugins = [written(PLUGIN, "mine.py")]
    assert len(g.read_model(written(f"{PLUGGED}until = {until}"), plugins=plugins).run()["Static"]) == steps
    with pytest.raises(g.ModelError, match=r"analyses\[1\].until: Give load_factor"):
        g.read_model(written(PLUGGED + "until = { node = 2 }"), plugins=plugins)


GRUMBLING = """
import warnings
import greda as g
from greda.framework.base.warning import warn

def squared(time):
    with warnings.catch_warnings():  # as libraries do; Python then forgets what it has shown
        warnings.simplefilter("ignore", DeprecationWarning)
    warn("Of no model.")
    warnings.warn("The plug-in's own.", g.GredaWarning)
    return time**2
"""


def test_a_run_prints_each_warning_once_and_the_next_run_prints_it_again(capsys):
    plugin = written(PLUGIN + GRUMBLING, "grumbling.py")
    for _ in range(2):
        assert main(["run", written(PLUGGED), "--plugin", plugin, "--no-report", "--overwrite"]) == 0
        lines = capsys.readouterr().err.splitlines()
        assert lines == ["greda: warning: Of no model.", "greda: warning: The plug-in's own."]


def test_a_plug_ins_element_may_have_an_attribute_named_sampling():
    plugin = written(PLUGIN + "Rod.sampling = 'daily'", "sampled.py")
    history = g.read_model(written(PLUGGED), plugins=[plugin]).run()["Static"]
    close(history.disp("2", "ux"), [0.01, 0.04, 0.09])


def test_a_long_value_in_a_file_is_not_quoted():
    text = PLUGGED.replace('"doubled"', str(list(range(500))))
    with pytest.raises(g.ModelError, match="not <list of 500 items>"):
        g.read_model(written(text))

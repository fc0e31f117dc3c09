import os
import pickle
import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import pytest
from models import ROOT, close, line, solve, steel_section
from stored_models import ODD_NAMES, bar, mutations, oddly_named, pushover

import greda as g
from greda.postprocess.storage import journal, results_file

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork and resource limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def assert_same(stored, kept):
    assert len(stored) == len(kept)
    for one, other in zip(stored, kept):
        assert list(one.data) == list(other.data)
        for key, value in other.data.items():
            np.testing.assert_array_equal(one.data[key], value)


def test_a_loaded_history_answers_as_the_one_in_memory(path):
    kept, analysis = g.History(), pushover(geometry=g.Corotational(), divisions=2)
    analysis.keep = {"fibre_stress": ["left"]}
    analysis.run(4, until=kept.append, history=g.ResultsFile(path, flush_seconds=0))
    stored = pickle.loads(pickle.dumps(g.load(path)))
    assert_same(stored, kept)
    for ask in [
        lambda h: h.disp("b", "ux"),
        lambda h: h.reaction("a"),
        lambda h: h.section_forces("girder", [0, 2.5]),
        lambda h: h.deflection("left", 1.0),
        lambda h: h.result("left", "fibre_stress"),
        lambda h: h[1::2].load_factor,
        lambda h: h[-1].extremes("girder", "Mz"),
    ]:
        np.testing.assert_array_equal(ask(stored), ask(kept))
    with h5py.File(path) as file:
        names, layout = list(file["layouts/0/node_names"].asstr()), file["layouts/0"]
        close(
            file["segments/0/data/disp"][:, layout["slots"][names.index("b"), 0]],
            [0.02, 0.04, 0.06, 0.08],
            0.01,
        )


def test_pitfall_26_every_step_is_there_without_a_closing_call(path, tmp_path):
    bar().run(steps=1200, history=g.ResultsFile(path))
    close(g.load(path).disp("tip", "ux"), np.arange(1, 1201) / 1000)
    close(g.load(path).end_forces("bar")[:, 1], np.arange(1, 1201))

    class Failing(g.LoadControl):
        def get_size(self, analysis):
            return 1 / (analysis.steps_done != 699)

    analysis = bar()
    analysis.control = Failing(1)
    with pytest.raises(ZeroDivisionError) as caught:
        analysis.run(steps=1200, history=g.ResultsFile(tmp_path / "failed.h5"))
    for history in (caught.value.history, g.load(tmp_path / "failed.h5")):
        assert len(history.disp("tip", "ux")) == len(history.end_forces("bar")) == 699


def test_the_model_may_change_between_steps(path):
    analysis, file, kept = pushover(), g.ResultsFile(path), g.History()
    analysis.run(2, kept.append, file)
    analysis.domain.add(
        g.Truss((analysis.domain.nodes["a"], analysis.domain.nodes["c"]), steel_section()), "brace"
    )
    analysis.run(2, kept.append, file)
    analysis.domain.remove("brace")
    analysis.run(1, kept.append, file)
    assert_same(g.load(path), kept)
    assert g.load(path)[2:4].section_forces("brace", 0).N[1] == kept[3].section_forces("brace", 0).N


def test_named_runs_and_the_values_of_direct_analyses(path):
    domain, _, _, tip = line(3, steel_section(density=7.85), divisions=8)
    buckling = g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, fx=-1), modes=2)
    modes = g.ModalAnalysis(domain).solve(3)
    g.save(path, {"a/b": buckling, "modes": modes, "static": solve(domain, g.NodalLoad(tip, fy=-10))})
    assert {name: len(run) for name, run in g.load(path).runs.items()} == {"a/b": 2, "modes": 3, "static": 1}
    close(g.load(path, "a/b").values["factors"][0], 5483.1, 1e-4)
    close(g.load(path, "modes").values["periods"], modes.periods)
    close(g.load(path, "static").disp(tip.name, "uy"), [-0.0045])
    with pytest.raises(g.ModelError, match="Did you mean 'modes'"):
        g.load(path, "mode")
    with pytest.raises(g.ModelError, match="cannot replace"):
        g.save(path, g.load(path), overwrite=True)


def test_odd_names_and_text_stay_as_they_are(path):
    state = oddly_named().step()
    more = {f"kept/0/0/{name}": np.array([name, ""]) for name in [*ODD_NAMES, "a", ".", ""]}
    g.save(path, g.State(state.layout, {**state.data, **more, "none": np.zeros((0, 3))}))
    (stored,) = g.load(path)
    assert list(stored.layout.node_names) == ODD_NAMES
    assert stored.data["none"].shape == (0, 3)
    for name in ODD_NAMES:
        assert list(stored.result("=SUM(A1).1", name)) == [name, ""]
    close(stored.section_forces("a/b", 0).Mz, -3)


def test_a_file_is_overwritten_only_when_asked(path):
    bar().run(3, history=g.ResultsFile(path))
    old = g.load(path)
    with pytest.raises(g.FileError, match="exists already"):
        g.ResultsFile(path)
    assert len(g.load(path)) == 3
    bar().run(5, history=g.ResultsFile(path, overwrite=True))
    with pytest.raises(g.FileError, match="has been replaced"):
        old.disp("tip")
    with pytest.raises(g.FileError, match="No such file"):
        g.ResultsFile(path.parent / "nowhere" / "run.h5")
    assert os.listdir(path.parent) == [path.name]


def test_a_restart_resumes_the_file_at_its_checkpoint(path, tmp_path):
    analysis, file = bar(), g.ResultsFile(path)
    analysis.run(3, history=file)
    g.save_checkpoint(tmp_path / "state.h5", analysis)
    analysis.run(2, history=file)
    again = g.load_checkpoint(tmp_path / "state.h5")
    again.run(4, history=g.ResultsFile(path, resume_at=again.steps_done))
    close(g.load(path).load_factor, range(1, 8))
    with pytest.raises(g.ModelError, match="7 steps"):
        g.ResultsFile(path, resume_at=8)


def test_writing_and_reading_hold_constant_memory(path, monkeypatch):
    monkeypatch.setattr(results_file, "_BUFFER_BYTES", 2**19)
    state, file = bar().step(), g.ResultsFile(path)
    tracemalloc.start()
    for step in range(300):
        file.append(g.State(state.layout, {**state.data, "large": np.full(10_000, step * 1.0)}))
    file.flush()
    assert sum(each.data["large"][0] for each in g.load(path)) == 299 * 150
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 4


def test_a_stop_after_any_write_leaves_the_old_steps_or_the_new(path, tmp_path, monkeypatch):
    analysis, file, images = bar(), g.ResultsFile(path), []
    analysis.run(2, history=file)
    put = journal.JournalledFile._put

    def watched(self, offset, content):
        for part in (content[: len(content) // 2], content) if content else ():
            put(self, offset, part)
            images.append(path.read_bytes())

    monkeypatch.setattr(journal.JournalledFile, "_put", watched)
    analysis.run(3, history=file)
    monkeypatch.undo()
    counts = []
    for image in images:
        (copy := tmp_path / "copy.h5").write_bytes(image)
        counts.append(len(history := g.load(copy)))
        close(history.disp("tip", "ux"), np.arange(1, counts[-1] + 1) / 1000)
    assert counts == sorted(counts)
    assert set(counts) == {2, 5}
    copy.write_bytes(images[counts.index(5) + 3])
    analysis.run(1, history=g.ResultsFile(copy, resume_at=5))
    with h5py.File(copy) as repaired:
        close(repaired["segments/0/data/load_factor"], range(1, 6))


KILLED_AT_RANDOM = """
import os, random, signal, sys, time
from models import ROOT
import greda as g
from stored_models import bar
import h5py
bar().step()
chance = random.Random(26)
for number in range(8):
    told, tell = os.pipe()
    if not (child := os.fork()):
        analysis, file = bar(), g.ResultsFile(f"{number}.h5")
        while True:
            analysis.run(3, history=file)
            g.save_checkpoint(f"{number}.checkpoint", analysis, overwrite=True)
            os.write(tell, b".")
    os.close(tell)
    os.read(told, 1)
    time.sleep(chance.uniform(0, 0.06))
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    print(3 + 3 * len(os.read(told, 10**5)))
"""


def run_script(script, folder):
    places = [str(ROOT / "tests" / "support"), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(places)}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@posix
def test_a_killed_run_keeps_its_flushed_steps_and_a_whole_checkpoint(tmp_path):
    for number, flushed in enumerate(map(int, run_script(KILLED_AT_RANDOM, tmp_path))):
        history = g.load(tmp_path / f"{number}.h5")
        assert len(history) >= flushed
        close(history.disp("tip", "ux"), np.arange(1, len(history) + 1) / 1000)
        analysis = g.load_checkpoint(tmp_path / f"{number}.checkpoint")
        assert analysis.steps_done in (flushed, flushed + 3)
        close(analysis.step().disp("tip", "ux"), analysis.steps_done / 1000)
    assert number == 7


@posix
def test_a_full_disk_is_named_and_keeps_what_was_written(path, tmp_path):
    import resource

    analysis, file, checkpoint = bar(), g.ResultsFile(path), tmp_path / "state.h5"
    analysis.run(5, history=file)
    g.save_checkpoint(checkpoint, analysis)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 500, usual[1]))
        with pytest.raises(g.FileError, match=r"disk is full.*keeps the 5 steps"):
            analysis.run(100, history=file)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, usual[1]))
        with pytest.raises(g.FileError, match="disk is full"):
            g.save_checkpoint(checkpoint, analysis, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    close(g.load(path).load_factor, range(1, 6))
    assert g.load_checkpoint(checkpoint).steps_done == 5
    assert sorted(os.listdir(tmp_path)) == ["run.h5", "state.h5"]
    file.flush()
    close(g.load(path).load_factor, range(1, analysis.steps_done + 1))


@pytest.mark.parametrize("is_checkpoint", [False, True])
def test_a_bad_file_is_told_apart(path, is_checkpoint):
    analysis = bar()
    state = analysis.step()
    g.save_checkpoint(path, analysis) if is_checkpoint else g.save(path, state)
    load, other = (g.load_checkpoint, g.load) if is_checkpoint else (g.load, g.load_checkpoint)
    whole = path.read_bytes()

    def refused(message, load=load):
        with pytest.raises(g.FileError, match=message):
            load(path)

    refused(f"Open it with {load.__name__}", other)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] += 1
    refused("newer than this release")
    for size in (0, 5, 30, 200, len(whole) - 1):
        path.write_bytes(whole[:size])
        refused("is truncated")
    path.write_bytes(pickle.dumps(analysis))
    refused("not in the HDF5 format")
    with h5py.File(path, "w") as file:
        file.attrs["format"] = [1, 2]
    refused("another program")
    path.unlink()
    refused("No such file")


def test_a_file_cannot_refer_to_another(path, tmp_path):
    g.save(path, bar().step())
    (outside := tmp_path / "outside").write_bytes(bytes(16))
    for replace in [
        lambda data: data.create_dataset("disp", (1, 2), float, external=[(outside, 0, 16)]),
        lambda data: data.__setitem__("disp", h5py.ExternalLink(outside, "disp")),
        lambda data: data.create_dataset("disp", (1, 10**12), float, chunks=(1, 10)),
    ]:
        with h5py.File(path, "r+") as file:
            del file["segments/0/data/disp"]
            replace(file["segments/0/data"])
        with pytest.raises(g.FileError, match="damaged"):
            g.load(path).disp("tip")


def test_a_mutated_file_gives_its_true_values_or_an_error(path):
    kept = bar().run(3)
    g.save(path, kept)
    refused = 0
    for content in mutations(path.read_bytes(), 60, seed=1):
        path.write_bytes(content)
        try:
            assert_same(g.load(path), kept)
        except g.FileError:
            refused += 1
    assert refused > 20


def test_keep_refuses_at_once_what_is_no_element():
    with pytest.raises(g.ModelError, match="takes elements, members or their names"):
        bar(keep={"a": float("nan")})

"""Machine code on disk saves time, and whatever happens to it costs no more than time."""

import errno
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import greda as g
from greda.framework.kernels import cache, machine_code

PROGRAM = """
import os, sys
import numpy as np
import greda as g
from greda.framework.kernels import machine_code

GAIN = {}

def stress():
    stack = Own.make_stack([Own()], np.zeros(1, int))
    stack.set_trial_strain(np.ones(1))
    return stack.get_stress()[0]

class Own(g.MaterialLaw):
    def respond(self, strain):
        return GAIN * strain, 1.0

compiled, own = [], machine_code.object_code
machine_code.object_code = lambda text: compiled.append(text) or own(text)
print(stress(), len(compiled), "numba" in sys.modules, flush=True)
if "fork" in sys.argv:
    if os.fork():
        sys.exit(os.wait()[1] > 0)
    GAIN += 1
    print(stress())
"""


def start(folder, gain, *arguments):
    if not (script := folder / f"program{gain}.py").exists():
        script.write_text(PROGRAM.format(gain))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "GREDA_COMPILE": "1"}
    return subprocess.Popen(
        [sys.executable, script, *arguments], env=environment, stdout=subprocess.PIPE, text=True
    )


def printed(process):
    text = process.communicate()[0]
    assert process.returncode == 0
    return text.split()


def test_processes_share_a_folder_and_a_second_run_compiles_nothing(tmp_path):
    together = [start(tmp_path, gain) for gain in (2.0, 2.0, 3.0)]
    assert [printed(each)[0] for each in together] == ["2.0", "2.0", "3.0"]
    assert printed(start(tmp_path, 2.0)) == ["2.0", "0", "False"]
    assert [each.suffix for each in tmp_path.glob("cache/greda/*/*/*")] == [".kernel"] * 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_forked_process_compiles(tmp_path):
    assert printed(start(tmp_path, 2.0, "fork")) == ["2.0", "1", "False", "3.0"]


class Parent(g.MaterialLaw):
    def respond(self, strain):
        return scaled(strain), 1.0


class Child(Parent):
    def respond(self, strain):
        return super().respond(strain)


def scaled(strain, *, gain=2.0):
    return gain * strain


@pytest.fixture
def run(tmp_path, monkeypatch):
    """As in a new process: gives the stress of a law at a strain of 1, and the number of compilations."""
    compiled, own = [], machine_code.object_code
    monkeypatch.delenv("GREDA_COMPILE", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(machine_code, "object_code", lambda text: compiled.append(text) or own(text))
    monkeypatch.setattr(cache, "_shelf_of", cache._Shelf)

    def run(law=None):
        law = law or Child()
        compiled.clear()
        stack = type(law).make_stack([law], np.zeros(1, int))
        stack.set_trial_strain(np.ones(1))
        return stack.get_stress()[0], len(compiled)

    return run


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-99], lambda data: data[:-999] + bytes(999)]
)
def test_a_damaged_file_is_compiled_again(run, tmp_path, damage):
    assert [run(), run()] == [(2, 1), (2, 0)]
    (file,) = tmp_path.rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(2, 1), (2, 0)]


def test_a_file_of_another_edition_is_not_used(run, tmp_path, monkeypatch):
    run()
    shutil.copytree(*tmp_path.glob("greda/*"), tmp_path / "greda" / ("0" * 32))
    monkeypatch.setattr(cache, "_edition", lambda: "0" * 32)
    assert run() == (2, 1)


def test_a_change_in_what_a_parent_reaches_is_noticed(run, monkeypatch):
    assert run() == (2, 1)
    monkeypatch.setattr(scaled, "__kwdefaults__", {"gain": 3.0})
    assert run() == (3, 1)
    monkeypatch.setattr(Parent, "respond", Fourfold.respond)
    assert run() == (4, 1)


class Fourfold:
    def respond(self, strain):
        return 4 * strain, 4.0


def test_a_patched_built_in_law_neither_takes_nor_spoils_the_kept_code(run, monkeypatch):
    assert run(g.Bilinear(1.0, 9.0, 0.0)) == (1, 1)
    with monkeypatch.context() as patch:
        patch.setattr(g.Bilinear, "respond", Fourfold.respond)
        assert run(g.Bilinear(1.0, 9.0, 0.0)) == (4, 1)
    assert run(g.Bilinear(1.0, 9.0, 0.0)) == (1, 0)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS], ids=["full", "read-only"])
def test_a_folder_that_takes_no_writing(run, tmp_path, monkeypatch, code):
    """The errors are made here, since permissions do not stop an administrator."""
    run()
    write = Path.write_bytes

    def refuse(path, content=b""):
        if code == errno.ENOSPC and content:
            write(path, content[:99])
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(Path, "write_bytes", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    assert [run(), run(Parent()), run(Parent())] == [(2, 0), (2, 1), (2, 1)]
    assert len(list(tmp_path.glob("greda/*/*/*"))) == 1


def test_a_file_in_the_place_of_the_folder(run, tmp_path):
    (tmp_path / "greda").write_text("")
    assert [run(), run()] == [(2, 1), (2, 1)]


def test_what_has_long_gone_unused_is_deleted(run, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_VARIANTS", 2)
    monkeypatch.setattr(cache, "_MOST_EDITIONS", 2)
    for age, name in enumerate(["notes", "1" * 32, "2" * 32]):
        (tmp_path / "greda" / name).mkdir(parents=True)
        os.utime(tmp_path / "greda" / name, (age, age))
    for gain in (3.0, 4.0, 5.0):
        monkeypatch.setattr(scaled, "__kwdefaults__", {"gain": gain})
        assert run() == (gain, 1)
    assert run() == (5, 0)
    assert len(list(tmp_path.rglob("*.kernel"))) == 2
    assert {each.name for each in tmp_path.glob("greda/*")} == {"notes", "2" * 32, cache._edition()}


@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_compiling_is_announced_once_in_a_terminal(run, monkeypatch, is_terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.delenv("GREDA_PROGRESS", raising=False)
    monkeypatch.setattr(sys, "stderr", stream := Stream())
    monkeypatch.setattr(cache, "_has_told", False)
    monkeypatch.setattr(cache, "_seconds_compiling", cache._PATIENCE)
    run(), run(Parent())
    assert stream.getvalue().count("greda is compiling") == is_terminal

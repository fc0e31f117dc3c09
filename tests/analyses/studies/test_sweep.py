"""Studies give the same results wherever they run."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import greda as g

# An unguarded script, whose classes exist only in its __main__, as those of a notebook do.
SCRIPT = """
import threading
import attrs
import greda as g

print("started")

@attrs.define
class Yielding(g.MaterialLaw):
    fy: float
    plastic: float = g.internal(0.0)

    def respond(self, strain):
        stress = min(strain - self.plastic, self.fy)
        self.plastic = strain - stress
        return stress + HARDENING * strain, (stress < self.fy) + HARDENING

class Prop(g.Element):
    dofs, grounded, u = ("ux",), True, 0.0
    def setTrialDisp(self, u): self.u = u[0]
    def getResidual(self): return [self.u]
    def getTangent(self): return [[1.0]]

HARDENING = 0.25

def push(fy):
    domain = g.Domain(1)
    node = domain.add_node(0)
    domain.add(g.SpringSupport((node,), ux=Yielding(fy)))
    domain.add(Prop((node,)))
    state = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(node, fx=10), g.LoadControl(1.0)).step()
    return round(state.disp(node, "ux"), 9), Yielding(fy)

def check(**where):
    respond = Yielding.respond
    assert g.sweep(push, [1.0, 2.0, 1.0], **where) == [((10 - fy) / 1.25, Yielding(fy)) for fy in (1, 2, 1)]
    assert Yielding.respond is respond

check(workers=1)
check(workers=2)
threading.Thread(target=threading.Event().wait, daemon=True).start()  # rules out a fork
assert g.sweep(push, [2.0]) == [(6.4, Yielding(2.0))]
"""


def test_classes_of_a_script_run_serially_and_in_processes(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    run = subprocess.run([sys.executable, tmp_path / "study.py"], capture_output=True, text=True, timeout=300)
    assert (run.stdout, run.stderr, run.returncode) == ("started\n", "", 0)


def test_a_failed_case_loses_no_other():
    def study(case):
        if case == "crash":
            os._exit(3)
        return (each for each in ()) if case == "stays" else 1 / case

    with pytest.warns(g.GredaWarning, match="3 of 6 cases failed.* case 1: ZeroDivisionError"):
        results = g.sweep(study, [1, 0, 2, "crash", "stays", 4], workers=2)
    assert [results[0], results[2], results[5]] == [1, 0.5, 0.25]
    division, crash, stays = results.failures
    assert (division.index, division.case) == (1, 0)
    assert "1 / case" in division.traceback
    assert "exit code 3" in str(crash.error)
    assert "cannot leave its process" in str(stays.error)


def test_workers_use_one_thread_and_share_no_state():
    seen, before = [], dict(os.environ)

    def threads(case):
        seen.append(case)
        pools = {pool["num_threads"] for pool in threadpool_info()}
        return os.environ["GREDA_THREADS"], pools, len(seen), np.random.random()

    results = g.sweep(threads, range(3), workers=2)
    assert [each[:3] for each in results] == [("1", {1}, 1)] * 3
    assert len({each[3] for each in results}) == 3
    with ThreadPoolExecutor(2) as executor:
        assert g.sweep(threads, [0], executor)[0][:2] == ("1", {1})
    assert dict(os.environ) == before


def test_a_captured_generator_is_warned_of():
    random = np.random.default_rng(0)
    with pytest.warns(g.GredaWarning, match="same numbers"):
        g.sweep(lambda _: random.normal(), [])


def test_an_interrupt_keeps_the_results_so_far():
    def study(case):
        if case == 2:
            raise KeyboardInterrupt
        return case

    with pytest.raises(KeyboardInterrupt) as caught:
        g.sweep(study, range(4), workers=1)
    assert caught.value.results == [0, 1, None, None]


def test_a_users_law_runs_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    script = {"__name__": "a_notebook"}
    exec(SCRIPT[: SCRIPT.index("check(workers=1)")], script)
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        script["check"](executor=client)
        assert len(set(g.sweep(lambda _: os.urandom(8), [0, 0], client))) == 2

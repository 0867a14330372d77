"""Worker processes, executors and a real Dask cluster."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from unittest import mock

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from distributed.comm.tcp import TCP
from scipy.stats import norm
from support import CHAINS, Counted, normals, solved, wait_for

import wavis_plugins as wavis
from wavis_plugins.calls.workers import janitor

X = {"x": wavis.Normal(0, 1)}
SMALL = {"budget": 48, "rng": 1}


@pytest.fixture(autouse=True)
def _own_environment():
    """Dask leaves settings there as it starts a worker, which slow every later process."""
    with mock.patch.dict(os.environ):
        yield


@contextmanager
def cluster_of(count, settings=()):
    """Give a client of a real cluster, without the profiler and the clock that keep an idle one busy."""
    quiet = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}
    with dask.config.set(quiet | dict(settings)):
        with mock.patch.dict(os.environ):
            cluster = LocalCluster(
                n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
            )
        with cluster, Client(cluster, set_as_default=False) as client:
            yield client


@pytest.fixture(scope="module")
def client():
    with cluster_of(2) as client:
        yield client


def unreliable(kinds):
    """g = 2 − x, but with a fifth of the calls going wrong, wherever they lie."""

    def g(x):
        digits = int(abs(x) * 1e6) % 100
        if x == 0 or digits >= 20:
            return 2 - x
        print("solver's last words", flush=True)
        match kinds[digits % len(kinds)]:
            case "raise":
                raise RuntimeError("diverged")
            case "exit":
                os._exit(0)
            case "segfault":
                ctypes.string_at(0)
            case "hang":
                signal.signal(signal.SIGTERM, signal.SIG_IGN)
                time.sleep(1000)
        return float("nan")

    return g


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("raise", "diverged"),
        ("nan", "NaN"),
        ("exit", "status 0"),
        ("segfault", "signal 11"),
        ("hang", "timed out"),
    ],
)
def test_a_bad_call_costs_that_call_alone(kind, words, request):
    if kind == "hang":  # so that a worker which was started in the usual way is killed too
        request.getfixturevalue("unforked_workers")
    arguments = {"n": 15, "m": 15, "rng": 1, **CHAINS}
    result = wavis.run(unreliable([kind]), X, workers=2, timeout=0.5 if kind == "hang" else 60, **arguments)
    expected = wavis.run(unreliable(["nan"]), X, **arguments)
    assert (result.pf, result.calls) == (expected.pf, expected.calls)
    assert [call.x for call in result.failed_calls] == [call.x for call in expected.failed_calls]
    assert all(words in call.message and "last words" in call.message for call in result.failed_calls)
    assert words in str(result)


def test_with_a_fifth_of_the_calls_lost_the_bounds_hold_the_truth():
    kinds = ["raise", "nan"] * 8 + ["exit", "segfault", "exit", "hang"]
    result = wavis.run(unreliable(kinds), X, budget=300, workers=2, timeout=0.5, rng=1)
    assert result.calls.errors > 40
    assert 0.3 * norm.sf(2) < result.pf_bounds[0] < norm.sf(2) < result.pf_bounds[1]
    assert "no-value" in result.warning_codes


@pytest.mark.parametrize(
    "taskkill", [None, "exit 1", "exec /bin/sleep 1000"], ids=["missing", "fails", "hangs"]
)
def test_on_windows_a_hung_worker_is_killed_whatever_becomes_of_taskkill(
    taskkill, write, tmp_path, monkeypatch
):
    if taskkill:
        write("taskkill", f"#!/bin/sh\n{taskkill}\n").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(janitor, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(janitor, "TASKKILL_SECONDS", 0.2)
    hung = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(1000)"])
    try:
        janitor.kill_with_children(hung.pid)
        assert hung.wait(30) == -signal.SIGTERM
    finally:
        hung.kill()


def test_workers_stay_warm_and_leave_nothing(unforked_workers):
    children = psutil.Process().children()
    _, pids = solved(lambda x: os.getpid(), np.zeros((50, 1)), variables=X, workers=2)
    assert len(set(pids)) <= 2
    assert os.getpid() not in pids
    assert set(psutil.Process().children()) <= set(children)


def test_a_worker_that_leaks_is_replaced():
    def g(x, leaked=[]):  # noqa: B006
        leaked.append(b"x" * 5_000_000)
        return len(leaked)

    _, sizes = solved(g, np.zeros((30, 1)), variables=X, workers=1)
    assert 3 < max(sizes) < 20


def test_a_model_that_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(wavis.StudyError, match="cannot be sent"):
        wavis.run(lambda x: lock and x, X, workers=1)


def test_one_seed_gives_one_result_wherever_it_runs(client):
    def g(x1, x2):
        return None if x1 < -3 else {"a": 3 - x1, "b": 3 - x1 * x2}

    expected = wavis.run(g, normals(2), **SMALL)
    assert wavis.run(g, normals(2), workers=2, **SMALL) == expected
    assert wavis.run(g, normals(2), executor=client.get_executor(), **SMALL) == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert wavis.run(g, normals(2), executor=processes, **SMALL) == expected
    counted = Counted(g)
    with ThreadPoolExecutor(1) as threads:
        assert wavis.run(counted, normals(2), executor=threads, **SMALL) == expected
    assert counted.count == expected.calls.total


def test_opensees_gives_one_result_on_threads_and_on_dask(client, unforked_workers):
    expected = wavis.run("truss-23", **SMALL)
    children = set(psutil.Process().children())
    with ThreadPoolExecutor(3) as threads:
        assert wavis.run("truss-23", executor=threads, **SMALL) == expected
    assert set(psutil.Process().children()) <= children
    assert wavis.run("truss-23", executor=client, **SMALL) == expected


def test_killing_a_dask_worker_midway_changes_nothing(client, tmp_path):
    log = tmp_path / "calls"
    log.touch()

    def g(x):
        with log.open("a") as file:
            file.write("x")
        time.sleep(0.01)
        return 2 - x

    victim = next(iter(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as background:
        running = background.submit(wavis.run, g, X, executor=client, **SMALL)
        wait_for(lambda: log.stat().st_size > 20)
        os.kill(victim, signal.SIGKILL)
        assert not running.done()
        assert running.result() == wavis.run(lambda x: 2 - x, X, **SMALL)


def test_the_calls_that_wait_on_a_dying_dask_worker_are_not_failures(tmp_path):
    def g(x):
        with suppress(FileExistsError):
            if x:
                (tmp_path / "killed").touch(exist_ok=False)
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(1000)
        return 2 - x

    # One batch that takes the whole budget, so that no retry can make up for the runner.
    arguments = {"sampler": "monte-carlo", "n": 60, "m": 0, "rng": 1}
    with cluster_of(1, {"distributed.scheduler.allowed-failures": 0}) as own_client:
        result = wavis.run(g, X, executor=own_client, **arguments)
    assert (tmp_path / "killed").exists()
    assert (result.calls.total, result.calls.errors) == (60, 0)


def with_a_large_table():
    table = np.random.default_rng(0).random(250_000)  # 2 MB that cannot be compressed

    def g(x):
        time.sleep(0.02)
        return 2 - x + 0 * table[0]

    return g


@pytest.mark.parametrize("as_executor", [False, True])
def test_a_large_model_goes_to_each_dask_worker_once(as_executor, client, monkeypatch):
    """The scheduler runs in this process, so all that it and the client write to their sockets is counted."""
    sent, write = [], TCP.write

    async def counted(*arguments, **options):
        sent.append(await write(*arguments, **options))
        return sent[-1]

    def tasks_run():
        return np.array(list(client.run(lambda dask_worker: dask_worker.state.executed_count).values()))

    monkeypatch.setattr(TCP, "write", counted)
    before = tasks_run()
    result = wavis.run(
        with_a_large_table(), X, executor=client.get_executor() if as_executor else client, **SMALL
    )
    assert result == wavis.run(lambda x: 2 - x, X, **SMALL)
    assert 2e6 < sum(sent) < 4 * 2e6  # to the scheduler, and from there to at most two workers
    assert (tasks_run() - before > 5).all()


@pytest.mark.parametrize("is_elsewhere", [False, True])
def test_a_large_model_goes_with_the_calls_only_where_its_file_cannot_be_read(is_elsewhere):
    sizes = []

    class Measuring(ThreadPoolExecutor):
        def submit(self, function, job, *others):
            sizes.append(len(pickle.dumps((job, others))))
            if is_elsewhere:
                job.solver_file.unlink(missing_ok=True)
            return super().submit(function, job, *others)

    with Measuring(1) as executor:
        result = wavis.run(with_a_large_table(), X, executor=executor, timeout=60, budget=20, rng=1)
    assert result == wavis.run(lambda x: 2 - x, X, budget=20, rng=1)
    assert (max(sizes) > 2e6) == is_elsewhere


def test_a_study_file_names_its_scheduler(client, cli, write):
    study = f'[model]\nevaluator = "noisy"\n[run]\nscheduler = "{client.scheduler.address}"'
    result = cli("run", write("study.toml", study), "--budget", SMALL["budget"], "--seed", 1, "--json").json
    assert result == wavis.run("noisy", **SMALL).to_dict()


def test_an_executor_that_breaks_stops_the_study():
    threads = ThreadPoolExecutor(1)
    threads.shutdown()
    with pytest.raises(wavis.ModelError, match="executor could not run"):
        wavis.run("noisy", executor=threads)


@pytest.mark.parametrize(
    ("study", "given"), [(wavis.curve, {"over": {"p": [2, 3]}}), (wavis.design, {"vary": {"p": (2, 4)}})]
)
def test_a_curve_and_a_design_give_one_result_on_dask(study, given, client):
    arguments = given | {"target_beta": 2.5, "budget": 40, "rng": 1}
    assert study(lambda x, p: p - x, X, executor=client, **arguments) == study(
        lambda x, p: p - x, X, **arguments
    )

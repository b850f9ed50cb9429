"""The same bits however a run is cut up, and wherever it runs."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

import stress
from stress.engine.execution import workers
from stress.engine.execution.program import program
from stress.engine.execution.workers import Cores
from stress.engine.solver import stop_if_interrupted
from support import ROOT, STARTER, command, same_bits


@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
@pytest.mark.parametrize("summary", [False, True])
def test_chunks_and_threads_change_nothing(sampling, summary):
    river = stress.load(STARTER).with_values({"run.sampling": sampling, "residence_time.per": "tank"})
    first, *others = (
        stress.run(river, realisations=7001, summary=summary, chunk_size=chunk_size, workers=workers)
        for chunk_size, workers in [(None, 1), (7, 3), (3000, 2)]
    )
    assert all(same_bits(first, other) for other in others)


def test_a_longer_run_begins_with_the_shorter_one():
    short, long = (stress.run(STARTER, realisations=count)["concentration"] for count in (45, 1000))
    assert short.equals(long[..., :45])


@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
def test_one_realisation_runs_alone(sampling, tmp_path):
    whole = stress.run(stress.load(STARTER).with_values({"run.sampling": sampling}), realisations=100)
    alone = stress.run(whole, only=77, output=tmp_path / "one.nc")
    assert alone["concentration"].equals(whole["concentration"].sel(realisation=[77]))
    assert stress.run(alone).equals(alone)
    assert stress.run(stress.load(alone)).equals(whole)


def test_tasks_never_run_far_ahead_of_a_slow_one():
    started, seen = [], []

    def task(start, _):
        started.append(start)
        time.sleep(0.1 * (start == 0))

    Cores(2).run(task, range(2000), 1, lambda start, *_: seen.append((start, len(started))))
    assert [start for start, _ in seen] == list(range(2000))
    assert max(ahead - start for start, ahead in seen) <= 5


@pytest.mark.parametrize("summary", [False, True])
def test_a_cluster_gives_the_same_bits(client, summary):
    options = {"realisations": 9000, "summary": summary}
    assert same_bits(stress.run(STARTER, client=client, chunk_size=1000, **options), stress.run(STARTER, **options))


def test_the_command_reaches_a_scheduler(client, tmp_path):
    assert command("run", STARTER, "--scheduler", client.scheduler.address, "-o", tmp_path / "far.nc").returncode == 0
    with stress.open(tmp_path / "far.nc") as stored:
        assert same_bits(stored, stress.run(STARTER))


def test_a_worker_killed_mid_run_changes_nothing(client, tmp_path):
    victim = next(iter(client.run(os.getpid).values()))

    def kill_once_under_way():
        while not (tmp_path / "river.nc.partial" / "checkpoint").exists() and not finished.wait(0.002):
            pass
        if not finished.is_set():
            os.kill(victim, signal.SIGKILL)

    finished, killer = threading.Event(), threading.Thread(target=kill_once_under_way)
    killer.start()
    try:
        result = stress.run(STARTER, realisations=40_000, chunk_size=256, client=client, output=tmp_path / "river.nc")
    finally:
        finished.set()
        killer.join()
    assert not psutil.pid_exists(victim)
    assert same_bits(result, stress.run(STARTER, realisations=40_000))


def test_a_failure_stops_the_tasks_under_way():
    def task(start, _):
        time.sleep(0.05)
        if start == 0:
            raise stress.RunError("the first fails")
        for _ in range(1000):
            stop_if_interrupted()
            time.sleep(0.01)
        finished.append(start)

    finished = []
    with pytest.raises(stress.RunError, match="the first fails"):
        Cores(2).run(task, range(4), 1, print)
    assert not finished


@pytest.mark.parametrize("changed", ["stress/engine/steady/steady_solver.py", "stress_kernels/processes/kinetics.py"])
def test_workers_and_resumed_runs_must_have_the_same_engine_and_kernels(tmp_path, changed):
    def copied():
        code = "from stress.engine.execution.program import program; print(program())"
        return subprocess.run(
            [sys.executable, "-Bc", code], cwd=tmp_path, capture_output=True, text=True
        ).stdout.strip()

    for package in (ROOT / "stress", ROOT / "kernels" / "stress_kernels"):
        shutil.copytree(package, tmp_path / package.name)
    assert copied() == program()
    with (tmp_path / changed).open("a") as file:
        file.write("CHANGED = True\n")
    with pytest.raises(stress.RunError, match="Install the same on both"):
        workers._realise(copied() or program(), None, 0, 1)

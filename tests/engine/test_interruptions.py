"""Ctrl-C, kill -9 and a full disk harm nothing, and --resume finishes the work."""

import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import stress
from stress.engine.ensemble import Ensemble
from support import COMMAND, STARTER, same_bits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and resource limits")
RIVER = {"reach.lower.tanks": 4000}
COUNT = 40_000


def start(output, *flags):
    """A run that has just saved its first checkpoint, beside an earlier result."""
    output.write_text("an earlier result")
    line = [
        *COMMAND,
        "run",
        STARTER,
        "-o",
        output,
        "-n",
        COUNT,
        "--set",
        "reach.lower.tanks=4000",
        "--workers",
        1,
        *flags,
    ]
    process = subprocess.Popen(
        [*map(str, line), "--chunk-size", "2048"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not checkpoint(output).exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    return process


def checkpoint(output):
    return output.with_name(f"{output.name}.partial") / "checkpoint"


def fill_the_disk(process):
    psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (100, 100))


@pytest.fixture
def starts(monkeypatch):
    """The first realisation of each batch that this process computes."""
    seen, simulate = [], Ensemble.simulate
    monkeypatch.setattr(
        Ensemble, "simulate", lambda self, start, count: seen.append(start) or simulate(self, start, count)
    )
    return seen


@pytest.mark.parametrize(
    ("interrupt", "code", "message", "summary"),
    [
        (lambda process: process.send_signal(signal.SIGINT), 130, "--resume", False),
        (subprocess.Popen.kill, -9, "", False),
        (subprocess.Popen.kill, -9, "", True),
        (fill_the_disk, 1, "writing failed", False),
    ],
    ids=["ctrl-c", "kill", "kill-summary", "full-disk"],
)
def test_an_interrupted_run_resumes_to_the_same_bits(tmp_path, starts, interrupt, code, message, summary):
    output, river = tmp_path / "river.nc", stress.load(STARTER).with_values(RIVER)
    options = {"realisations": COUNT, "summary": summary}
    process = start(output, *["--summary"] * summary)
    interrupt(process)
    errors = process.communicate()[1]
    assert process.returncode == code, errors
    assert message in errors
    assert "Traceback" not in errors
    assert output.read_text() == "an earlier result"

    with pytest.raises(stress.InputError, match="the model changed"):
        stress.run(river.with_values({"rates.ammonia_oxidation": 0.61}), output=output, resume=True, **options)
    with pytest.raises(stress.InputError, match="the seed changed"):
        stress.run(river, output=output, resume=True, seed=2, **options)
    with np.load(checkpoint(output)) as saved:
        done = int(saved["done"])
    resumed = stress.run(river, output=output, resume=True, **options)
    assert 0 < done == min(starts)
    assert list(tmp_path.iterdir()) == [output]
    assert same_bits(resumed, stress.run(river, **options))


def test_two_runs_cannot_share_an_output(tmp_path):
    process = start(tmp_path / "river.nc")
    process.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(stress.InputError, match="another run is writing"):
            stress.run(STARTER, output=tmp_path / "river.nc")
    finally:
        process.kill()
        process.communicate()


def test_resume_keeps_a_fresh_seed_and_redoes_nothing_finished(tmp_path, monkeypatch, starts):
    document = stress.load(STARTER).to_dict() | {"run": {"realisations": 640}}
    river, options = stress.Model.from_dict(document), {"output": tmp_path / "river.nc", "chunk_size": 64, "workers": 1}
    simulate = Ensemble.simulate

    def interrupted(self, start, count):
        if start == 576:
            raise KeyboardInterrupt
        return simulate(self, start, count)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Ensemble, "simulate", interrupted)
        stress.run(river, **options)
    resumed = stress.run(river, resume=True, **options)
    assert same_bits(resumed, stress.run(river, seed=resumed.attrs["seed"]))
    starts.clear()
    assert same_bits(resumed, stress.run(river, resume=True, **options))
    assert not starts

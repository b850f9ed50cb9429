"""Work that is shared with a second process."""

import os
import time
from functools import partial

import pytest

import stress
from stress.cli.second_core import SecondCore
from stress.report.page import write_page
from support import STARTER


@pytest.fixture
def second(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    with SecondCore("stress.report.page") as core:
        yield core


def once_there(path):
    """Holds this process back until the other has got that far."""
    for _ in range(6000):
        if path.exists():
            return "waited"
        time.sleep(0.02)
    raise TimeoutError


def test_a_page_made_in_the_other_process_is_the_same(second, tmp_path):
    def all_elsewhere(jobs):
        _, _, maker, *made = second.share([partial(once_there, done), done.touch, os.getpid, *jobs])
        assert maker != os.getpid()
        return made

    done, result = tmp_path / "done", stress.run(STARTER, realisations=100)
    shared = write_page(result, tmp_path / "shared.html", None, 0.95, all_elsewhere)
    assert shared.read_bytes() == stress.write_report(result, tmp_path / "alone.html").read_bytes()


def test_a_job_that_fails_there_raises_its_error_here(second, tmp_path, capfd):
    done = tmp_path / "done"
    with pytest.raises(ValueError, match="not a number"):
        second.share([partial(once_there, done), partial(int, "not a number"), done.touch, os.getpid])
    assert not capfd.readouterr().err


def test_the_work_is_finished_here_if_the_other_process_dies(second):
    second._other.kill()
    assert second.share([os.getpid] * 3) == [os.getpid()] * 3

"""Timing, and figures set beside their targets."""

import contextlib
import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import psutil

CONFIGS = Path(__file__).parent.parent / "configs"
MISSES: list[str] = []


def best_times(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least seconds for each call. They take turns, so that a busy moment cannot favour one."""
    times = [[_seconds(call) for call in calls] for _ in range(repeats + 1)]
    return [min(each) for each in zip(*times, strict=True)]


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def command(*arguments: object, **environment: str) -> tuple[float, float]:
    """The seconds and peak megabytes of a stress-wq command."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "stress", *map(str, arguments)]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment)
    # The system's own figure for the peak would start from this process's, so it is watched instead.
    watched, peak = psutil.Process(process.pid), 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, watched.memory_info().rss)
        time.sleep(0.005)
    if process.returncode:
        raise RuntimeError(f"{line} failed")
    return time.perf_counter() - start, peak / 1e6


def show(name: str, value: float, *, least: float | None = None, most: float | None = None) -> None:
    missed = (least is not None and value < least) or (most is not None and value > most)
    target = f"at least {least:g}" if least is not None else f"at most {most:g}" if most is not None else ""
    print(f"  {name:<68}{value:>10.3g}  {target}{'  MISSED' if missed else ''}".rstrip(), flush=True)
    if missed:
        MISSES.append(name)


def show_growth(name: str, small: Callable[[], object], large: Callable[[], object], repeats: int = 1) -> None:
    """Time and memory for ten times the work, which must grow no faster than it."""
    before, after = best_times(small, large, repeats=repeats)
    show(name, after / before, most=11)
    show("  peak memory", _peak_bytes(large) / _peak_bytes(small), most=11)


def _peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

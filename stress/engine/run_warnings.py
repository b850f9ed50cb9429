"""The warnings that both solvers give."""

from collections.abc import Iterator
from typing import SupportsInt

from stress.engine.solver import Totals
from stress.errors import listed
from stress.model.description import Description


def among(realisations: SupportsInt, count: int) -> str:
    return f"{int(realisations):,} of {count:,} realisations" if count > 1 else "this run"


def shared_warnings(river: Description, totals: Totals, count: int) -> Iterator[str]:
    if totals.get("frozen"):
        yield f"The water would freeze in {among(totals['frozen'], count)}. Ice is not modelled, so it is held at 0 C."
    shortfalls = zip(river.withdrawals, totals["short_realisations"].tolist(), strict=True)
    short = [
        f"{withdrawal.name} in {among(realisations, count)}" for withdrawal, realisations in shortfalls if realisations
    ]
    if short:
        yield f"A withdrawal fell short, and took only what was above its hands-off flow: {listed(short, 5)}."

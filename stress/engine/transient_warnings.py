"""What a transient run found that its reader should know."""

from collections.abc import Iterator

import xarray as xr

from stress.engine.run_warnings import among, shared_warnings
from stress.engine.solver import Totals
from stress.engine.transient.transient_solver import WORST_CLOSURE
from stress.model.description import Description


def transient_warnings(river: Description, _: xr.Dataset, totals: Totals, count: int) -> Iterator[str]:
    if totals["anoxic_anywhere"]:
        yield f"The river turns anoxic (has no oxygen) in {among(totals['anoxic_anywhere'], count)}."
    yield from shared_warnings(river, totals, count)
    if totals["unsettled"]:
        yield f"The start had not become steady in {among(totals['unsettled'], count)}; state it under [initial]."
    if totals["unbalanced"]:
        yield f"A budget is out by over {WORST_CLOSURE:g} in {among(totals['unbalanced'], count)}."

"""The samples of a model's stations, from its own monitoring record."""

from collections.abc import Collection

import pandas as pd

from stress.model.description import Description
from stress.readers.cells import ABOVE, BELOW

NO_TEST = (
    "The observations are the stations' own samples, from the record that the model's inputs are drawn from. "
    "So this is not an independent test; for one, give samples from other years."
)


def own_samples(river: Description, names: Collection[str], notes: list[str]) -> pd.DataFrame | None:
    """Of these constituents, as `read_observations` gives them. None if there are none."""
    frames, record = [], river.record
    for station in river.stations:
        for name, series in record.at(station.site).items() if record else ():
            if name not in names:
                continue
            if off_scale := int((series.sides == ABOVE).sum()):
                notes.append(f"{name} at {station.name}: left out {off_scale:,} known only to be above a limit.")
            columns = {"reach": station.reach, "at": float(station.at), "constituent": name, "value": series.values}
            dated = {"censored": series.sides == BELOW, "date": series.days.astype("datetime64[s]")}
            frames.append(pd.DataFrame(columns | dated)[series.sides != ABOVE])
    return pd.concat(frames, ignore_index=True) if any(map(len, frames)) else None

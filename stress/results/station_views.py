"""A steady result has values both by reach and by station. These look at it by station, or at both together."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.errors import InputError

PREFIX = "station_"


def has_both_places(labels: xr.Dataset) -> bool:
    return "station_applies" in labels and "reach" in labels.variables


def by_station(result: xr.Dataset) -> xr.Dataset:
    """With the stations' variables under the names of the reaches', which are dropped."""
    own = result.drop_dims([dim for dim in ("reach", "tank") if dim in result.dims])
    names = {name: str(name).replace(PREFIX, "") for name in own.data_vars if PREFIX in str(name)}
    names |= {name: "deterministic" for name, new in names.items() if new == "deterministic_concentration"}
    renamed = own.drop_vars("failing_realisations", errors="ignore").rename_vars(names)
    renamed.encoding = result.encoding
    return renamed


def names_stations(labels: xr.Dataset) -> NDArray[np.bool_]:
    """For each standard of a steady result, whether it is judged at stations in place of the reaches' worst tanks."""
    if "standard_place" not in labels:
        return np.zeros(labels["limit"].size, bool)
    return np.asarray(labels["standard_place"].values == "station")


def stations_judging(labels: xr.Dataset) -> dict[tuple[int, int], list[int]]:
    """By the numbers of a reach and such a standard, those of its stations there."""
    found: dict[tuple[int, int], list[int]] = {}
    if "reach" not in labels.dims or not (named := names_stations(labels) & labels["applies"].values.any(axis=0)).any():
        return found
    if not has_both_places(labels):
        raise InputError("A standard is judged at stations, which this selection has dropped. Give the whole result.")
    reaches = labels.indexes["reach"].get_indexer(labels["station_reach"].values).tolist()
    for station, standard in np.argwhere((labels["station_applies"].values != 0) & named).tolist():
        if reaches[station] >= 0:
            found.setdefault((reaches[station], standard), []).append(station)
    return found


class Checkpoints(NamedTuple):
    """Every place at which a standard can be judged: any reaches, and then any stations."""

    labels: xr.Dataset  # with `applies` over (checkpoint, standard)
    binds: NDArray[np.bool_]  # where the model's verdict rests on it. A reach's standard is only shown at a station
    kinds: NDArray[np.str_]
    names: NDArray[np.object_]
    reaches: NDArray[np.object_]

    @classmethod
    def of(cls, labels: xr.Dataset) -> "Checkpoints":
        place = str(labels["applies"].dims[0])
        binds = applies = labels["applies"].values != 0
        places = [place, "station"] if has_both_places(labels) else [place]
        if has_both_places(labels):
            named, at_stations = names_stations(labels), labels["station_applies"].values != 0
            applies, binds = (np.vstack([applies & ~named, each]) for each in (at_stations, at_stations & named))
        coordinates = {name: each.variable for name, each in labels.coords.items() if each.dims == ("standard",)}
        return cls(
            xr.Dataset({"applies": (("checkpoint", "standard"), applies.astype("i1"))}, coordinates),
            binds,
            np.repeat(places, [labels.sizes[each] for each in places]),
            np.concatenate([labels[each].values for each in places]),
            np.concatenate([labels["reach" if each == "reach" else "station_reach"].values for each in places]),
        )

    def words(self, row: int, name: str = "") -> str:
        return f"{'in' if self.kinds[row] == 'reach' else 'at'} {self.kinds[row]} {name or self.names[row]}"

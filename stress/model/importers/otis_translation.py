"""An OTIS deck in the words of a model file."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stress.errors import InputError, listed
from stress.model.schema.river import MODEL_FORMAT
from stress.readers.otis import LINEAR_CONCENTRATION, MOST_SEGMENTS, STEP_FLUX, Array, Deck, SteadyFlow, UnsteadyFlow

HOUR = 3600.0
MOST_PROFILE_STATIONS = 5000
MOST_FLOW_VALUES = 2_000_000
# Parts two values that a deck gives at one time. Far below any step, and far above rounding.
_INSTANT = 1e-3
# A boundary holds the concentration of its water, so it needs some.
_LEAST_FLOW = 1e-12
# Enough to keep the mass of a pulse within about 0.2 %.
_CELLS_A_PULSE, _STEPS_A_PULSE = 1.3, 10
_MOST_CELL_STEPS = 1e9


@dataclass(frozen=True)
class Stretch:
    """A reach of the deck, or the part of one that has a single lateral inflow."""

    name: str
    reach: int
    start: float  # as the deck counts distance
    length: float
    segments: int

    @property
    def end(self) -> float:
        return self.start + self.length

    @property
    def centres(self) -> Array:
        return self.start + (np.arange(self.segments) + 0.5) * self.length / self.segments


class Translation:
    """`document` is the model. `losses` names all that differs from the deck, and `guide` says how to match the two."""

    def __init__(self, deck: Deck) -> None:
        self.deck, self.losses = deck, list[str]()
        self.solutes = [f"solute{number + 1}" for number in range(deck.boundary.values.shape[1])]
        self.stretches = _stretches(deck)
        clock, flow = deck.clock, deck.flow
        duration, step = (1.0, 1.0) if clock.is_steady else (clock.span, clock.steps_a_row * clock.step)
        water = self._steady_water(flow) if isinstance(flow, SteadyFlow) else self._unsteady_water(flow)
        document = {
            "format": MODEL_FORMAT,
            "title": deck.title,
            "run": {"realisations": 1},
            "time": {"duration": f"{duration:.12g} h", "output_step": f"{step:.12g} h"},
            "output": {"storage": True} if deck.prints_storage or deck.sorption is not None else {},
            "substance": {name: {} for name in self.solutes},
            "reach": [self._reach(stretch) for stretch in self.stretches],
            **water,
            "station": self._stations(),
        }
        self.document: dict[str, Any] = {key: part for key, part in document.items() if part}
        self.remarks = {"run.realisations": "Nothing is random yet. Raise this once an input is a distribution."}
        self._fit_grid(duration * HOUR, step * HOUR)
        if deck.downstream_flux:
            self.losses.append(
                f"DSBOUND = {deck.downstream_flux:g} is not carried over: nothing disperses through the river's end."
            )

    @property
    def guide(self) -> list[str]:
        clock = self.deck.clock
        lines = [
            "Lengths are taken as metres and concentrations as mg/L. Any other consistent units give the same "
            "concentrations, so long as what you add is in them too.",
            "OTIS knows no depth, so each reach has 1 m. Give the true one before adding oxygen, a bed release, a "
            "transfer velocity or a dispersion formula.",
            "The substances are OTIS's solutes, in order. The stations are its print locations, in order"
            + (", and then the rows of its steady output." if clock.is_steady else "."),
        ]
        if clock.is_steady:
            return [*lines, "The deck is a steady state. The run starts from that state and holds it for an hour."]
        lines.append(
            f"Time 0 is TSTART, and the output times are OTIS's rows: its hour = {clock.start:g} + time / 3600."
        )
        if self.deck.boundary.kind != LINEAR_CONCENTRATION:
            lines.append(
                "The boundary changes when the deck says. OTIS is late by half its step; to copy that, add "
                f"delay = {clock.step * HOUR / 2:.6g} to the series."
            )
        return lines

    def _velocities(self) -> Array:
        """The greatest in each stretch, and never 0."""
        flow = self.deck.flow
        if isinstance(flow, SteadyFlow):
            gains = (flow.inflow - flow.outflow) * [each.length for each in self.stretches]
            found = (flow.upstream + gains.cumsum() - np.minimum(gains, 0)) / flow.area
        else:
            fastest = (flow.flow / flow.area).max(axis=0)
            found = np.array([np.interp(each.centres, flow.locations, fastest).max() for each in self.stretches])
        return np.maximum(found, _LEAST_FLOW)

    def _fit_grid(self, duration: float, output_step: float) -> None:
        """The deck's segments and the solver's own step are kept, unless they are known to be too coarse."""
        deck, velocities = self.deck, self._velocities()
        sizes = np.array([each.length / each.segments for each in self.stretches])
        dispersions = np.array([deck.reaches[each.reach].dispersion for each in self.stretches])
        if coarse := [self.stretches[each].name for each in np.flatnonzero(velocities * sizes > 2 * dispersions)]:
            self.losses.append(
                f"The segments of {listed(coarse, 5)} are longer than 2 DISP / velocity, at which OTIS's scheme "
                "can oscillate, so the answers may differ. Raise tanks until this one stops changing."
            )
        if deck.clock.is_steady:
            return
        passage = min(float((sizes / velocities).min()), output_step)
        if isinstance(deck.flow, UnsteadyFlow):
            step = min(passage, max(deck.clock.step * HOUR, passage / 8), deck.flow.step * HOUR / 4)
            self._set_step(step, "The deck's flow changes in jumps, and each is spread over one step.")
        width = _pulse_width(*self._boundary_rows(), duration, deck.boundary.kind == LINEAR_CONCENTRATION)
        if dispersions[0] and math.isfinite(width):
            extent = max(velocities[0] * width, math.sqrt(dispersions[0] * width))
            self._resolve_pulse(width, math.ceil(_CELLS_A_PULSE * sizes[0] / extent), passage, duration)

    def _resolve_pulse(self, width: float, parts: int, passage: float, duration: float) -> None:
        """A held boundary disperses a pulse in and then partly out again, and a coarse grid keeps too much of it."""
        if parts == 1 and width / _STEPS_A_PULSE >= passage:
            return
        first, step = self.document["reach"][0], min(width / _STEPS_A_PULSE, self.deck.clock.step * HOUR)
        cells = sum(each.segments for each in self.stretches) + (parts - 1) * first["tanks"]
        pulse = f"The boundary's pulse lasts only about {width:.3g} s"
        if cells > MOST_SEGMENTS or cells * duration / min(step, passage / parts) > _MOST_CELL_STEPS:
            cure = f"{parts * first['tanks']:,} tanks in {first['name']} and time.step = {step:.3g}"
            self.losses.append(f"{pulse}, and may be some per cent out. A much slower run would resolve it: {cure}.")
            return
        if parts > 1:
            self.remarks[f"reach.{first['name']}.tanks"] = f"{pulse}, so each segment here is cut into {parts}."
            first["tanks"] *= parts
        self._set_step(step, f"{pulse}, and this step resolves it.")

    def _set_step(self, step: float, reason: str) -> None:
        if step < self.document["time"].get("step", math.inf):
            self.document["time"]["step"], self.remarks["time.step"] = float(f"{step:.4g}"), reason

    def _not_negative(self, values: ArrayLike, name: str) -> Array:
        numbers = np.asarray(values, float)
        if (numbers < 0).any():
            self.losses.append(f"{name} is negative ({numbers.min():g}), which a model cannot be; 0 is used there.")
        return np.maximum(numbers, 0.0)

    def _reach(self, stretch: Stretch) -> dict[str, Any]:
        deck, reach = self.deck, self.deck.reaches[stretch.reach]
        entry: dict[str, Any] = {"name": stretch.name, "length": _tidy(stretch.length), "tanks": stretch.segments}
        if isinstance(deck.flow, SteadyFlow):
            entry["area"] = float(deck.flow.area[stretch.reach])
        entry |= {"depth": 1.0, "dispersion": reach.dispersion}
        entry["storage"] = {"area": reach.storage_area, "exchange": _per_second(reach.exchange)}
        for number, name in enumerate(self.solutes):
            rates: dict[str, Any] = {}
            where = f"of solute {number + 1} in reach {stretch.reach + 1}"
            if deck.decay is not None:
                decay = self._not_negative(deck.decay[number, stretch.reach], f"LAMBDA or LAMBDA2 {where}")
                rates |= {"decay": _per_second(decay[0]), "storage_decay": _per_second(decay[1])}
            if deck.sorption is not None:
                values = self._not_negative(deck.sorption[number, stretch.reach], f"CSBACK {where}")
                rate, storage_rate, sorbent, partition, background = values.tolist()
                rates |= {"sorption_rate": _per_second(rate), "sorbent": sorbent, "partition": partition}
                rates |= {"storage_sorption_rate": _per_second(storage_rate), "storage_background": background}
            if rates:
                entry.setdefault("substance", {})[name] = rates
        return entry

    def _steady_water(self, flow: SteadyFlow) -> dict[str, Any]:
        inflows, withdrawals = [self._upstream(np.zeros(1), np.array([flow.upstream]))], []
        for stretch in self.stretches:
            gain, loss = flow.inflow[stretch.reach], flow.outflow[stretch.reach]
            if gain < 0:
                self.losses.append(f"QLATIN is negative in {stretch.name}; it is an outflow here, and has no CLATIN.")
                gain, loss = 0.0, loss - gain
            if gain:
                quality = flow.quality[stretch.reach, :, None]
                inflows.append(self._lateral(stretch, np.zeros(1), np.array([gain * stretch.length]), quality))
            if loss:
                place = {"name": f"outflow_{stretch.name}", "reach": stretch.name, "diffuse": True}
                withdrawals.append(place | {"flow": _tidy(loss * stretch.length)})
        return {"inflow": inflows, "withdrawal": withdrawals}

    def _unsteady_water(self, flow: UnsteadyFlow) -> dict[str, Any]:
        deck, times = self.deck, np.arange(len(flow.flow)) * flow.step * HOUR
        count = len(times) * (len(self.stretches) * (5 + len(self.solutes)) + 2 * len(flow.locations))
        if count > MOST_FLOW_VALUES:
            found = f"its flows make {count:,} values over all the reaches; the limit is {MOST_FLOW_VALUES:,}"
            raise InputError(f"{deck.files[2]}: {found}. Use a longer QSTEP or a shorter run.")
        inflows, gauges = [self._upstream(times, flow.flow[:, 0])], []
        lateral = self._not_negative(flow.inflow[:, 1:], "QLATIN")
        for stretch in self.stretches:
            edges = np.clip([*flow.locations[:-1], np.inf], stretch.start, stretch.end)
            gains = lateral * np.diff(edges)
            if gains.any():
                total = gains.sum(axis=1)
                quality = np.einsum("bl,bsl->sb", gains, flow.quality[:, :, 1:]) / np.where(total > 0, total, 1)
                inflows.append(self._lateral(stretch, times, total, quality))
            for at in np.unique([_tidy(edge - stretch.start, stretch.length) for edge in edges]).tolist():
                weights = [np.interp(stretch.start + at, flow.locations, row) for row in np.eye(len(flow.locations))]
                readings = {key: _series(times, getattr(flow, key) @ weights) for key in ("flow", "area")}
                gauges.append({"reach": stretch.name, "at": min(at, _tidy(stretch.length)), **readings})
        if deck.clock.is_steady:
            self.losses.append("The flow is unsteady and TSTEP is 0, so only the first block of flows is used.")
        elif deck.sorption is not None and deck.sorption[..., 0].any() and np.ptp(flow.area, axis=0).any():
            self.losses.append(
                "In OTIS the mass of sediment follows the channel's area, which makes and destroys sorbed solute. "
                "Here it stays as it is at the start."
            )
        return {"inflow": inflows, "gauge": gauges}

    def _lateral(self, stretch: Stretch, times: Array, flow: Array, quality: Array) -> dict[str, Any]:
        entry = {
            "name": f"lateral_{stretch.name}",
            "reach": stretch.name,
            "diffuse": True,
            "flow": _series(times, flow),
        }
        quality = self._not_negative(quality, f"CLATIN in {stretch.name}")
        return entry | {name: _series(times, values) for name, values in zip(self.solutes, quality, strict=True)}

    def _upstream(self, flow_times: Array, flow: Array) -> dict[str, Any]:
        boundary = self.deck.boundary
        times, values = self._boundary_rows()
        if boundary.kind == STEP_FLUX:
            if not flow.all():
                raise InputError(f"{self.deck.files[2]}: the upstream Q is 0, and IBOUND 2 divides a flux by it.")
            merged = np.union1d(times.round(6), flow_times.round(6))
            fluxes = values[np.searchsorted(times.round(6), merged, "right") - 1]
            times, values = merged, fluxes / flow[np.searchsorted(flow_times.round(6), merged, "right") - 1, None]
        entry = {"name": "upstream", "reach": self.stretches[0].name, "boundary": "concentration"}
        is_linear = boundary.kind == LINEAR_CONCENTRATION
        quality = {name: _series(times, each, is_linear) for name, each in zip(self.solutes, values.T, strict=True)}
        return entry | {"flow": _series(flow_times, np.maximum(flow, _LEAST_FLOW))} | quality

    def _boundary_rows(self) -> tuple[Array, Array]:
        """Rising times from 0. The river starts steady under the first row, whatever its time."""
        clock, (kind, hours, values) = self.deck.clock, self.deck.boundary
        values, times = self._not_negative(values, "USBC"), (hours - clock.start) * HOUR
        if clock.is_steady:
            return np.zeros(1), values[:1]
        if kind == LINEAR_CONCENTRATION:
            at_start, later = [np.interp(0, times, each) for each in values.T], times > 0
            times = np.array([0, *[0] * bool(times[0] <= 0), *times[later]])
            values = np.array([values[0], *[at_start] * (len(times) - later.sum() - 1), *values[later]])
            needed = np.append(True, (np.diff(times) > 0) | np.diff(values, axis=0).any(axis=1))
            times, values = times[needed], values[needed]
        else:
            self._note_changes_between_steps(hours[1:][np.diff(values, axis=0).any(axis=1)])
            times = np.append(0, np.maximum(times[1:], 0))
            lasts = np.append(True, np.diff(times[1:], append=np.inf) > 0)
            times, values = times[lasts], values[lasts]
        nudges = np.arange(len(times)) * _INSTANT
        return np.maximum.accumulate(times - nudges) + nudges, values

    def _note_changes_between_steps(self, hours: Array) -> None:
        clock = self.deck.clock
        steps = (hours - clock.start) / clock.step
        if (between := hours[(np.abs(steps - steps.round()) > 1e-3) & (steps > 0) & (hours < clock.final)]).size:
            found = f"USTIME {listed((f'{hour:g}' for hour in between), 3)} falls between two of OTIS's steps"
            self.losses.append(f"{found}. OTIS moves such a change earlier; here it is when the deck says.")

    def _stations(self) -> list[dict[str, Any]]:
        deck, centres = self.deck, np.concatenate([stretch.centres for stretch in self.stretches])
        slack, places = 1e-9 * self.stretches[-1].length, []
        for location in deck.print_locations:
            upstream = centres[max(int(np.searchsorted(centres, location + slack)) - 1, 0)]
            places.append((location, max(location, centres[0]) if deck.interpolates else upstream))
            if location < deck.origin:
                self.losses.append(
                    f"PRTLOC {location:g} is above XSTART, so it is put in the first segment, as in OTIS."
                )
        if deck.clock.is_steady:
            stride = -(-len(centres) // MOST_PROFILE_STATIONS)
            places += [(centre, centre) for centre in centres[::stride].tolist()]
            if stride > 1:
                self.losses.append(
                    f"Only one segment in {stride} has a station, of the {len(centres):,} that OTIS prints."
                )
        ends, seen, stations = [stretch.end for stretch in self.stretches[:-1]], Counter[str](), []
        for location, at in places:
            stretch, name = self.stretches[np.searchsorted(ends, at - slack)], f"{location:.10g} m"
            seen[name] += 1
            name += f" ({seen[name]})" if seen[name] > 1 else ""
            within = min(_tidy(at - stretch.start, stretch.length), _tidy(stretch.length))
            stations.append({"name": name, "reach": stretch.name, "at": within})
        return stations


def _stretches(deck: Deck) -> list[Stretch]:
    """A diffuse inflow covers a whole reach, so a reach is cut at the face nearest to each change of lateral inflow."""
    changes = np.zeros(0)
    if isinstance(flow := deck.flow, UnsteadyFlow):
        loads = np.concatenate([flow.inflow[:, None], flow.inflow[:, None] * flow.quality], axis=1)
        changes = flow.locations[1:-1][np.diff(loads[..., 1:]).any(axis=(0, 1))]
    stretches, start = [], deck.origin
    for number, reach in enumerate(deck.reaches):
        size = reach.length / reach.segments
        nearest = np.clip(((changes - start) / size).round(), 0, reach.segments).astype(int)
        faces = sorted({0, reach.segments, *nearest.tolist()})
        for part, (first, end) in enumerate(pairwise(faces), 1):
            name = f"reach{number + 1}" + (f"_{part}" if len(faces) > 2 else "")
            stretches.append(Stretch(name, number, start + first * size, (end - first) * size, end - first))
        start += reach.length
    return stretches


def _pulse_width(times: Array, values: Array, duration: float, is_linear: bool) -> float:
    """Of square pulses with the same area and the same rises and falls, for the solute whose are briefest."""
    excess = np.abs(values - values[0])
    heights = (excess + np.vstack([excess[1:], excess[-1]])) / 2 if is_linear else excess
    areas = np.diff(np.minimum(times, duration), append=duration) @ heights
    swings = np.abs(np.diff(values, axis=0))[times[:-1] < duration].sum(axis=0)
    return float(np.min(2 * areas[areas > 0] / swings[areas > 0], initial=np.inf))


def _tidy(number: float, beside: float = 0.0) -> float:
    """Without the rounding errors of arithmetic on it, or on numbers as large as `beside`."""
    return 0.0 if abs(number) < 1e-10 * beside else float(f"{number:.12g}")


def _per_second(rate: float) -> str | float:
    return f"{rate:.12g} /s" if rate else 0.0


def _series(times: Array, values: Array, is_linear: bool = False) -> float | dict[str, Any]:
    tidied = np.array([_tidy(value) for value in values.tolist()])
    if not np.ptp(tidied):
        return float(tidied[0])
    kept = np.append(True, np.diff(tidied) != 0) | is_linear
    series = {"times": times[kept].round(6).tolist(), "values": tidied[kept].tolist()}
    return series | {"interpolation": "linear" if is_linear else "step"}

"""Ungauged inflow: in each round, what closes the flow at the next gauged station."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stress.errors import listed, shown
from stress.model.description import Description
from stress.model.extents import covered, part_between, to_total
from stress.model.faults import Faults
from stress.model.record.recorded import Recorded
from stress.model.record.rounds import Key
from stress.model.routes import above
from stress.model.samples.serial import Array
from stress.model.schema.entries import Flowing, Inflow, Station, Withdrawal
from stress.model.schema.river import Reach
from stress.model.stops import share_along
from stress.model.values.distributions import Distribution, mean_of
from stress.model.values.intermittent import Intermittent
from stress.model.values.quantities import FLOW

_MOST_PASSES, _CLOSED = 300, 1e-7
_MATTERS = 0.05  # of a gauge's flow


def gauges_of(stations: Iterable[str], sites: Mapping[str, Mapping[str, Any]]) -> list[Key]:
    return [(site, "flow") for site in stations if "flow" in sites[site]]


def with_balances(river: Description, faults: Faults) -> tuple[Description, list[str]]:
    """The same river with its balances worked out, and warnings."""
    waiting = [each for each in river.inflows if isinstance(each.flow, Recorded) and each.flow.is_balance]
    for path, each in river.random_inputs.items():
        if isinstance(each, Recorded) and each.is_balance and not any(each is inflow.flow for inflow in waiting):
            faults.add(path, "only an inflow's flow can be a balance")
    if not waiting or faults.lines:
        faults.raise_any()
        return river, []
    balance = _Balance(river)
    for inflow in waiting:
        if station := balance.next_gauge(inflow):
            balance.groups[station.name].append(inflow)
        else:
            faults.add(
                f"inflow.{inflow.name}.flow", "is a balance, which needs a [[station]] below it whose site has flows"
            )
    faults.raise_any()
    flows = dict(balance.solve())
    inflows = [
        each.model_copy(update={"flow": flows[each.name]}) if each.name in flows else each for each in river.inflows
    ]
    return replace(river, entries=river.entries | {Inflow: inflows}), list(balance.doubts())


class _Balance:
    """It takes every flow as it was during the record: unscaled, and at its month's mean if it is typed."""

    def __init__(self, river: Description) -> None:
        assert river.record and river.record.table
        self._river, self._table = river, river.record.table
        self._gauges = defaultdict[str, list[Station]](list)
        for station in sorted(river.stations if river.of(Station) else [], key=lambda each: each.at):
            if (station.site, "flow") in self._table.columns:
                self._gauges[station.reach].append(station)
        self.groups = defaultdict[str, list[Inflow]](list)  # by station
        self._flows, self._modelled, self._typed_variance = dict[str, Array](), dict[str, Array](), dict[str, float]()

    def next_gauge(self, inflow: Inflow) -> Station | None:
        network, number = self._river.network, self._river.network.number[inflow.reach]
        found = [each for each in self._gauges[inflow.reach] if self._part_above(inflow, each)]
        while not found and (below := network.downstream[number]) is not None:
            found, number = self._gauges[self._river.reaches[below].name], below
        return found[0] if found else None

    def _reach(self, entry: Inflow) -> Reach:
        return self._river.reaches[self._river.network.number[entry.reach]]

    def _part_above(self, inflow: Inflow, station: Station) -> float:
        reach = self._reach(inflow)
        if inflow.reach != station.reach:
            return 1.0
        above = share_along(reach, station)
        return part_between(self._river, inflow, 0, above) if inflow.diffuse else share_along(reach, inflow) <= above

    def _gauged(self, station: Station) -> Array:
        return self._table.columns[station.site, "flow"].filled

    def solve(self) -> Iterator[tuple[str, Recorded]]:
        rows = self._table.rows
        self._flows = {each.name: np.zeros(len(rows)) for group in self.groups.values() for each in group}
        for _ in range(_MOST_PASSES):
            if self._pass() < _CLOSED:
                break
        for station in (each for own in self._gauges.values() for each in own):
            is_sampled = ~np.isnan(self._table.samples[station.site, "flow"][0])
            for inflow in self.groups.get(station.name, ()):
                assert isinstance(inflow.flow, Recorded)
                flows = self._flows[inflow.name]
                flows = np.where(flows > _CLOSED * self._gauged(station), flows, 0.0)
                yield inflow.name, inflow.flow.holding(self._table.column(flows, is_sampled, FLOW))

    def _pass(self) -> float:
        """Go down the river, closing each gauge in turn. Returns the greatest change, as a share of the flow."""
        river, outlets, taken, change = self._river, dict[int, Array](), dict[str, Array](), 0.0
        variances = dict[int, float]()
        for number in river.network.order:
            reach, feeders = river.reaches[number], river.network.upstream[number]
            flow = sum((outlets.pop(each) for each in feeders), np.zeros(len(self._table.rows)))
            variance, done = sum(variances[each] for each in feeders), 0.0
            places: list[Any] = [*river.stops_of[reach.name], *self._gauges[reach.name]]
            for place in [*sorted(places, key=lambda each: share_along(reach, each)), None]:
                part = (1.0 if place is None else share_along(reach, place)) - done
                spread = ((each, part_between(river, each, done, done + part)) for each in river.diffuse_of[reach.name])
                entries = [(each, own_part) for each, own_part in spread if own_part]
                if place is not None and not isinstance(place, Station):
                    entries += [(each, 1.0) for each in (*place.inflows, *place.withdrawals, *place.returns)]
                for entry, own_part in entries:
                    flow = self._after(entry, own_part, flow, taken)
                    variance += (own_part * to_total(river, entry, entry.flow) * _typed_sd(entry)) ** 2
                if isinstance(place, Station) and place.name in self.groups:
                    step = self._close(place, flow)
                    flow, change = flow + step, max(change, float(abs(step).max() / (self._gauged(place).mean() or 1)))
                    self._modelled[place.name], self._typed_variance[place.name] = flow, variance
                done += part
            outlets[number], variances[number] = flow, variance
        return change

    def _close(self, station: Station, flow: Array) -> Array:
        """Returns the flow that it adds. Diffuse inflows share it by their lengths, and others equally."""
        group = self.groups[station.name]
        is_diffuse = all(each.diffuse for each in group)
        shares = np.array(
            [self._reach(each).length * covered(self._river, each) if is_diffuse else 1.0 for each in group]
        )
        shares /= shares @ [self._part_above(each, station) for each in group]
        before = self._flows[group[0].name] / shares[0]
        after = np.maximum(before + self._gauged(station) - flow, 0)
        self._flows |= {each.name: share * after for each, share in zip(group, shares, strict=True)}
        return after - before

    def _after(self, entry: Inflow | Withdrawal, part: float, flow: Array, taken: dict[str, Array]) -> Array:
        if isinstance(entry, Inflow):
            if entry.returns:
                return flow + part * self._recorded(entry.share) * taken.get(entry.returns, 0.0)
            if entry.tops_up and entry.gauged_flow is None:
                return np.asarray(np.maximum(flow, self._recorded(entry.top_up_to)))
            return flow + part * (self._flows[entry.name] if entry.name in self._flows else self._then(entry))
        if entry.share is None or entry.gauged_flow is not None:
            wanted = part * self._then(entry)
        else:
            wanted = flow * (1 - (1 - self._recorded(entry.share)) ** part)
        left = np.maximum(flow - wanted, np.minimum(self._recorded(entry.hands_off or 0.0), flow))
        taken[entry.name] = flow - left
        return left

    def _then(self, entry: Inflow | Withdrawal) -> Any:
        flows = self._recorded(entry.flow) * to_total(self._river, entry, entry.flow)
        if entry.gauged_flow is None:
            return flows
        return entry.gauged_flow * (
            flows / np.mean(flows) if isinstance(entry.flow, Recorded) and np.mean(flows) else 1
        )

    def _recorded(self, value: Any) -> Any:
        if isinstance(value, Recorded) and value.column:
            return value.column.filled
        parts = getattr(value, "parts", ())
        return np.array(list(map(mean_of, parts)))[self._table.months - 1] if parts else mean_of(value)

    def doubts(self) -> Iterator[str]:
        over, loose = [], []
        for station in (each for own in self._gauges.values() for each in own if each.name in self.groups):
            gauged, modelled = self._gauged(station), self._modelled[station.name]
            excesses = [
                each(modelled) / (each(gauged) or np.inf) - 1
                for each in (np.mean, lambda flows: np.quantile(flows, 0.1))
            ]
            if max(excesses) > _MATTERS:
                over.append(f"{shown(station.name)} ({excesses[0]:.0%} on average, {excesses[1]:.0%} at low flow)")
            if self._typed_variance[station.name] ** 0.5 > 0.5 * gauged.std() + _MATTERS * gauged.mean():
                loose.append(shown(station.name))
        reaches = {
            name for each in self._river.stations if each.name in self.groups for name in above(self._river, each.reach)
        }
        scaled = [
            f"{path}.flow"
            for path, each in self._river.named_entries()
            if isinstance(each, Flowing) and each.reach in reaches and each.gauged_flow is None
            if isinstance(each.flow, Recorded) and set(each.flow.factors) != {1} and not each.flow.is_balance
        ]
        if scaled:
            yield (
                f"The balance takes {listed(scaled, 5)} as recorded, so its scaling moves the flow away from the "
                "gauge's. If it was scaled so during the record, as a stream is from a neighbour's area, give it "
                "gauged_flow, its mean flow then."
            )
        if over:
            yield (
                "In some rounds more enters above a gauge than passes it. A balance cannot be negative, so the flow "
                f"is too high at station {listed(over, 5)}. Check the gauges, or add a withdrawal."
            )
        if loose:
            yield (
                f"Typed flows vary much above station {listed(loose, 5)}. The balance takes them at their means, so "
                "the flow there varies more than its gauge's. Take those flows from the record too."
            )


def _typed_sd(entry: Inflow | Withdrawal) -> float:
    """Roughly, and apart from the seasons."""
    if not isinstance(entry.flow, Distribution) or isinstance(entry.flow, Recorded):
        return 0.0
    if isinstance(entry.flow, Intermittent):
        return entry.flow.sd
    parts = [each for each in entry.flow.parts or [entry.flow] if isinstance(each, Distribution)]
    spreads = (each.sd if each.table else each.stated.get("sd", each.scale * (each.shape or 1)) for each in parts)
    return float(max(spreads, default=0.0))

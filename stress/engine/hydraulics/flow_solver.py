"""Hydraulics, as its own part of the engine: it hands a table of depths, volumes and flows to either solver."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics import flow_table, ledger, local_flow, momentum, routing, sections, upwind
from stress_kernels.hydraulics.channel_flows import RoutingWorkspace
from stress_kernels.slots import Inputs
from stress_kernels.vector.lanes import LANES, workspace

_WINDOW_BYTES = 8 * 2**20
_LARGEST_SHARED = 256 * 2**20


class Window(NamedTuple):
    """The flow table from times[first] to times[last]. The first window is the start alone."""

    first: int
    last: int
    table: NDArray[np.float64]  # (level, row, lane), with one lane if all realisations share it
    short: NDArray[np.float64]  # (withdrawal, lane): 1 where it has fallen short so far


def needs_fallback(status: NDArray[np.float64]) -> NDArray[np.bool_]:
    """From Status rows. No scheme can mend a rating that is too short."""
    return np.isin(
        status[flow_table.Status.failure], (flow_table.Failure.none, flow_table.Failure.beyond_rating), invert=True
    )


@dataclass(frozen=True)
class FlowSolver:
    channels: local_flow.Channels | momentum.ChannelNetwork
    works: flow_table.Waterworks
    nodes: int
    times: NDArray[np.float64]  # just 0 for a steady flow
    is_random: bool
    is_upwind: bool
    shared: Window | None = None

    @property
    def height(self) -> int:
        return flow_table.level_rows(self.works)

    @property
    def fallback(self) -> "FlowSolver | None":
        """The scheme for the realisations that this one cannot follow."""
        is_preissmann = isinstance(self.channels, momentum.ChannelNetwork) and not (self.is_upwind or self.shared)
        return replace(self, is_upwind=True) if is_preissmann else None

    def solved_once(self, inputs: Inputs) -> "FlowSolver":
        """With the flow worked out for all realisations, if no random input touches it and it is not too large."""
        if self.is_random or 8 * self.height * len(self.times) > _LARGEST_SHARED:
            return self
        table = np.empty((len(self.times), self.height, 1))
        for window in self.windows(inputs):
            table[window.first : window.last + 1] = window.table[..., :1]
            if self.fallback and needs_fallback(window.table[-1])[0]:
                return self.fallback.solved_once(inputs)
        return replace(self, shared=Window(0, len(self.times) - 1, table, window.short[:, :1].copy()))

    def windows(self, inputs: Inputs) -> Iterator[Window]:
        """The flow of one block of realisations. A window's table is good only until the next is asked for."""
        if self.shared:
            yield self.shared._replace(last=0, table=self.shared.table[:1])
            if self.shared.last:
                yield self.shared
            return
        length = min(max(_WINDOW_BYTES // (8 * LANES * self.height), 1), len(self.times) - 1)
        table, accounts = workspace((length + 1) * self.height), workspace(ledger.ledger_rows(self.works))
        levels, advance = table.reshape(length + 1, self.height, LANES), self._start(inputs, table, accounts)
        ends = [*range(0, len(self.times) - 1, length or 1), len(self.times) - 1]
        for first, last in [(0, 0), *pairwise(ends)]:
            advance(self.times[first : last + 1])
            yield Window(first, last, levels[: last - first + 1], accounts[: len(self.works.withdrawals)])
            levels[0] = levels[last - first]

    def _start(
        self, inputs: Inputs, table: NDArray[np.float64], accounts: NDArray[np.float64]
    ) -> Callable[[Any], None]:
        channels, works, height = self.channels, self.works, self.height
        if isinstance(channels, local_flow.Channels):
            nodes, gauged = workspace(self.nodes), workspace(2 * len(channels.gauges))
            return lambda times: local_flow.advance(
                channels, works, inputs, times, height, table, nodes, gauged, accounts
            )
        work = RoutingWorkspace(
            points=workspace(len(channels.sections.points) * sections.POINT_ROWS),
            matrix=workspace(1 + int(max(channels.operations[name].max() for name in ("target", "first", "second")))),
            nodes=workspace(3 * self.nodes),
            ledger=accounts,
            status=workspace(flow_table.STATUS_ROWS),
        )
        scheme = upwind if self.is_upwind else routing
        return lambda times: scheme.advance(channels, works, inputs, times, height, table, work)

    def cells(self, level: NDArray[np.float64], row: flow_table.Flow) -> NDArray[np.float64]:
        """One Flow row of a level, as (kind, lane)."""
        return level[flow_table.STATUS_ROWS + row :: flow_table.FLOW_ROWS][: self.works.kinds]

    def flushing(self, inputs: Inputs) -> NDArray[np.float64]:
        """How many times a second each kind of cell's water is replaced at the start, as (kind, lane)."""
        start = next(self.windows(inputs)).table[0]
        if self.fallback and needs_fallback(start).any():
            return self.fallback.flushing(inputs)
        return self.cells(start, flow_table.Flow.through) / self.cells(start, flow_table.Flow.volume)

    def readings(self, table: NDArray[np.float64], name: str) -> NDArray[np.float64]:
        """One Reading row, as (level, station, lane)."""
        first = self.height - len(self.works.stations) * flow_table.READING_ROWS
        return table[:, first + flow_table.Gauged[name] :: flow_table.READING_ROWS]

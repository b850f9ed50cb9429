"""Lay a model out as the flat arrays of the steady kernel, and drive that kernel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.hydraulics.flow_plan import channel_fields, sink_fields
from stress.engine.planning import chemistry
from stress.engine.planning.inputs import Slots, records, stream_key
from stress.engine.planning.weather_plan import plan_weather
from stress.engine.solver import Batch
from stress.engine.steady.water_levels import WaterLevels
from stress.model.description import Description
from stress.model.network import nearest_boundary, tank_at
from stress.model.schema.entries import Inflow
from stress.model.schema.fields import Place
from stress.model.schema.river import Reach
from stress.model.schema.series import at_start
from stress.model.values.distributions import mean_of
from stress.results.frame import Frame
from stress_kernels import steady
from stress_kernels.processes.heat import Sky
from stress_kernels.processes.oxygen import WEIR_KEYS
from stress_kernels.rows import FIRST_SUBSTANCE, FIRST_SUBSTANCE_RATE, RATES_PER_SUBSTANCE
from stress_kernels.vector.lanes import padded, workspace

_NEVER = -1


@dataclass(frozen=True)
class SteadySolver:
    river: steady.SteadyRiver
    layout: steady.SteadyLayout
    rows: dict[str, slice]
    backwater: WaterLevels | None

    @property
    def height(self) -> int:
        return self.rows["draw"].stop

    @property
    def seconds_per_realisation(self) -> float:
        return 1e-9 * (
            int(self.river.reaches["tanks"].sum()) * (5 + len(self.river.carried) + 100 * bool(self.backwater))
            + self.height
        )

    def solve(self, draws: NDArray[np.float64], start: int, count: int, *, noise: bool, double: bool) -> Batch:
        river, layout, substances = self.river, self.layout, self.river.processes.substances
        withdrawals = int(river.withdrawals["number"].max()) + 1
        space = steady.SteadyWorkspace(
            site=workspace(FIRST_SUBSTANCE_RATE + substances * RATES_PER_SUBSTANCE),
            factors=workspace(2 * len(river.sites.thetas)),
            sky=workspace(len(Sky)),
            waters=workspace((3 + int(river.reaches["level"].max())) * (FIRST_SUBSTANCE + substances)),
            tank=workspace(len(steady.Tank)),
            worst=workspace(len(river.standards)),
            short=workspace(withdrawals),
        )
        output = steady.SteadyOutput(
            single=np.empty((0 if double else self.height, padded(count)), np.float32),
            double=np.empty((self.height if double else 0, padded(count))),
            layout=layout,
            anoxic=np.zeros(len(river.reaches), np.int64),
            capped=np.zeros(len(river.reaches), np.int64),
            short=np.zeros(withdrawals, np.int64),
        )
        table = output.double if double else output.single
        if self.backwater:
            draws = self.backwater.extend(draws, river.constants, table, self.rows)
        steady.solve(river, draws, start, count, noise, space, output)
        table = table[:, :count]
        tallies = {
            "anoxic_realisations": output.anoxic,
            "capped_realisations": output.capped,
            "short_realisations": output.short,
            "anoxic_anywhere": np.array(np.count_nonzero(table[layout.anoxic_tanks])),
            "capped_anywhere": np.array(np.count_nonzero(table[layout.capped_tanks])),
            "clipped_draws": np.array(table[layout.clipped_draws].sum(dtype=np.float64), np.int64),
        }
        if layout.ice_heat >= 0:
            tallies["frozen"] = np.array(np.count_nonzero(table[layout.ice_heat]))
        return Batch(table, tallies)

    def saturated(self, rows: Sequence[int]) -> "SteadySolver":
        changed = {}
        for kind in ("points", "diffuse"):
            inflows = getattr(self.river, kind)
            entries = inflows.entries.copy()
            entries["saturated"][:-1] |= np.isin(inflows.quality, rows).any(axis=1)
            changed[kind] = inflows._replace(entries=entries)
        return replace(self, river=self.river._replace(**changed))


def plan_steady(river: Description, frame: Frame, slot: Slots, seed: int) -> SteadySolver:
    planner = _Planner(river, slot, seed)
    sites, site_of = chemistry.plan_sites(river, river.reaches, slot)
    rows, reaches = chemistry.water_rows(river), planner.reaches(site_of)
    backwater = WaterLevels.plan(river, slot) if river.is_routed else None
    # Its areas and depths follow the draws, so they are placed once every random input has its row.
    reaches["backwater"] = len(slot.random) + 2 * (reaches["tanks"].cumsum() - reaches["tanks"]) if backwater else -1
    watched = [standard.constituent for standard in river.standards]
    plan = steady.SteadyRiver(
        reaches=reaches,
        points=planner.inflows([inflow for inflow in river.inflows if not inflow.diffuse]),
        diffuse=planner.inflows([inflow for inflow in river.inflows if inflow.diffuse]),
        withdrawals=planner.withdrawals(),
        weirs=planner.weirs(),
        standards=chemistry.plan_standards(river),
        sites=sites,
        weather=plan_weather(river, slot, np.zeros(1)),
        constants=slot.constants(),
        carried=np.array([rows[constituent.name] for constituent in river.carried], np.int32),
        recorded=np.array([rows[constituent.name] for constituent in river.recorded], np.int32),
        processes=chemistry.plan_processes(river),
        derives_in_every_tank=river.output.profile or any(river.constituents[name].parts for name in watched),
    )
    return SteadySolver(
        plan, steady.SteadyLayout(*frame.first_rows(steady.SteadyLayout._fields)), frame.rows, backwater
    )


class _Planner:
    def __init__(self, river: Description, slot: Slots, seed: int) -> None:
        self.river, self.slot, self.seed = river, slot, seed
        visited = [river.reaches[number] for number in river.network.order]
        passed = accumulate((reach.tanks for reach in visited), initial=0)
        # For each reach: itself, its place in the visiting order, and the tanks visited before it.
        self.visits = {reach.name: (reach, order, next(passed)) for order, reach in enumerate(visited)}

    def reaches(self, site_of: list[int]) -> NDArray[np.void]:
        river, network = self.river, self.river.network
        first_tanks = list(accumulate((reach.tanks for reach in river.reaches), initial=0))
        entries, level = [], -1
        for number in network.order:
            reach, below = river.reaches[number], network.downstream[number]
            is_headwater = not network.upstream[number]
            joins = below is not None and network.upstream[below][0] != number
            level += is_headwater
            entries.append(
                {
                    "key": stream_key(self.seed, f"tanks of {reach.name}"),
                    "tank_length": reach.length / reach.tanks,
                    "number": number,
                    "tanks": reach.tanks,
                    "first_tank": first_tanks[number],
                    "site": site_of[number],
                    "formula": chemistry.reaeration_formula(river, reach),
                    "level": level,
                    "is_headwater": is_headwater,
                    "joins": joins,
                    **channel_fields(reach, self.slot),
                    **self._residence(reach),
                }
            )
            level -= joins or below is None
        return records(steady.REACH, entries)

    def _residence(self, reach: Reach) -> dict[str, Any]:
        residence = self.river.local_residence_time(reach)
        if mean_of(residence.spread) == 0:
            return {"residence": steady.FIXED}
        entry = {
            "residence": steady.LOGNORMAL if residence.distribution == "lognormal" else steady.NORMAL,
            "per_tank": residence.per == "tank",
            "spread_in_seconds": residence.sd is not None,
            "spread": self.slot(residence.spread),
        }
        if residence.per != "tank":
            name = "residence in the river" if residence.per == "river" else f"residence in reach {reach.name}"
            entry["score"] = self.slot.score(name)
        return entry

    def _tank(self, place: Place) -> int:
        reach, _, passed = self.visits[place.reach]
        return passed + tank_at(reach, place.at)

    def inflows(self, inflows: list[Inflow]) -> steady.Inflows:
        names = [constituent.name for constituent in self.river.carried]
        entries, quality = [], np.zeros((len(inflows), len(names)), np.int32)
        for row, inflow in enumerate(sorted(inflows, key=self._tank)):
            values = [inflow.quality.get(name, 0.0) for name in names]
            quality[row] = [self.slot(0.0 if value == "saturation" else value) for value in values]
            entries.append(
                {
                    "tank": self._tank(inflow),
                    "flow": self.slot(at_start(inflow.flow)),
                    "saturated": "saturation" in values,
                }
                | {"has_ph": "ph" in inflow.quality, "ph": self.slot(inflow.quality.get("ph", 0.0))}
            )
        return steady.Inflows(records(steady.INFLOW, [*entries, {"tank": _NEVER}]), quality)

    def withdrawals(self) -> NDArray[np.void]:
        entries = []
        for number, withdrawal in sorted(enumerate(self.river.withdrawals), key=lambda pair: pair[1].at):
            fields = sink_fields(number, withdrawal, self.slot) | {"flow": self.slot(at_start(withdrawal.flow))}
            tanks = self.visits[withdrawal.reach][0].tanks if withdrawal.diffuse else 1
            entries += [fields | {"tank": self._tank(withdrawal) + tank, "share": 1 / tanks} for tank in range(tanks)]
        entries.sort(key=lambda entry: entry["tank"])
        return records(steady.WITHDRAWAL, [*entries, {"tank": _NEVER, "number": -1}])

    def weirs(self) -> NDArray[np.void]:
        entries = []
        for weir in self.river.weirs if "do" in self.river.constituents else ():
            reach, order, passed = self.visits[weir.reach]
            entry = self.slot.fields(weir, *WEIR_KEYS)
            entries.append(entry | {"boundary": order + passed + nearest_boundary(reach, weir.at)})
        return records(steady.WEIR, [*sorted(entries, key=lambda entry: entry["boundary"]), {"boundary": _NEVER}])

"""Faults that show only when one table is set beside another."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from stress.errors import listed, shown, suggestion
from stress.model.description import Description, known_constituents
from stress.model.distributions import Distribution, can_be_zero, mean_of
from stress.model.faults import Faults
from stress.model.fields import Entry
from stress.model.network import tank_at
from stress.model.schema import MOST_TANKS, Inflow, Withdrawal
from stress.model.units import convert


def check(river: Description, faults: Faults) -> None:
    tanks = sum(reach.tanks for reach in river.reaches)
    if tanks > MOST_TANKS:
        faults.add("reach", f"the reaches have {tanks:,} tanks in all; the limit is {MOST_TANKS:,}")
    paths = Counter(path for path, value in river.values() if isinstance(value, Distribution))
    for path in (path for path, count in paths.items() if count > 1):
        faults.add(path, "two inputs have this path, because of a dot in a name; rename one")
    _check_whole_rows(river, faults)
    _check_water(river, faults)
    _check_oxygen(river, faults)
    _check_substances(river, faults)
    _check_standards(river, faults)
    for name in river.output.constituents or ():
        if name not in river.constituents:
            faults.add("output.constituents", f"{shown(name)} is not simulated. {suggestion(name, river.constituents)}")


def _check_whole_rows(river: Description, faults: Faults) -> None:
    correlated = {path for correlation in river.correlations for path in correlation.between}
    firsts: dict[str, str] = {}
    for path, value in river.random_inputs.items():
        if value.together:
            first = firsts.setdefault(value.together, path)
            if len(value.samples) != (count := len(river.random_inputs[first].samples)):
                faults.add(
                    path, f"has {len(value.samples):,} values, but is drawn together with the {count:,} of {first}"
                )
            if path in correlated:
                faults.add(
                    path, 'is drawn by whole rows, so it cannot have a [[correlation]] too; drop that or "together"'
                )


def _check_water(river: Description, faults: Faults) -> None:
    """Follow the mean flow downstream, looking for a tank with none."""
    placed: defaultdict[str, list[Inflow | Withdrawal]] = defaultdict(list)
    entries: list[Inflow | Withdrawal] = [*river.inflows, *river.withdrawals]
    for entry in entries:
        placed[entry.reach].append(entry)
    outflow: dict[int, float] = {}
    for number in river.network.order:
        reach, feeders = river.reaches[number], river.network.upstream[number]
        inflows = [entry for entry in placed[reach.name] if isinstance(entry, Inflow)]
        if not feeders and all(can_be_zero(inflow.flow) for inflow in inflows if tank_at(reach, inflow.at) == 0):
            cause = "is dry: no reach flows into it, and no inflow in its first tank has a flow that is always above 0"
            faults.add(f"reach.{reach.name}", cause)
        flow = sum(outflow[above] for above in feeders)
        per_tank = sum(mean_of(inflow.flow) for inflow in inflows if inflow.diffuse) / reach.tanks
        filled = 0
        for entry in sorted(placed[reach.name], key=lambda entry: tank_at(reach, entry.at)):
            tanks = tank_at(reach, entry.at) + 1
            flow, filled = flow + per_tank * (tanks - filled), tanks
            if isinstance(entry, Inflow):
                flow += 0 if entry.diffuse else mean_of(entry.flow)
            elif entry.hands_off == 0 and mean_of(entry.flow) >= flow > 0:
                cause = f"takes all of the mean flow, {flow:.4g} m3/s, and leaves reach {shown(reach.name)} dry"
                faults.add(f"withdrawal.{entry.name}", f"{cause}; lower its flow or set hands_off above 0")
            else:
                flow = max(flow - mean_of(entry.flow), min(flow, mean_of(entry.hands_off or 0.0)))
        outflow[number] = flow + per_tank * (reach.tanks - filled)


def _check_oxygen(river: Description, faults: Faults) -> None:
    if "do" not in river.loaded:
        return
    for inflow in river.inflows:
        if "do" not in inflow.quality:
            cause = 'is missing, though another inflow gives it; write a number, which may be 0, or "saturation"'
            faults.add(f"inflow.{inflow.name}.do", cause)
    for reach in river.reaches:
        if reach.manning is None and river.local(reach, "rates", "reaeration") == "tsivoglou-wallace":
            faults.add(f"reach.{reach.name}.manning", "is missing; the tsivoglou-wallace reaeration formula needs it")


def _check_substances(river: Description, faults: Faults) -> None:
    tables: dict[str, Mapping[str, Entry]] = {f"reach.{reach.name}.": reach.substance for reach in river.reaches}
    for prefix, table in (tables | {"": river.substances}).items():
        for name, rates in table.items():
            if name not in river.substances:
                faults.add(
                    f"{prefix}substance.{name}", f"has no [substance.{name}]. {suggestion(name, river.substances)}"
                )
            elif mean_of(rates.stated().get("release", 0.0)) > 0:
                try:
                    convert(1.0, "mg/L", river.substances[name].unit)
                except ValueError:
                    cause = f"is in g/m2/d, so the unit must be a mass per volume, not {river.substances[name].unit}"
                    faults.add(f"{prefix}substance.{name}.release", cause)


def _check_standards(river: Description, faults: Faults) -> None:
    known = known_constituents(river.substances)
    for standard in river.standards:
        path, name = f"standard.{standard.name}", standard.constituent
        if name not in known:
            faults.add(f"{path}.constituent", f"found {shown(name)}. {suggestion(name, known)}")
        elif name not in river.present:
            cause = f"no inflow gives {name} and no rate makes it, so a verdict would mean nothing"
            faults.add(f"{path}.constituent", f"{cause}. The model has: {listed(sorted(river.present), 40) or 'none'}")
        for reach in standard.reaches or ():
            if reach not in river.network.number:
                faults.add(
                    f"{path}.reaches", f"there is no reach {shown(reach)}. {suggestion(reach, river.network.number)}"
                )

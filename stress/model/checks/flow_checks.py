"""Faults in how a model describes its channels and its water."""

from collections import Counter, defaultdict

from stress.errors import listed, shown, suggestion
from stress.model.description import Description
from stress.model.faults import Faults
from stress.model.network import tank_at
from stress.model.schema.entries import Inflow, Withdrawal
from stress.model.schema.river import Reach
from stress.model.schema.series import Series, at_start
from stress.model.schema.transport import Formula
from stress.model.values.distributions import can_be_zero, mean_of

_SHAPE = ("width", "slope", "manning")
_WAYS = "give depth with velocity or area; or width, slope and manning; or manning and [[section]] entries"


def check_flow(river: Description, faults: Faults) -> None:
    for reach in river.reaches:
        for path, zone in river.zones(reach).items():
            if cause := _channel_fault(river, zone):
                faults.add(path, cause)
    for name, sections in river.sections_of.items():
        for at, count in Counter(section.at for section in sections).items():
            if count > 1:
                faults.add(f"reach.{name}", f"has {count} sections at {at:g} m")
    _check_outlets(river, faults)
    _check_method(river, faults)
    if not river.is_routed or not river.time:
        _check_water(river, faults)


def _channel_fault(river: Description, zone: Reach) -> str:
    given = zone.model_fields_set
    rated, shaped = (
        sorted(given & {"velocity", "area", "depth"}),
        sorted(given & {"width", "side_slope", "wide", "bed"}),
    )
    if zone.name in river.sections_of:
        shaped = [key for key in shaped if key != "wide"]
        if rated or shaped or len(river.sections_of[zone.name]) < 2:
            return f"has sections, so it needs two or more, and no {listed(rated + shaped) or 'other shape'}"
        return "" if "manning" in given else "lacks manning"
    if zone.name in river.gauges_of:
        return (
            "" if rated == ["depth"] and not shaped else "takes its flow and area from gauges, so give just its depth"
        )
    if (rated and shaped) or {"velocity", "area"} <= given:
        return f"has both {rated[0]} and {(shaped or rated)[-1]}; {_WAYS}"
    wanted = ("depth", "area" if "area" in given else "velocity") if rated else _SHAPE
    if missing := [key for key in wanted if key not in given]:
        return f"lacks {listed(missing)}; {_WAYS}" if rated or shaped else _WAYS
    if zone.width is not None and can_be_zero(zone.width) and can_be_zero(zone.side_slope):
        return "has no channel: width or side_slope must be above 0"
    if rated and river.is_routed:
        return f"needs a shape for the {river.method} method: width, slope and manning, or [[section]] entries"
    if isinstance(river.local_dispersion(zone), Formula) and not given & {"slope", "manning"}:
        return "needs slope or manning, from which its dispersion formula gets the shear velocity"
    return ""


def _check_outlets(river: Description, faults: Faults) -> None:
    network = river.network
    for outlet in river.outlets:
        if outlet.reach not in network.number:
            cause = f"there is no reach {shown(outlet.reach)}. {suggestion(outlet.reach, network.number)}"
            faults.add(f"outlet.{outlet.name}.reach", cause)
        elif network.downstream[network.number[outlet.reach]] is not None:
            faults.add(f"outlet.{outlet.name}.reach", f"{shown(outlet.reach)} flows into another reach")
    held = Counter(outlet.reach for outlet in river.outlets)
    for number, reach in enumerate(river.reaches):
        sections = river.sections_of.get(reach.name, [])
        if held[reach.name] > 1:
            faults.add(f"reach.{reach.name}", f"has {held[reach.name]} outlets")
        elif sections and network.downstream[number] is None and not held[reach.name] and reach.slope is None:
            faults.add(f"reach.{reach.name}", "ends the river, so it needs an [[outlet]], or a slope for normal depth")


def _check_method(river: Description, faults: Faults) -> None:
    if river.is_routed:
        for reach in river.reaches:
            if reach.pattern or reach.name in river.gauges_of:
                faults.add(
                    f"reach.{reach.name}", f"has a pattern or gauges, which the {river.method} method cannot use"
                )
        if river.method == "backwater" and river.flow_varies:
            faults.add("hydraulics.method", 'a backwater is steady, and a flow or stage here changes; use "dynamic"')
        if river.method != "backwater" and not river.time:
            faults.add("hydraulics.method", f'"{river.method}" needs a [time] table; a steady model takes "backwater"')
    elif river.needs_levels:
        faults.add("hydraulics.method", '"local" knows no water levels, so it takes no section, outlet, bed or split')
    for withdrawal in river.withdrawals:
        if withdrawal.reach in river.gauges_of:
            faults.add(f"withdrawal.{withdrawal.name}", "is on a gauged reach, whose flows must already allow for it")


def _check_water(river: Description, faults: Faults) -> None:
    """Follow the mean flow downstream, looking for a tank with none."""
    placed: defaultdict[str, list[Inflow | Withdrawal]] = defaultdict(list)
    entries: list[Inflow | Withdrawal] = [*river.inflows, *river.withdrawals]
    for entry in entries:
        placed[entry.reach].append(entry)
    outflow: dict[int, float] = {}
    for number in river.network.order:
        reach, feeders = river.reaches[number], river.network.upstream[number]
        first = [each.flow for each in placed[reach.name] if isinstance(each, Inflow) and tank_at(reach, each.at) == 0]
        # A channel of fixed area holds its water when the flow stops, which only the steady solver cannot allow.
        is_pond = river.time and (reach.area is not None or reach.name in river.gauges_of)
        stops = (
            any(map(can_be_zero, flow.values)) if isinstance(flow, Series) else can_be_zero(flow) for flow in first
        )
        if not feeders and not is_pond and all(stops):
            cause = "is dry: no reach flows into it, and no inflow in its first tank has a flow that is always above 0"
            faults.add(f"reach.{reach.name}", cause)
        changes = [
            (each, mean_of(at_start(each.flow)) * (1 if isinstance(each, Inflow) else -1))
            for each in placed[reach.name]
        ]
        flow, filled = sum(outflow[above] for above in feeders), 0
        per_tank = sum(change for each, change in changes if each.diffuse) / reach.tanks
        for entry, change in sorted(changes, key=lambda pair: tank_at(reach, pair[0].at)):
            tanks = tank_at(reach, entry.at) + 1
            flow, filled = flow + per_tank * (tanks - filled), tanks
            if isinstance(entry, Inflow) or entry.diffuse:
                flow += 0 if entry.diffuse else change
            elif entry.hands_off == 0 and -change >= flow > 0:
                cause = f"takes all of the mean flow, {flow:.4g} m3/s, and leaves reach {shown(reach.name)} dry"
                faults.add(f"withdrawal.{entry.name}", f"{cause}; lower its flow or set hands_off above 0")
            else:
                flow = max(flow + change, min(flow, mean_of(entry.hands_off or 0.0)))
        outflow[number] = max(flow + per_tank * (reach.tanks - filled), 0.0)

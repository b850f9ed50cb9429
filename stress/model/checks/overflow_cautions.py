"""What the standards and the correlations may miss of an overflow."""

from collections.abc import Iterator

from stress.errors import listed, shown
from stress.model.description import Description
from stress.model.processes.influence import acted_on
from stress.model.values.ties import apart


def about_overflows(river: Description) -> Iterator[str]:
    overflows = [each for each in river.inflows if each.is_overflow and 0 < each.runs < 1]
    if not overflows:
        return
    effects = {name: acted_on(river, name) for each in overflows for name in each.quality}
    strictest: dict[str, float] = {}
    for standard in river.standards:
        allowed = 0.0 if standard.statistic == "mean" else standard.allowed
        strictest[standard.constituent] = min(allowed, strictest.get(standard.constituent, 1.0))
    unseen = {
        (each.name, standard.name): None
        for standard in river.standards
        for each in overflows
        if each.runs <= strictest[standard.constituent]
        and any(standard.constituent in effects[name] for name in each.quality)
    }
    if unseen:
        inflows, standards = (listed(map(shown, dict.fromkeys(names)), 5) for names in zip(*unseen, strict=True))
        yield (
            f"Overflow {inflows} runs no more often than standard {standards} may be broken, so it could break the "
            "limit every time that it runs and still pass. To judge it or give it a permit, add a standard with a "
            "smaller share allowed, such as 0.01."
        )
    paths = {f"inflow.{each.name}.flow" for each in overflows}
    groups = apart(river.random_inputs, river.ties, river.river_flows)
    loose = [path for group in groups if paths.issuperset(group) for path in group]
    if loose and not paths.issuperset(river.river_flows) and river.catchment.flow_correlation != 0:
        yield (
            f"Nothing ties {listed(loose, 5)} to a river flow, so it runs as often in a drought as in a flood. "
            "Give it a [[correlation]] with one, or set catchment.flow_correlation."
        )

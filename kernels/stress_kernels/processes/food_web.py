"""A food web in the manner of WQRRS. Times are in days, and every stock and flux is dry weight on a m2 of bed."""

from stress_kernels.processes.carbonate import ALKALINITY_PER_NITROGEN
from stress_kernels.processes.kinetics import Processes
from stress_kernels.rows import (
    CARBON_PER_BIOMASS,
    FIRST_GROUP,
    FIRST_WEB,
    GROUP_ROWS,
    Bed,
    Group,
    Site,
    Stock,
    Water,
    Web,
)
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY, exp, power
from stress_kernels.vector.lanes import Lanes, Rows, maximum, minimum, multiply_add, rows_from, splat

STOCKS = len(Stock)
_CONSUMERS = 4  # the first stocks; the next is the benthic algae, which have Group rows too
_FOODS = 8  # the first stocks
_OXYGEN_PER_BIOMASS, _OXYGEN_PER_NITRATE = 1.4, 4.57
# Each stock's row, and whether that is in the water or on the bed.
_HOMES = (
    (Water.zooplankton.value, True),
    (Bed.insects.value, False),
    (Bed.benthic_animals.value, False),
    (Bed.fish.value, False),
    (Bed.benthic_algae.value, False),
    (Water.chlorophyll.value, True),
    (Water.detritus.value, True),
    (Bed.organic_sediment.value, False),
    (Water.ammonia.value, True),
    (Water.nitrate.value, True),
    (Water.dissolved_p.value, True),
    (Water.do.value, True),
    (Water.inorganic_carbon.value, True),
    (Water.alkalinity.value, True),
    (Water.inorganic_solids.value, True),
)


@inlined
def group_rows(site: Rows, group: int) -> Rows:
    return rows_from(site, FIRST_GROUP + group * GROUP_ROWS)


@inlined
def _comfort(group: Rows, temperature: Lanes) -> Lanes:
    """Near 1 from `cool` to `warm`, and a tenth at `coldest` and `warmest` (after Thornton and Lessem 1978)."""
    above = (temperature - group[Group.coldest]) / maximum(group[Group.cool] - group[Group.coldest], 1e-6)
    below = (group[Group.warmest] - temperature) / maximum(group[Group.warmest] - group[Group.warm], 1e-6)
    return 1.0 / ((1.0 + 9.0 * exp(-6.089 * above)) * (1.0 + 9.0 * exp(-6.089 * below)))


@inlined
def _benthic_growth(stocks: Rows, site: Rows, depth: Lanes, temperature: Lanes, time: Lanes, has_carbon: bool) -> Lanes:
    web, group = rows_from(site, FIRST_WEB), group_rows(site, _CONSUMERS)
    chlorophyll = stocks[Stock.phytoplankton] * site[Site.algae_chlorophyll] / depth
    extinction = multiply_add(site[Site.self_shading], chlorophyll, site[Site.light_extinction])
    light = site[Site.light] * site[Site.daylight] * exp(-extinction * site[Site.depth])
    nitrogen, phosphorus = stocks[Stock.ammonia] + stocks[Stock.nitrate], stocks[Stock.dissolved_p]
    limit = minimum(
        nitrogen / (nitrogen + depth * web[Web.benthic_algae_nitrogen_half_saturation] + TINY),
        phosphorus / (phosphorus + depth * web[Web.benthic_algae_phosphorus_half_saturation] + TINY),
    )
    limit = minimum(limit, light / (light + group[Group.half_saturation] + TINY))
    room = maximum(1.0 - stocks[Stock.benthic_algae] / (web[Web.benthic_algae_capacity] + TINY), 0.0)
    growth = group[Group.growth] * _comfort(group, temperature) * limit * room * stocks[Stock.benthic_algae]
    # In shallow water a step's growth could want more than there is.
    most = minimum(nitrogen / (site[Site.algae_nitrogen] + TINY), phosphorus / (site[Site.algae_phosphorus] + TINY))
    if has_carbon:
        most = minimum(most, stocks[Stock.inorganic_carbon] / CARBON_PER_BIOMASS)
    return minimum(growth, 0.9 * most / time)


@subroutine
def _rates(
    stocks: Rows, change: Rows, site: Rows, depth: Lanes, temperature: Lanes, time: Lanes, has_carbon: bool
) -> None:
    web, warmth = rows_from(site, FIRST_WEB), power(splat(1.047), temperature - 20.0)
    breathing = stocks[Stock.do] / (stocks[Stock.do] + 0.5 * depth)
    for stock in range(STOCKS):
        change[stock] = 0.0
    respired = splat(0.0)
    for stock in range(_CONSUMERS + 1):
        group, own = group_rows(site, stock), stocks[stock]
        burnt, waste = group[Group.respiration] * breathing * warmth * own, group[Group.mortality] * warmth * own
        change[stock] -= burnt + waste
        respired += burnt
        if stock < _CONSUMERS:
            likes, food = rows_from(group, Group.first_preference), splat(0.0)
            for prey in range(_FOODS):
                food += likes[prey] * stocks[prey]
            half = group[Group.half_saturation] * depth if stock == Stock.zooplankton else group[Group.half_saturation]
            hunger = group[Group.growth] * _comfort(group, temperature) * breathing * own / (half + food + TINY)
            for prey in range(_FOODS):
                change[prey] -= hunger * likes[prey] * stocks[prey]
            change[stock] += group[Group.assimilation] * hunger * food
            waste += (1.0 - group[Group.assimilation]) * hunger * food
        change[
            Stock.detritus if stock == Stock.zooplankton or stock == Stock.benthic_algae else Stock.organic_sediment
        ] += waste

    for stock, rate in ((Stock.detritus, Web.detritus_decay), (Stock.organic_sediment, Web.organic_sediment_decay)):
        rotted = web[rate] * warmth * breathing * stocks[stock]
        change[stock] -= rotted
        respired += rotted
    sunk = minimum(web[Web.detritus_settling] / depth, 0.9 / time) * stocks[Stock.detritus]
    change[Stock.detritus] -= sunk
    change[Stock.organic_sediment] += sunk
    change[Stock.inorganic_solids] = (
        -minimum(web[Web.inorganic_solids_settling] / depth, 0.9 / time) * stocks[Stock.inorganic_solids]
    )

    grown = _benthic_growth(stocks, site, depth, temperature, time, has_carbon)
    as_ammonia = stocks[Stock.ammonia] / (stocks[Stock.ammonia] + stocks[Stock.nitrate] + TINY)
    change[Stock.benthic_algae] += grown
    change[Stock.ammonia] = site[Site.algae_nitrogen] * (respired - as_ammonia * grown)
    change[Stock.nitrate] = -site[Site.algae_nitrogen] * (1.0 - as_ammonia) * grown
    change[Stock.dissolved_p] = site[Site.algae_phosphorus] * (respired - grown)
    change[Stock.do] = _OXYGEN_PER_BIOMASS * (grown - respired) - _OXYGEN_PER_NITRATE * change[Stock.nitrate]
    if has_carbon:
        change[Stock.inorganic_carbon] = CARBON_PER_BIOMASS * (respired - grown)
        change[Stock.alkalinity] = ALKALINITY_PER_NITROGEN * (change[Stock.ammonia] - change[Stock.nitrate])


@inlined
def _advance(start: Rows, change: Rows, time: Lanes, end: Rows) -> None:
    """All changes are cut back alike if any stock would run out, which conserves every element."""
    for stock in range(STOCKS):
        if stock != Stock.alkalinity:
            time = minimum(time, (start[stock] + 1e-60) / maximum(-change[stock], TINY))
    for stock in range(STOCKS):
        end[stock] = maximum(multiply_add(time, change[stock], start[stock]), 0.0)


@inlined
def _scale(stock: int, site: Rows, depth: Lanes) -> Lanes:
    """The stock in one unit of its row in the water."""
    return depth * site[Site.biomass_per_chlorophyll] if stock == Stock.phytoplankton else depth


@subroutine
def feed(
    water: Rows,
    bed: Rows,
    site: Rows,
    scratch: Rows,
    depth: Lanes,
    temperature: Lanes,
    time: Lanes,
    processes: Processes,
) -> None:
    """One step by the midpoint rule. `depth` is the water's volume over the bed's area."""
    start, stocks, change = scratch, rows_from(scratch, STOCKS), rows_from(scratch, 2 * STOCKS)
    for stock in range(STOCKS):
        row, is_water = _HOMES[stock]
        start[stock] = stocks[stock] = water[row] * _scale(stock, site, depth) if is_water else bed[row]
    for share in (0.5, 1.0):
        _rates(stocks, change, site, depth, temperature, time, processes.carbon)
        _advance(start, change, share * time, stocks)
    for stock in range(STOCKS):
        row, is_water = _HOMES[stock]
        if is_water:
            water[row] = stocks[stock] / _scale(stock, site, depth)
        else:
            bed[row] = stocks[stock]

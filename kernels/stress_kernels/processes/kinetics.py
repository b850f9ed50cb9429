"""The reactions of one mixed tank (Park 1993), as docs/equations.md sets them out.

Times are in days. `exposure` is time over depth, which turns a flux through the bed into a concentration.
Under the `published` scheme a pool passes on a share of its inlet value; otherwise, of its outlet value.
"""

from typing import NamedTuple

from stress_kernels.processes.oxygen import as_salinity, saturation
from stress_kernels.rows import FIRST_SUBSTANCE, FIRST_SUBSTANCE_RATE, RATES_PER_SUBSTANCE, Site, SubstanceRate, Water
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY, clamp, exp, log
from stress_kernels.vector.lanes import (
    Lanes,
    Mask,
    Rows,
    anywhere,
    maximum,
    minimum,
    multiply_add,
    rows_from,
    splat,
    splat_mask,
    where,
)


class Processes(NamedTuple):
    """What a model uses; the rest is skipped. Algae need nitrogen and phosphorus."""

    coliform: bool
    algae: bool
    self_shading: bool
    nitrogen: bool
    phosphorus: bool
    bod: bool
    oxygen: bool
    heat: bool
    carbon: bool
    solids: bool  # a food web, or sediment
    substances: int
    published: bool
    floors: bool
    phosphate_loss: bool
    salt: int  # the water row that gives the salinity, or 0 for the site's


@inlined
def water_temperature(water: Rows, site: Rows, processes: Processes) -> Lanes:
    return water[Water.temperature] if processes.heat else site[Site.temperature]


@inlined
def water_salinity(water: Rows, site: Rows, processes: Processes) -> Lanes:
    return as_salinity(water[processes.salt], processes.salt) if processes.salt else site[Site.salinity]


@subroutine
def water_saturation(water: Rows, site: Rows, processes: Processes) -> Lanes:
    temperature, salinity = water_temperature(water, site, processes), water_salinity(water, site, processes)
    return saturation(temperature, site[Site.pressure], salinity)


@inlined
def remaining(amount: Lanes, rate: Lanes, time: Lanes) -> Lanes:
    """What a mixed tank leaves of `amount` under a first-order loss."""
    return amount / multiply_add(rate, time, 1.0)


@inlined
def substance_rates(site: Rows, number: int) -> Rows:
    return rows_from(site, FIRST_SUBSTANCE_RATE + number * RATES_PER_SUBSTANCE)


@inlined
def substance_terms(rates: Rows, inverse_depth: Lanes) -> tuple[Lanes, Lanes]:
    """A substance changes by source - loss * concentration a day. Return the loss and the source."""
    released = rates[SubstanceRate.release] * rates[SubstanceRate.release_scale] * inverse_depth
    source = multiply_add(rates[SubstanceRate.decay], rates[SubstanceRate.background], released)
    return rates[SubstanceRate.decay] + rates[SubstanceRate.settling], source


@inlined
def light_factor(site: Rows, chlorophyll: Lanes) -> Lanes:
    """Half-saturation light limitation, averaged over the depth and the day."""
    extinction = multiply_add(site[Site.self_shading], chlorophyll, site[Site.light_extinction])
    optical_depth = maximum(extinction * site[Site.depth], 1e-8)
    light, half = site[Site.light], site[Site.light_half_saturation] + TINY
    return site[Site.daylight] / optical_depth * log((half + light) / multiply_add(light, exp(-optical_depth), half))


@inlined
def _nutrient_factor(water: Rows, site: Rows) -> Lanes:
    nitrogen, phosphorus = water[Water.ammonia] + water[Water.nitrate], water[Water.dissolved_p]
    nitrogen_scale = nitrogen + site[Site.nitrogen_half_saturation] + TINY
    phosphorus_scale = phosphorus + site[Site.phosphorus_half_saturation] + TINY
    scarce_nitrogen = nitrogen * phosphorus_scale < phosphorus * nitrogen_scale
    return where(scarce_nitrogen, nitrogen, phosphorus) / where(scarce_nitrogen, nitrogen_scale, phosphorus_scale)


@inlined
def _grow_algae(
    water: Rows, site: Rows, time: Lanes, exposure: Lanes, processes: Processes
) -> tuple[Lanes, Lanes, Lanes, Mask]:
    """Return the biomass grown and respired, ammonia's share of the nitrogen taken up, and where growth was capped."""
    chlorophyll = water[Water.chlorophyll]
    light = light_factor(site, chlorophyll) if processes.self_shading else site[Site.unshaded_light_factor]
    wanted = site[Site.algae_growth] * time * _nutrient_factor(water, site) * light

    preferred_ammonia = site[Site.ammonia_preference] * water[Water.ammonia]
    preferred = multiply_add(1.0 - site[Site.ammonia_preference], water[Water.nitrate], preferred_ammonia)
    most = minimum(
        preferred * site[Site.biomass_per_nitrogen], water[Water.dissolved_p] * site[Site.biomass_per_phosphorus]
    )

    respiration = site[Site.algae_respiration] * time
    loss = multiply_add(site[Site.algae_settling], exposure, 1.0 + respiration)
    growth = minimum(wanted, loss - 0.5)
    inlet = chlorophyll * site[Site.biomass_per_chlorophyll]
    if processes.published:
        grown = minimum(growth * inlet, most)
        outlet = inlet / (loss - minimum(growth, most / (inlet + TINY)))
        respired = respiration * inlet
    else:
        outlet = inlet / (loss - growth)
        grown = minimum(growth * outlet, most)
        if anywhere(grown == most):
            outlet = where(grown == most, (inlet + most) / loss, outlet)
        respired = respiration * outlet
    water[Water.chlorophyll] = outlet * site[Site.algae_chlorophyll]
    if processes.solids:
        water[Water.settled_algae] += site[Site.algae_settling] * exposure * outlet
    capped = (wanted > growth) & (grown < most) & (inlet > 0.0)
    return grown, respired, preferred_ammonia / (preferred + TINY), capped


@inlined
def _convert(water: Rows, row: int, gain: Lanes, rate: Lanes, other_loss: Lanes, time: Lanes, published: bool) -> Lanes:
    """Add `gain` to a pool, take its first-order losses, and return what `rate` passes on."""
    inlet = water[row]
    # Uptake can take all there is, and then rounding could take a little more.
    outlet = remaining(maximum(inlet + gain, 0.0), rate + other_loss, time)
    water[row] = outlet
    return rate * time * (inlet if published else outlet)


@inlined
def _convert_excess(
    water: Rows, row: int, gain: Lanes, rate: Lanes, other_loss: Lanes, floor: Lanes, time: Lanes, processes: Processes
) -> Lanes:
    """`_convert`, where only what is above a floor is lost."""
    held = splat(0.0)
    if processes.floors:
        inlet, held = water[row], clamp(water[row] + gain, 0.0, floor)
        water[row] = maximum(inlet - floor, 0.0)
        gain += inlet - held - water[row]
    passed = _convert(water, row, gain, rate, other_loss, time, processes.published)
    if processes.floors:
        water[row] += held
    return passed


@inlined
def _charge(water: Rows) -> Lanes:
    return water[Water.ammonia] - water[Water.nitrite] - water[Water.nitrate]


@inlined
def react(water: Rows, site: Rows, time: Lanes, processes: Processes) -> tuple[Mask, Mask]:
    """Turn a tank's mixed inlet `water` into its outlet. Return where it is anoxic, and where growth was capped."""
    published = processes.published
    exposure = time * site[Site.inverse_depth]
    zero, nothing = splat(0.0), splat(-0.0)  # adding -0.0 changes no number, so the compiler drops it
    anoxic = capped = splat_mask(False)

    if processes.carbon:
        water[Water.charge_gain] = -_charge(water)

    grown = respired = ammonia_share = zero
    if processes.algae:
        grown, respired, ammonia_share, capped = _grow_algae(water, site, time, exposure, processes)

    if processes.coliform:
        water[Water.coliform] = remaining(water[Water.coliform], site[Site.coliform_decay], time)
    for number in range(processes.substances):
        rates, row = substance_rates(site, number), FIRST_SUBSTANCE + number
        loss, source = substance_terms(rates, site[Site.inverse_depth])
        amount = multiply_add(source, time, water[row])
        held = minimum(amount, rates[SubstanceRate.floor])
        water[row] = held + remaining(amount - held, loss, time)

    from_bod = from_ammonia = from_nitrite = from_organic_p = nitrate_gain = zero
    if processes.bod:
        gain, rate, floor = site[Site.bod_release] * exposure, site[Site.bod_decay], site[Site.bod_floor]
        from_bod = _convert_excess(water, Water.bod, gain, rate, site[Site.bod_settling], floor, time, processes)
    if processes.phosphorus:
        gain, rate = site[Site.algae_phosphorus] * respired, site[Site.organic_p_decay]
        from_organic_p = _convert(water, Water.organic_p, gain, rate, site[Site.organic_p_settling], time, published)
    if processes.nitrogen:
        gain, rate = site[Site.algae_nitrogen] * respired, site[Site.organic_n_hydrolysis]
        hydrolysed = _convert(water, Water.organic_n, gain, rate, site[Site.organic_n_settling], time, published)
        uptake = site[Site.algae_nitrogen] * grown
        ammonia_uptake = ammonia_share * uptake
        gain = multiply_add(site[Site.ammonia_release], exposure, hydrolysed - ammonia_uptake)
        rate, floor = site[Site.ammonia_oxidation], site[Site.ammonia_floor]
        from_ammonia = _convert_excess(water, Water.ammonia, gain, rate, nothing, floor, time, processes)
        rate = site[Site.nitrite_oxidation]
        from_nitrite = _convert(water, Water.nitrite, from_ammonia, rate, nothing, time, published)
        nitrate_gain = multiply_add(site[Site.nitrate_release], exposure, ammonia_uptake - uptake)

    plants = site[Site.plant_photosynthesis] * site[Site.plant_light]
    if processes.oxygen:
        aeration = site[Site.local_reaeration] * site[Site.reaeration_factor]
        saturated = site[Site.saturation]
        if processes.salt and anywhere(water_salinity(water, site, processes) > 0.0):
            saturated = water_saturation(water, site, processes)
        supply = multiply_add(aeration * time, saturated, water[Water.do])
        supply = multiply_add(site[Site.oxygen_per_growth], grown, supply)
        supply = multiply_add(plants, exposure, supply)
        demand = (site[Site.sediment_oxygen_demand] + site[Site.plant_respiration]) * exposure
        demand = multiply_add(site[Site.oxygen_per_respiration], respired, demand)
        demand = multiply_add(site[Site.bod_ultimate_ratio], from_bod, demand)
        demand = multiply_add(site[Site.oxygen_per_organic_p], from_organic_p, demand)
        demand = multiply_add(site[Site.oxygen_per_ammonia], from_ammonia, demand)
        demand = multiply_add(site[Site.oxygen_per_nitrite], from_nitrite, demand)
        water[Water.do] = remaining(maximum(supply - demand, 0.0), aeration, time)
        anoxic = demand > supply
        if not published and anywhere(anoxic):
            # What could not be oxidised stays, and the debt travels downstream.
            unmet = where(anoxic, 1.0 - supply / demand, 0.0)
            water[Water.bod] += unmet * from_bod
            water[Water.ammonia] += unmet * from_ammonia
            water[Water.nitrite] = maximum(water[Water.nitrite] + unmet * (from_nitrite - from_ammonia), 0.0)
            water[Water.organic_p] += unmet * from_organic_p
            from_bod -= unmet * from_bod
            from_nitrite -= unmet * from_nitrite
            from_organic_p -= unmet * from_organic_p

    if processes.nitrogen:
        _convert(water, Water.nitrate, nitrate_gain + from_nitrite, site[Site.denitrification], nothing, time, False)
    if processes.phosphorus:
        gain = multiply_add(site[Site.dissolved_p_release], exposure, from_organic_p)
        water[Water.dissolved_p] = maximum(water[Water.dissolved_p] + gain - site[Site.algae_phosphorus] * grown, 0.0)
        if processes.phosphate_loss:
            water[Water.dissolved_p] = remaining(water[Water.dissolved_p], site[Site.dissolved_p_loss], time)
    if processes.carbon:
        water[Water.charge_gain] += _charge(water)
        water[Water.biomass_respired] = respired - grown
        breathed = (site[Site.plant_respiration] - plants) * exposure
        water[Water.oxygen_respired] = multiply_add(site[Site.bod_ultimate_ratio], from_bod, breathed)
    return anoxic, capped

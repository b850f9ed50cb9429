"""Warnings about weirs that may not act as their author meant."""

from collections.abc import Iterator

from stress.errors import listed
from stress.model.description import Description
from stress.model.schema.entries import Weir
from stress.model.values.distributions import Distribution, mean_of

_HIGHEST_WEIR = 5.1
_BESIDE, _FALL = 50.0, 0.1  # m: how near a weir is to a step that it may be meant for, and how high that is


def about_weirs(river: Description) -> Iterator[str]:
    for weir in river.weirs:
        is_fed = river.network.upstream[river.network.number[weir.reach]]
        if not is_fed and not any(each.reach == weir.reach and each.at < weir.at for each in river.inflows):
            yield f"weir.{weir.name} has no effect: no water reaches it. Put it below an inflow."
        if mean_of(weir.height) > _HIGHEST_WEIR:
            yield f"weir.{weir.name} is higher than the aeration formula reaches, and acts as one of {_HIGHEST_WEIR} m."
        if river.weirs_hold_water:
            yield from _about_falls(river, weir)
    ties = [
        f"weir.{stop.weirs[0].name} and withdrawal.{stop.withdrawals[0].name}"
        for stops in river.stops_of.values()
        for stop in stops
        if stop.weirs and stop.withdrawals and "do" in river.constituents
    ]
    if ties:
        yield (
            f"At the same distance: {listed(ties, 5)}. The weir is taken to come first, so the water that is withdrawn "
            'has been aerated. If it is drawn from the pool, as a mill leat is, give the withdrawal a smaller "at".'
        )


def _about_falls(river: Description, weir: Weir) -> Iterator[str]:
    reach, ended = river.reaches[river.network.number[weir.reach]], river.reach_ended_by(weir)
    bed = river.beds[ended or reach.name]
    if ended is None and reach.length - weir.at < min(_BESIDE, weir.at) and bed.step > _FALL:
        yield (
            f"weir.{weir.name} stands {reach.length - weir.at:.3g} m above a fall of {bed.step:.3g} m, so its height "
            f"counts from the upper bed, and the fall adds no oxygen. If it is that fall, give it "
            f"at = {reach.length:.10g}."
        )
    is_random = isinstance(weir.height, Distribution) and weir.crest is None
    if ended and is_random and 0 < bed.step < mean_of(weir.height) - _FALL:
        yield f"weir.{weir.name} stands on a step, so its crest stays at its mean height. State crest to vary the pool."
    for outlet in (each for each in river.outlets if each.reach == ended):
        stages = outlet.rating.stages if outlet.rating else getattr(outlet.stage, "values", [outlet.stage])
        if min(map(mean_of, stages)) < bed.end - _FALL:
            yield (
                f"weir.{weir.name} stands above a fall into outlet.{outlet.name}, which its height and its aeration "
                "leave out. To count it, end the river with a short reach whose bed is below the outlet's level."
            )

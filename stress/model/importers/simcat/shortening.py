"""Say a deck's correlations once in [catchment], and in an inflow only where its own differ."""

from collections import Counter
from typing import Any

from stress.model.importers.simcat.deck_inputs import tidy
from stress.model.importers.simcat.features import DeckInflow
from stress.model.values.ties import RIVER_CV

_KEYS = {True: "river_quality_correlation", False: "discharge_quality_correlation"}


def _is_river(source: DeckInflow) -> bool | None:
    """As a model tells rivers from discharges, or None where that is too close to call."""
    if source.entry.get("discharge"):
        return False
    if source.is_head or source.until is not None:
        return True
    if not source.km or abs(source.flow.cv - RIVER_CV) < 0.1:
        return None
    return source.flow.cv > RIVER_CV


def _on_the_river(source: DeckInflow) -> dict[str, float]:
    """SIMCAT ties a quality from a side file to the river's flow, and not to its own."""
    qualities = source.qualities.items() if source.correlation != 1 else ()
    return {name: own.correlation for name, own in qualities if own.is_listed and own.is_random and own.correlation}


def typed_correlations(sources: list[DeckInflow]) -> list[dict[str, Any]]:
    """Those that no default can say. Such a quality also shares its noise with a headwater's set of its number."""
    heads = (each for each in sources if each.is_head and each.flow.is_random)
    if not (river := max(heads, key=lambda each: each.flow.mean, default=None)):
        return []
    twins = {each.noise: each for each in reversed(sources)}
    flow, found = f"inflow.{river.entry['name']}.flow", dict[tuple[str, str], float]()
    for each in sources:
        for name, value in _on_the_river(each).items():
            found[flow, path := f"inflow.{each.entry['name']}.{name}"] = value
            twin = twins.get(("own", each.noise[1])) if each.noise else None
            if twin and twin.qualities[name].is_random:
                other, own = f"inflow.{twin.entry['name']}.{name}", _wanted(twin)[name]
                found[flow, other] = own
                found[other, path] = own * value + 0.9999 * ((1 - own**2) * (1 - value**2)) ** 0.5
    return [{"between": list(pair), "value": tidy(value)} for pair, value in found.items()]


def _wanted(source: DeckInflow) -> dict[str, float]:
    own = {name: tidy(each.correlation or 0.0) for name, each in source.qualities.items() if each.is_random}
    own = {name: value for name, value in own.items() if name not in _on_the_river(source)}
    own = {name: 0 if abs(value) < 0.001 else value for name, value in own.items()}
    matters = source.flow.is_random or any(own.values())
    return ({"flow": tidy(source.correlation) if abs(source.correlation) >= 0.001 else 0} if matters else {}) | own


def shorten(sources: list[DeckInflow]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """[catchment], and the keys that each inflow needs besides."""
    wanted, kinds = list(map(_wanted, sources)), list(map(_is_river, sources))
    keys: list[dict[str, Any]] = [{} for _ in sources]
    leaders: dict[Any, str] = {}
    for source, own, added in zip(sources, wanted, keys, strict=True):
        if source.noise and set(own) - {"flow"} and not _on_the_river(source):
            alike = source.noise, tuple(own.items()), tuple(each.is_load for each in source.qualities.values())
            if (leader := leaders.setdefault(alike, source.entry["name"])) != source.entry["name"]:
                added["quality_follows"] = leader
                for name in source.qualities:
                    own.pop(name, None)

    counts: dict[tuple[bool, str], Counter[float]] = {}
    for own, kind in zip(wanted, kinds, strict=True):
        for name, value in own.items() if kind is not None else ():
            counts.setdefault((bool(kind), name), Counter())[value] += 1
    usual = {key: count.most_common(1)[0][0] for key, count in counts.items()} | {(True, "flow"): 1}
    catchment: dict[str, Any] = {"flow_correlation": 1}
    if usual.get((False, "flow")):
        catchment["discharge_correlation"] = usual[False, "flow"]
    for (kind, name), value in usual.items():
        if value and name != "flow":
            catchment.setdefault(_KEYS[kind], {})[name] = value

    for own, kind, added in zip(wanted, kinds, keys, strict=True):
        classes = (True, False) if kind is None else (kind,)
        if differing := {k: v for k, v in own.items() if any(usual.get((each, k), 0) != v for each in classes)}:
            added["correlation"] = differing
    return catchment, keys

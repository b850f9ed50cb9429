"""Permits and apportionment on a whole catchment, in plain runs of the same model and size."""

from collections.abc import Callable
from functools import partial
from typing import Any

import stress
from benchmarks.measuring import best_times, show, show_growth
from benchmarks.scale import catchment
from benchmarks.steady import lognormal

_REALISATIONS = 5000
# Phosphorus builds up, so along a main stem its limit is set at the far end, which is the hardest case.
_STANDARDS = [
    {"constituent": "do", "min": 4, "allowed": 0.1},
    {"constituent": "ammonia", "max": 4, "allowed": 0.1},
    {"constituent": "dissolved_p", "max": 1.45, "statistic": "mean"},
]


def model(shape: str = "stem", reaches: int = 1000, works: int = 200) -> stress.Model:
    """A main `stem` with short tributaries, one `chain`, or a `tree` that forks at every other reach."""
    document = catchment(reaches, reaches // 5)
    links, (river, *effluents) = document["reach"], document["inflow"]
    effluents = sorted(effluents, key=lambda each: int(each["name"][1:]))[:: len(effluents) // works]
    for number, link in enumerate(links if shape != "stem" else ()):
        link.pop("to", None)
        # Branches are counted from the outlet's, and branch b joins the head of branch b // 2.
        if shape == "tree" and number % 2 and (branch := (reaches - number) // 2 + 1) > 1:
            link["to"] = f"r{reaches - 2 * (branch // 2)}"
    heads = {"stem": range(5, reaches - 1, 10), "chain": (), "tree": range(2, reaches // 2, 2)}[shape]
    fed = {each["reach"] for each in effluents if shape == "stem"}
    brooks = [river | {"name": f"brook{each}", "reach": f"r{each}", "flow": lognormal(0.3, 0.5)} for each in heads]
    document["inflow"] = [each | {"dissolved_p": 0.05} for each in (river, *brooks) if each["reach"] not in fed]
    document["inflow"] += [each | {"dissolved_p": lognormal(2, 0.5)} for each in effluents]
    flows = {f"inflow.{each['name']}.flow" for each in effluents}
    document["correlation"] = [each for each in document["correlation"] if each["between"][1] in flows]
    document["rates"]["sediment_oxygen_demand"] = 0.5
    return stress.Model.from_dict(document | {"standard": _STANDARDS, "run": {"seed": 1}})


def _permit(river: stress.Model, works: str = "w2", constituent: str = "ammonia", **options: Any) -> None:
    answer = stress.permit(river, works, constituent, workers=1, **options)
    if answer.attrs["outcome"] != "limit":
        raise RuntimeError(answer.attrs["message"])


def _apportion(river: stress.Model, **options: Any) -> None:
    stress.apportion(river, ["do", "ammonia"], workers=1, **options)


def _in_plain_runs(river: stress.Model, count: int, analyses: dict[str, Callable[..., None]], most: float) -> None:
    calls = (partial(stress.run, workers=1), *analyses.values())
    plain, *others = best_times(*(partial(each, river, realisations=count) for each in calls), repeats=1)
    for name, seconds in zip(analyses, others, strict=True):
        show(f"  {name}", seconds / plain, most=most)


def ratios(shape: str, count: int = _REALISATIONS) -> None:
    river = model(shape)
    print(f"  a {shape} of 1,000 reaches with 200 works, {count:,} realisations: in plain runs")
    permits: dict[str, Callable[..., None]] = {
        f"permit for {constituent}, works at the {place}": partial(_permit, works=works, constituent=constituent)
        for place, works in (("top", "w2"), ("foot", "w992"))
        for constituent in ("ammonia", "bod", "dissolved_p")
    }
    _in_plain_runs(river, count, permits, 3)
    _in_plain_runs(river, count, {"apportionment of oxygen and ammonia, every source": _apportion}, 8)


def growth() -> None:
    usual, count = model(), 1000
    cases = {
        "reaches": (model(reaches=200, works=20), count, model(reaches=2000, works=20), count),
        "sources": (model("chain", works=20), count, model("chain"), count),
        "realisations": (usual, count, usual, 10 * count),
    }
    for what, (small, few, large, many) in cases.items():
        for name, analysis in (("permit", _permit), ("apportionment", _apportion)):
            calls = partial(analysis, small, realisations=few), partial(analysis, large, realisations=many)
            show_growth(f"{name}: time for ten times the {what}", *calls)


def main() -> None:
    for shape in ("stem", "chain", "tree"):
        ratios(shape)
    growth()

"""Months and seasons, and the inputs that follow them."""

import calendar
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stress.errors import listed, shown, suggestion
from stress.model.values.distributions import Deferred, Distribution, Value, constant, mean_of, read_value
from stress.model.values.quantities import Quantity, times
from stress.readers.month_numbers import YEAR as YEAR
from stress.readers.month_numbers import read_months as read_months

MONTH = "month"  # the path of the random input that says which it is
DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
MONTHLY_KEYS = ("by_month", "by_season")
Seasons = Mapping[str, tuple[int, ...]]


@dataclass(frozen=True, eq=False, repr=False)
class MonthDraw(Distribution):
    """Its mean is 0, since a run at mean inputs has no month."""

    @classmethod
    def among(cls, months: Sequence[float] = (), together: str = "") -> "MonthDraw":
        """By default, by the days in each."""
        samples = tuple(months) or tuple(np.repeat(np.array(YEAR, float), DAYS).tolist())
        return cls("empirical", {}, 0.0, 1.0, 12.0, samples=samples, together=together)


@dataclass(frozen=True, eq=False)
class Monthly(Distribution):
    """One of its `parts` in each month. Its mean and the like are over the year."""

    def as_stated(self) -> Any:
        return self._each_part(None)

    def scaled(self, factor: float) -> dict[str, Any]:
        return self._each_part(factor)

    def _each_part(self, factor: float | None) -> dict[str, Any]:
        ((key, own),) = self.stated.items()
        if isinstance(own, Mapping):
            return {key: {name: _document(part, factor) for name, part in own.items()}}
        return {key: [_document(part, factor) for part in own]}

    def within(self, months: Collection[int]) -> Distribution:
        """The distribution over some months alone."""
        return _Mixture.of([(self.parts[month - 1], DAYS[month - 1]) for month in months], self.unit)

    def quantile(self, level: float) -> float:
        return self.within(YEAR).quantile(level)

    @property
    def sd(self) -> float:
        return self.within(YEAR).sd

    @property
    def is_estimated(self) -> bool:
        return any(isinstance(part, Distribution) and part.is_estimated for part in self.parts)

    def __repr__(self) -> str:
        (own,) = self.stated.values()
        named = own if isinstance(own, Mapping) else dict(zip(calendar.month_abbr[1:], own, strict=True))
        return "; ".join(
            f"{name}: {part:g}" if isinstance(part, float) else f"{name}: {part}" for name, part in named.items()
        )


@dataclass(frozen=True, eq=False)
class _Mixture(Distribution):
    parts: tuple[Distribution, ...] = ()
    weights: tuple[float, ...] = ()

    @classmethod
    def of(cls, weighted: Sequence[tuple[Value, float]], unit: str) -> Distribution:
        days: dict[Value, float] = {}
        for part, weight in weighted:
            days[part] = days.get(part, 0) + weight
        if len(days) == 1 and isinstance(only := next(iter(days)), Distribution):
            return only
        weights = tuple(each / sum(days.values()) for each in days.values())
        spread = [part if isinstance(part, Distribution) else constant(part) for part in days]
        lowest, highest = min(part.lowest for part in spread), max(part.highest for part in spread)
        mean = min(max(float(np.dot(weights, list(map(mean_of, days)))), lowest), highest)
        return cls("monthly", {}, mean, lowest, highest, unit=unit, parts=tuple(spread), weights=weights)

    def quantile(self, level: float) -> float:
        levels = (np.arange(2000) + 0.5) / 2000
        values = [part.quantiles(levels) for part in self.parts]
        weights = np.repeat(self.weights, len(levels))
        return float(np.quantile(np.concatenate(values), level, method="inverted_cdf", weights=weights))

    @property
    def sd(self) -> float:
        spreads = [part.sd**2 + (part.mean - self.mean) ** 2 for part in self.parts]
        return float(np.dot(self.weights, spreads) ** 0.5)


def _document(value: Value, factor: float | None) -> Any:
    if factor is None:
        return value.as_stated() if isinstance(value, Distribution) else value
    if isinstance(value, Distribution):
        return value.scaled(factor) if factor or value.together else 0.0
    return times(value, factor)


def scaled_in(value: Value, factor: float, months: Collection[int]) -> Any:
    """As a model file would state an input that is multiplied by `factor` in these months alone."""
    factors = [factor if month in months else None for month in YEAR]
    if own := getattr(value, "scaled_by_month", None):
        return own([1.0 if each is None else each for each in factors])
    parts = value.parts if isinstance(value, Monthly) else (value,) * 12
    return {"by_month": list(map(_document, parts, factors))}


def in_months(value: Value, months: Collection[int]) -> Value:
    """An input's distribution over some months alone."""
    return own(months) if months and (own := getattr(value, "within", None)) else value


def month_names(months: Collection[int]) -> str:
    return listed(calendar.month_abbr[month] for month in months)


def season_named(name: object, seasons: Seasons) -> tuple[int, ...]:
    if not isinstance(name, str) or name not in seasons:
        offer = (
            suggestion(str(name), seasons) if seasons else f"Give its months under [seasons], as in {name} = [6, 7, 8]."
        )
        raise ValueError(f"there is no season {shown(name)}. {offer}")
    return seasons[name]


def read_seasons(raw: object) -> dict[str, tuple[int, ...]]:
    if not isinstance(raw, Mapping):
        raise ValueError("write it as [seasons], with lines such as summer = [6, 7, 8]")
    found = {}
    for name, months in raw.items():
        try:
            found[str(name)] = read_months(months)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return found


class MonthlyTable(Deferred):
    """An input that follows the months, as the document holds it."""

    def __init__(self, stated: Mapping[str, Any], seasons: Seasons) -> None:
        super().__init__(partial(read_monthly, stated, seasons))
        self.stated = stated


def read_monthly(raw: Mapping[str, Any], seasons: Seasons, quantity: Quantity) -> Monthly:
    """Raises ValueError with the cause."""
    key, *others = sorted(raw, key=lambda each: each not in MONTHLY_KEYS)
    if others:
        raise ValueError(f"{key} stands alone, so put {shown(others[0])} in each of its parts")
    own = raw[key]
    if key == "by_month":
        if not isinstance(own, list) or len(own) != 12:
            found = f"{len(own)} entries" if isinstance(own, list) else shown(own)
            raise ValueError(f"by_month: found {found}; it must be a list of twelve, from January")
        parts = [
            _read_part(each, f"by_month: {name}", quantity)
            for each, name in zip(own, calendar.month_name[1:], strict=True)
        ]
        stated: Any = parts
    else:
        if not isinstance(own, Mapping):
            raise ValueError(f"by_season: found {shown(own)}; it must be a table such as {{ summer = 18, winter = 8 }}")
        stated = {name: _read_part(each, f"by_season: {name}", quantity) for name, each in own.items()}
        holders = [[name for name in own if month in season_named(name, seasons)] for month in YEAR]
        if missing := [month for month, names in zip(YEAR, holders, strict=True) if not names]:
            raise ValueError(f"by_season: gives no value for {month_names(missing)}")
        for month, names in ((month, names) for month, names in zip(YEAR, holders, strict=True) if names[1:]):
            raise ValueError(f"by_season: {month_names([month])} is in both {names[0]} and {names[1]}")
        parts = [stated[name] for (name,) in holders]
    year, random = (
        _Mixture.of(list(zip(parts, DAYS, strict=True)), ""),
        [each for each in parts if isinstance(each, Distribution)],
    )
    rows = {(getattr(each, "together", ""), len(getattr(each, "samples", ()))) for each in parts}
    if any(together for together, _ in rows) and len(rows) > 1:
        raise ValueError(f'{key}: its parts must all have the same "together" and as many values, or none have one')
    warning = next((f"in some months {each.warning}" for each in random if each.warning), "")
    about: dict[str, Any] = {"warning": warning, "was_converted": any(each.was_converted for each in random)}
    about |= {"together": random[0].together, "samples": random[0].samples} if random and random[0].together else {}
    return Monthly(
        "monthly", {key: stated}, year.mean, year.lowest, year.highest, unit=quantity.unit, parts=tuple(parts), **about
    )


def _read_part(raw: object, name: str, quantity: Quantity) -> Value:
    try:
        part = read_value(raw, quantity)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if isinstance(part, Distribution) and (part.parts or hasattr(part, "scaled_by_month")):
        cure = "To scale a record, give its factor by month or by season"
        raise ValueError(f"{name}: follows the months itself, so it cannot be one month's value. {cure}")
    return part

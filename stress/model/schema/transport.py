"""The tables of a model file that say how things spread in time: the clock, dispersion and storage zones."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, Self

from pydantic import model_validator

from stress.errors import shown
from stress.model.schema.fields import Entry, ReadBy, fixed, read_choice, varying
from stress.model.values import quantities as kind
from stress.model.values.distributions import Distribution, Value, read_value

DISPERSION_FORMULAS = ("elder", "fischer", "mcquivey-keefer", "liu", "iwasa-aya", "seo-cheong")
MOST_OUTPUT_TIMES = 1_000_000


def read_date_time(raw: object) -> datetime:
    try:
        return datetime.fromisoformat(raw.isoformat() if isinstance(raw, date) else raw)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f"found {shown(raw)}; it must be a date and time such as 1991-03-14T22:00:00") from None


class Time(Entry):
    duration: Annotated[float, fixed(kind.PERIOD)]
    output_step: Annotated[float, fixed(kind.PERIOD)]
    step: Annotated[float | None, fixed(kind.PERIOD)] = None
    start: Annotated[str | None, ReadBy(lambda raw: read_date_time(raw).isoformat())] = None

    @model_validator(mode="after")
    def _few_enough_outputs(self) -> Self:
        if self.duration / self.output_step > MOST_OUTPUT_TIMES:
            raise ValueError(
                f"duration / output_step is {self.duration / self.output_step:.3g}; the limit is {MOST_OUTPUT_TIMES:,}"
            )
        return self


@dataclass(frozen=True, eq=False)
class Choice(Distribution):
    """An even chance of each of several names. A draw is a name's place in the list, and its mean is the first's."""

    names: tuple[str, ...] = ()

    def as_stated(self) -> Any:
        return list(self.names)


def _read_formula(raw: object) -> str | Choice:
    if not isinstance(raw, list | tuple):
        return read_choice(raw, DISPERSION_FORMULAS)
    names = tuple(read_choice(name, DISPERSION_FORMULAS) for name in raw)
    if not names or len(set(names)) < len(names):
        raise ValueError("list one or more formulas, each once")
    return Choice("empirical", {}, 0.0, 0.0, len(names) - 1, samples=tuple(map(float, range(len(names)))), names=names)


class Formula(Entry):
    formula: Annotated[str | Choice, ReadBy(_read_formula)]
    factor: Annotated[Value, varying(kind.FACTOR)] = 1.0


def read_dispersion(raw: object) -> Formula | Value:
    if isinstance(raw, list | tuple) or (isinstance(raw, str) and raw.strip()[:1].isalpha()):
        return Formula.model_construct(formula=_read_formula(raw))
    if isinstance(raw, Mapping) and {"formula", "factor"} & set(raw):
        return Formula.model_validate(raw)
    return read_value(raw, kind.DIFFUSIVITY)


Dispersion = Annotated[Formula | Value | None, ReadBy(read_dispersion)]


class Storage(Entry):
    area: Annotated[Value | None, varying(kind.AREA_OR_NONE)] = None
    ratio: Annotated[Value | None, varying(kind.FACTOR)] = None
    exchange: Annotated[Value | None, varying(kind.RATE)] = None
    transfer_velocity: Annotated[Value | None, varying(kind.SPEED)] = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.area is None) == (self.ratio is None) or (self.exchange is None) == (self.transfer_velocity is None):
            raise ValueError("give its size as area or ratio, and its exchange as exchange or transfer_velocity")
        return self

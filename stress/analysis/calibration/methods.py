"""Which way a calibration sets the model beside its observations."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stress.analysis.comparison.observations import days_in
from stress.errors import InputError, shown, suggestion
from stress.model.description import Description
from stress.model.values.distributions import Distribution, Value
from stress.model.values.months import MONTH

METHODS = ROUNDS, ENSEMBLE, MEANS = "rounds", "ensemble", "means"
SERIES = ["constituent", "reach", "at"]
_LONGEST_SURVEY = np.timedelta64(2, "D")  # from its first day to its last
_MOST_REPLICATES = 2


def varies(value: Value) -> bool:
    """From day to day, as one unknown value does not."""
    if not isinstance(value, Distribution) or value.is_uncertain:
        return False
    return value.lowest < value.highest


def rounds_of(river: Description, observed: pd.DataFrame) -> NDArray[np.intp]:
    """The round of the record that each observation is in, or -1."""
    days, found = days_in(observed), np.full(len(observed), -1, np.intp)
    if river.record and river.record.table:
        found[~np.isnat(days)] = river.record.round_of(days[~np.isnat(days)])
    return found


def choose_method(river: Description, observed: pd.DataFrame, asked: str | None) -> tuple[str, str]:
    """The method, and a sentence that says what it does and why."""
    if asked not in (None, *METHODS):
        raise InputError(f"method: found {shown(asked)}. {suggestion(str(asked), METHODS)}")
    if river.time and asked in (ROUNDS, ENSEMBLE):
        raise InputError(f"method: a transient model is fitted at mean inputs, so it cannot be {shown(asked)}.")
    reason = "as asked" if asked else _why_at_means(river, observed)
    if asked == MEANS or (reason and not asked):
        return MEANS, f"Fitted at mean inputs, {reason}."
    outside, undated = int((rounds_of(river, observed) < 0).sum()), int(np.isnat(days_in(observed)).sum())
    remark = f" Samples with no date ({undated:,}) are taken as independent of earlier ones." * bool(undated)
    if asked == ROUNDS and outside == len(observed):
        raise InputError("method: no observation is dated in a sampling round of a [monitoring] record.")
    if asked == ENSEMBLE or outside == len(observed):
        by_month = ", each in its own month" * (MONTH in river.random_inputs and undated < len(observed))
        return ENSEMBLE, f"Fitted the ensemble to routine samples{by_month}.{remark}"
    rest = f" The {outside:,} that are in no round are set against the ensemble." * bool(outside)
    return ROUNDS, f"Fitted each sample on its own round of the record.{rest}{remark}"


def _why_at_means(river: Description, observed: pd.DataFrame) -> str:
    if river.time:
        return "as the model is transient"
    if not river.has_random_residence and not any(
        varies(each) for path, each in river.random_inputs.items() if path != MONTH
    ):
        return "as nothing in the model varies from day to day"
    days = days_in(observed)
    dated, undated = days[~np.isnat(days)], observed[np.isnat(days)]
    if (len(dated) and np.ptp(dated) > _LONGEST_SURVEY) or (undated.groupby(SERIES).size() > _MOST_REPLICATES).any():
        return ""
    return "as the observations are one survey"

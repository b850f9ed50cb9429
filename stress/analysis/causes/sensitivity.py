"""Rank the inputs of a stored result by their effect, whether or not they are correlated."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from stress.analysis.arguments import Names
from stress.analysis.statistics.compliance import whole_run_notes
from stress.analysis.targets import Target, choose_target, in_its_months
from stress.errors import InputError, listed, warn
from stress.model.description import Description
from stress.model.routes import above, inputs_elsewhere
from stress.model.schema.transport import Choice
from stress.model.values.months import MONTH
from stress.results.cut_short import cut_short
from stress.results.unsolved import LEFT_OUT, require_solved, unsolved_notes
from stress.results.view import ResultSource, View

RESIDENCE_TIME = "residence_time"
FEWEST_REALISATIONS = 50
_MOST_REALISATIONS, _MOST_VALUES, _ENOUGH_REALISATIONS = 100_000, 10**7, 2000
_MOST_FITTED, _REALISATIONS_PER_TERM, _MOST_STRETCHES = 300, 10, 16
_COLLINEAR = 1e-6
_POOR_FIT = 0.7

Terms = NDArray[np.float64]  # (term, realisation), each with mean 0


class _Fit(NamedTuple):
    parts: list[float]
    directions: list[int]
    explained: float


def sensitivity(
    result: ResultSource,
    *,
    reach: Names | None = None,
    station: Names | None = None,
    standard: str | None = None,
    constituent: str | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """The random inputs, `residence_time` among them, from the greatest `effect` on one output to the least.

    The output is a standard's worst value in a reach, or a constituent at its outlet, or either at a `station`.
    In a transient result it is a standard's worst value or a constituent's peak at a station, or else the `variable`
    "peak_time", "arrival_time" or "time_above_limit". What is not named is the standard and place that fare worst,
    among any listed. All values are first turned into normal scores, in which an arrival that never comes is the
    latest, and then:

    - `effect` is the share of the output's variance in the input's own term of one joint fit, a cubic in each input.
      An input that merely moves with a cause gets none. Those of correlated inputs need not sum to 1.
    - `direction` is 1 if that term rises with the input on the whole, and -1 if it falls.
    - `association` is the share that the input explains when fitted alone, so it includes what is correlated with it.
    - `correlation` is Spearman's, which includes that too.

    A random choice among formulas is fitted with a level for each, so it has no direction and no correlation.
    So is the `month`, which has only an association: it acts through other inputs, and they have the effect.
    A standard with months is ranked over the realisations of those months.
    The attribute `explained` is the share that the whole fit explains; the rest is mostly the inputs' interaction.
    """
    result = View.of(result, "sensitivity")
    result.as_modelled("sensitivity").require_realisations("sensitivity", FEWEST_REALISATIONS)
    target = choose_target(
        result, reach=reach, station=station, standard=standard, constituent=constituent, variable=variable
    )
    answer = rank_inputs(result, target)
    warn([*cut_short(result.sel({target.dimension: [target.place]})), *whole_run_notes(result)])
    return answer


def rank_inputs(result: View, target: Target) -> xr.Dataset:
    result.require_realisations("sensitivity", FEWEST_REALISATIONS)
    river, names = result.river, result.names("input")
    result = in_its_months(result, target)
    result.require_realisations(f"sensitivity, in the months of standard {target.standard},", FEWEST_REALISATIONS)
    count = min(result.count, _MOST_REALISATIONS, max(_MOST_VALUES // max(len(names), 1), _ENOUGH_REALISATIONS))
    result = result.isel(realisation=slice(count))
    read, unsolved = count, result.unsolved
    require_solved("sensitivity", unsolved, read, FEWEST_REALISATIONS)
    needed = (target.stored, "draw", "residence_factor", "deterministic_travel_time")
    result, count = result.keeping(*needed).only_solved(), read - unsolved
    output, notes = result[target.stored].sel(target.selection), unsolved_notes(unsolved, read, LEFT_OUT)
    if target.variable == "arrival_time" and (never := int(output.isnull().sum())):
        output = output.fillna(np.inf)
        notes.append(
            f"At station {target.place}, standard {target.standard} is never broken in {never:,} of {count:,} "
            "realisations, which rank as the latest arrivals."
        )
    if output.ndim == 1 and result.has_dry and (dry := int(output.isnull().sum())):
        if count - dry < FEWEST_REALISATIONS:
            raise InputError(
                f"sensitivity needs {FEWEST_REALISATIONS} values of {target.description}, which is too often dry."
            )
        notes.append(
            f"The {dry:,} of {count:,} realisations in which {target.dimension} {target.place} is dry are left out."
        )
        result, output, count = (
            result.isel(realisation=output.notnull().values),
            output.dropna("realisation"),
            count - dry,
        )
    if output.ndim != 1 or output.isnull().any():
        raise InputError(f"sensitivity needs one value of {target.description} in every realisation, and none missing.")
    draws, stretches = _while_running(river, names, result["draw"].values), np.zeros((0, count))
    if "residence_factor" in result:
        overall, stretches = _residence(result.data, river, target)
        names, draws = [*names, RESIDENCE_TIME], np.vstack([draws, overall])
        notes += _residence_notes(river, target)
    if not names:
        raise InputError("sensitivity needs a random input, and every input of this model is fixed.")

    output_ranks, ranks = _ranks(output.values), _ranks(draws)
    response = _standardised(special.ndtri(output_ranks))
    extra = _standardised(special.ndtri(_ranks(stretches)))

    is_choice = np.array([isinstance(river.random_inputs.get(name), Choice) or name == MONTH for name in names])

    def terms(row: int, degree: int = 3) -> Terms:
        if is_choice[row]:
            return _standardised((draws[row] == np.unique(draws[row])[:, None]).astype(float))
        score = special.ndtri(ranks[row])
        own = _standardised(np.stack([score, score**2, score**2 * score - 3 * score][:degree]))
        return np.vstack([own, extra]) if names[row] == RESIDENCE_TIME else own

    association = np.array([_fit([terms(row)], response).explained for row in range(len(names))])
    elsewhere = inputs_elsewhere(river, target.reach) | {MONTH}
    candidates = [row for row in np.argsort(-association, kind="stable") if names[row] not in elsewhere]
    room = count // _REALISATIONS_PER_TERM
    fitted = candidates[: min(room, _MOST_FITTED)]
    # The strongest get curves, as far as the realisations allow, and the rest straight lines.
    curved = (room - len(fitted)) // 2
    effect, direction, explained = np.zeros(len(names)), np.zeros(len(names), int), 0.0
    effect[candidates] = np.nan
    if fitted:
        blocks = [terms(row, 3 if number < curved else 1) for number, row in enumerate(fitted)]
        effect[fitted], direction[fitted], explained = _fit(blocks, response)

    correlation = _standardised(ranks) @ _standardised(output_ranks) / count
    notes += _cautions(target, response, explained, len(candidates) - len(fitted))
    notes += _inseparable([names[row] for row in fitted], _standardised(ranks[fitted]))
    warn(notes)
    figures = {
        "effect": effect,
        "direction": direction * (effect > 0) * ~is_choice,
        "association": association,
        "correlation": np.where(is_choice, np.nan, correlation),
    }
    return xr.Dataset(
        {name: ("input", values) for name, values in figures.items()},
        {"input": names},
        target.attributes
        | {"explained": explained, "realisations": read, "unsolved": unsolved, "warnings": "\n".join(notes)},
    ).isel(input=np.lexsort((-association, -np.nan_to_num(effect))))


def _while_running(river: Description, names: list[str], draws: NDArray[np.floating]) -> NDArray[np.floating]:
    """An overflow's flow says whether it runs. Its qualities then count, and are otherwise put at their medians."""
    rows, draws = {name: row for row, name in enumerate(names)}, draws.copy()
    for inflow in (each for each in river.inflows if each.is_overflow and f"inflow.{each.name}.flow" in rows):
        runs = draws[rows[f"inflow.{inflow.name}.flow"]] > 0
        for path in rows.keys() & {f"inflow.{inflow.name}.{name}" for name in inflow.quality} if runs.any() else ():
            draws[rows[path], ~runs] = np.median(draws[rows[path], runs])
    return draws


def _residence(result: xr.Dataset, river: Description, target: Target) -> tuple[Terms, Terms]:
    """Travel time over its mean: all the way to the target, and by stretch, since some stretches matter more."""
    feeding = above(river, target.reach)
    if not set(feeding) <= set(result["reach"].values):
        raise InputError("sensitivity needs the residence time of the reaches upstream; give it the whole result.")
    count = result.sizes["realisation"]
    parts = min(len(feeding), _MOST_STRETCHES, max(count // (5 * _REALISATIONS_PER_TERM), 1))
    times = np.zeros((parts, count))
    for time, rows in zip(times, np.array_split(result.indexes["reach"].get_indexer(feeding), parts), strict=True):
        stretch = result[["residence_factor", "deterministic_travel_time"]].isel(reach=np.sort(rows))
        time += stretch["deterministic_travel_time"].fillna(0).values @ stretch["residence_factor"].values
    # Rounded as they were stored, so that a fixed time does not seem to vary.
    return times.sum(axis=0).astype(np.float32), times.astype(np.float32)


def _residence_notes(river: Description, target: Target) -> list[str]:
    reach = river.reaches[river.network.number[target.reach]]
    is_within = target.dimension == "station" and any(
        e.name == target.place and e.at < reach.length for e in river.stations
    )
    if not is_within or river.local_residence_time(reach).per != "tank":
        return []
    return [
        f"The result has the residence time of reach {reach.name} only as a whole, so its effect at station "
        f"{target.place} may be understated. Sobol indices give it in full."
    ]


def _ranks(values: NDArray[np.floating]) -> Terms:
    """Between 0 and 1, along the last axis. Equal values share a rank."""
    ranks: Terms = pd.DataFrame(values.T).rank().to_numpy(float).T.reshape(values.shape)
    return (ranks - 0.5) / values.shape[-1]


def _standardised(values: Terms) -> Terms:
    """With mean 0 and sd 1 along the last axis, or all 0 if constant."""
    centred = values - values.mean(axis=-1, keepdims=True)
    spread = np.sqrt((centred**2).mean(axis=-1, keepdims=True))
    return centred / np.where(spread > 1e-9, spread, np.inf)


def _fit(blocks: list[Terms], response: Terms) -> _Fit:
    """Least squares: the variance of each block's part, and of the whole fit, less what chance alone would give."""
    terms, count = np.vstack(blocks), len(response)
    gram, covariance = terms @ terms.T / count, terms @ response / count
    inverse = np.linalg.pinv(gram, _COLLINEAR, hermitian=True)
    weights, variance = inverse @ covariance, response @ response / count
    noise = max(float(variance - weights @ covariance), 0) * count / max(count - 1 - float(np.sum(inverse * gram)), 1)
    ends, parts, directions = np.cumsum([len(block) for block in blocks]), [], []
    for own in map(slice, [0, *ends], ends):
        by_chance = noise * np.sum(gram[own, own] * inverse[own, own]) / count
        parts.append(max(float(weights[own] @ gram[own, own] @ weights[own] - by_chance), 0.0))
        directions.append(int(np.sign(gram[own.start, own] @ weights[own])))
    return _Fit(parts, directions, max(float(variance - noise), 0.0))


def _cautions(target: Target, response: Terms, explained: float, unfitted: int) -> list[str]:
    if not response.any():
        return [f"The {target.description} is the same in every realisation, so no input has an effect."]
    notes = []
    if explained < _POOR_FIT:
        found = f"The inputs' separate effects explain only {100 * explained:.0f} % of the {target.description}"
        notes.append(f"{found}. Sobol indices also count what they do together.")
    if unfitted:
        notes.append(f"The {unfitted:,} inputs least associated with the {target.description} were not fitted.")
    return notes


def _inseparable(names: list[str], ranks: Terms) -> list[str]:
    correlations = np.abs(ranks @ ranks.T) / ranks.shape[1] - np.eye(len(names))
    locked = [name for name, row in zip(names, correlations, strict=True) if row.max() > 0.995]
    return [f"These inputs move as one, so their effects cannot be told apart: {listed(locked)}."] if locked else []

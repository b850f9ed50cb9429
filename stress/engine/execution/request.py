"""The arguments of a run, checked before any work is done."""

import hashlib
import json
import numbers
import secrets
from dataclasses import dataclass, replace
from typing import Any

from stress.engine.execution.program import program
from stress.errors import InputError, shown
from stress.model.model import Model, contents
from stress.model.schema.fields import read_whole
from stress.model.schema.river import LARGEST_SEED, MOST_REALISATIONS
from stress.results.frame import RunKind

MOST_WORKERS = 1024
_FINEST_PRECISION = 1e-7


def whole_argument(name: str, value: object, lowest: int, highest: int) -> int | None:
    try:
        return None if value is None else read_whole(value, lowest, highest)
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None


@dataclass(frozen=True)
class Request:
    """What is to be computed, as against how. Two equal requests give the same bits."""

    model: Model
    seed: int | None
    realisations: int  # with a precision, the most to run
    deterministic: bool
    summary: bool
    precision: float | None
    only: int | None

    @classmethod
    def checked(
        cls,
        model: Model,
        realisations: int | None,
        seed: int | None,
        deterministic: bool,
        summary: bool,
        precision: float | None,
        only: int | None,
    ) -> "Request":
        river = contents(model).river
        count = whole_argument("realisations", realisations, 1, MOST_REALISATIONS)
        count = count or (river.run.realisations if precision is None else MOST_REALISATIONS)
        seed = whole_argument("seed", river.run.seed if seed is None else seed, 0, LARGEST_SEED)
        only = whole_argument("only", only, 0, (MOST_REALISATIONS if river.run.sampling == "random" else count) - 1)
        ways = {
            "deterministic": deterministic,
            "only": only is not None,
            "summary": summary,
            "precision": precision is not None,
        }
        chosen = [name for name, is_chosen in ways.items() if is_chosen]
        if len(chosen) > 1 and chosen != ["summary", "precision"]:
            raise InputError(f"{chosen[0]} cannot be combined with {chosen[1]}.")
        if only is not None and seed is None:
            raise InputError(
                "only: give the seed of the run that this realisation belongs to, or start from its result."
            )
        if precision is not None:
            if not isinstance(precision, numbers.Real) or not _FINEST_PRECISION <= precision < 1:
                raise InputError(
                    f"precision: found {shown(precision)}; it must be from {_FINEST_PRECISION:g} to below 1."
                )
            if not river.standards:
                raise InputError("precision: it narrows the standards' intervals, and the model has no [[standard]].")
            if river.run.sampling != "random":
                raise InputError(
                    f'precision: needs sampling = "random"; "{river.run.sampling}" fixes the size in advance.'
                )
        return cls(model, seed, 1 if deterministic else count, deterministic, summary, precision, only)

    def seeded(self, fallback: int | None = None) -> "Request":
        """With a seed: its own, else `fallback`, else a fresh one."""
        seeds = (self.seed, fallback, secrets.randbits(31))
        return replace(self, seed=next(seed for seed in seeds if seed is not None))

    @property
    def is_single(self) -> bool:
        return self.deterministic or self.only is not None

    @property
    def kind(self) -> RunKind:
        return "deterministic" if self.deterministic else "summary" if self.summary else "ensemble"

    def identity(self) -> dict[str, Any]:
        """What must be the same for one run to carry on another."""
        document = self.model.to_dict()
        settings = contents(self.model).river.run
        document["run"] = {"scheme": settings.scheme, "sampling": settings.sampling}
        return {
            "model": hashlib.sha256(json.dumps(document).encode()).hexdigest(),
            "seed": self.seed,
            "number of realisations": self.realisations,
            "kind of result": [self.kind, self.precision, self.only],
            "version of STRESS": program(),
        }

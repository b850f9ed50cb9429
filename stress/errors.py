"""What STRESS raises and warns with."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Something given to STRESS cannot be used. `faults` has a line for each thing to mend."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class RunError(RuntimeError):
    """A run began and could not finish. No earlier result was harmed."""


class StressWarning(UserWarning):
    """The answer stands, but something about it needs a look."""


def warn(messages: Iterable[str], stacklevel: int = 3) -> None:
    """Raise each distinct message. By default it points at whoever called the function that warns."""
    for message in dict.fromkeys(messages):
        warnings.warn(message, StressWarning, stacklevel=stacklevel)


def shown(value: object) -> str:
    """A user's value as a message quotes it."""
    text = f'"{value}"' if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names joined by commas, with a long list cut short."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices` to a name that is not among them, or lists them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    return f"Choose from: {listed(by_folded.values(), 40)}." if by_folded else "There are none to choose from."

"""Realisations whose flow could not be solved. They have no values, so each analysis counts them and says so."""

from stress.errors import InputError

WIDENED = "The estimates are from the rest, and the intervals allow for these going either way."
LEFT_OUT = "The answer is from the rest, and so leaves out the conditions that make the flow fail."


def require_solved(asker: str, unsolved: int, count: int, fewest: int = 1) -> None:
    if unsolved and count - unsolved < fewest:
        raise InputError(f"{asker} needs {fewest:,} or more solved realisations, and {unsolved:,} of {count:,} failed.")


def unsolved_notes(unsolved: int, count: int, consequence: str) -> list[str]:
    return [f"{unsolved:,} of {count:,} realisations failed and have no values. {consequence}"] if unsolved else []

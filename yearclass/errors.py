"""The errors that a user can put right. Each message names the place and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class YearclassError(Exception):
    """Base of every error that is shown without a traceback."""


class SettingsError(YearclassError):
    """A setting is unknown, misplaced or impossible."""


class DataError(YearclassError):
    """A file or table cannot be read, or cannot support the calculation asked for."""


class DatabaseError(YearclassError):
    """The project's database cannot be opened, written or queried."""


class FitError(YearclassError):
    """A model has no converged, current fit."""


def did_you_mean(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists them all."""
    names = sorted(valid)
    if nearest := get_close_matches(name.lower(), names, n=1, cutoff=0.5):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def spans(numbers: Iterable[int]) -> str:
    """Years or ages as a short text.

    >>> spans([1990, 1991, 1992, 1995])
    '1990-1992, 1995'
    """
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in runs)

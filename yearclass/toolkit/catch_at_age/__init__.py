"""Landings raised to numbers at length and at age."""

from yearclass.toolkit.catch_at_age.estimate import CatchAtAge, catch_at_age
from yearclass.toolkit.catch_at_age.settings import CatchAtAgeSettings

__all__ = ["CatchAtAge", "CatchAtAgeSettings", "catch_at_age"]

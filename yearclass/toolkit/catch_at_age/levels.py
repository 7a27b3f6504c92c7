"""The orders in which a stratum looks for samples."""

from collections.abc import Sequence

from yearclass.toolkit.catch_at_age.settings import CatchAtAgeSettings, Level


def sampling_levels(settings: CatchAtAgeSettings) -> Sequence[Level]:
    """For lengths, and for ages."""
    if settings.levels:
        return settings.levels
    if settings.borrowing == "adjacent":
        return (
            Level(),
            Level(period="adjacent"),
            Level(area="adjacent"),
            Level(gear="similar"),
            Level(period="any", area="any", gear="similar"),
            Level(period="any", area="any", gear="any"),
        )
    return (
        Level(),
        Level(period="across_new_year"),
        Level(area="any"),
        Level(period="across_new_year", area="any"),
        Level(period="any", area="any"),
        Level(period="any", area="any", gear="any"),
        Level(year="adjacent"),
        Level(year="adjacent", period="adjacent"),
        Level(year="adjacent", area="any"),
        Level(year="adjacent", period="adjacent", area="any"),
        Level(year="adjacent", period="any", area="any"),
        Level(year="adjacent", period="any", area="any", gear="any"),
    )


def weighing_levels(settings: CatchAtAgeSettings) -> Sequence[Level]:
    """For a period's length-weight relation, which takes every area and gear."""
    widest = Level(year="adjacent", period="any")
    if settings.borrowing == "catchr":
        return (Level(), Level(period="across_new_year"), widest)
    return (Level(), Level(period="adjacent"), Level(period="any"), widest)

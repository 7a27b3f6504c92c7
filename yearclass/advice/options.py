"""The options that a manager chooses between: a catch, an F or a harvest rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from yearclass.advice.history import History
from yearclass.advice.reference_points import ReferencePoints
from yearclass.advice.rules import Rule
from yearclass.advice.settings import Simulation
from yearclass.errors import SettingsError, did_you_mean


@dataclass(frozen=True)
class Option:
    name: str
    #: The catches of the first years. The last holds on, unless there is an F or a rule to follow.
    catch_t: tuple[float, ...] = ()
    f: float | None = None
    rule: Rule | None = None

    def catch_in(self, step: int) -> float | None:
        """The catch that is set in advance for a projected year, counted from 0."""
        if step < len(self.catch_t):
            return self.catch_t[step]
        return self.catch_t[-1] if self.f is None and self.rule is None else None


NO_FISHING = Option("no_fishing", f=0.0)


def options_of(
    section: Simulation,
    rules: Mapping[str, Rule],
    history: History,
    points: ReferencePoints,
    default_f: Sequence[float | str] = (),
) -> list[Option]:
    """`default_f` stands in when the section has no option."""
    interim = section.interim_catch_t
    targets = section.f or (() if section.catch_t or rules else default_f)
    options = [
        *(Option("_".join(["catch", *map(_text, c)]), interim + c) for c in section.catch_t),
        *(Option(_f_name(f), interim, f=_f_value(f, history, points)) for f in targets),
        *(Option(name, interim, rule=rule) for name, rule in rules.items()),
    ]
    names = [option.name for option in options]
    if twice := [name for name in names if names.count(name) > 1 or name == NO_FISHING.name]:
        raise SettingsError(f"Two options are named '{twice[0]}'. Rename the rule.")
    return options


def _text(number: float) -> str:
    return f"{number:.12g}"


def _f_name(target: float | str) -> str:
    if isinstance(target, str):
        return "f_last" if target == "last" else target
    return f"f_{_text(target)}"


def _f_value(target: float | str, history: History, points: ReferencePoints) -> float:
    if not isinstance(target, str):
        return target
    if target == "last":
        return float(history.estimate(history.latest("f", 1, 'f = "last"')).max())
    rates = [name for name in points.values if name.startswith("f")]
    if target not in rates:
        raise SettingsError(
            f"f: this stock has no reference point '{target}'. {did_you_mean(target, rates)}"
        )
    return points.values[target]

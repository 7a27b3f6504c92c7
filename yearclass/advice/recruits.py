"""Future recruitment: its expectation at an SSB, and the deviations around that."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import expit, logit

from yearclass.advice.assumptions import FutureRecruitment
from yearclass.advice.cycles import autocorrelation
from yearclass.advice.history import RECRUITS, Curve, History
from yearclass.advice.uncertainty import Cases
from yearclass.errors import DataError, SettingsError
from yearclass.models.laplace.expression import Expression, Floats, Integers, as_expression, exp
from yearclass.models.recruitment import Form, log_expected_recruits

SD = "recruitment_sd"
#: The last year's recruits over their expectation.
LAST = "last_recruitment_deviation"
_MEAN, _LOW, _HIGH = "log_mean_recruits", "low_recruits", "high_recruits"
_MIN_YEARS = 3


@dataclass(frozen=True)
class RecruitProcess:
    form: Form | Literal["resample", "step"]
    #: What is drawn with the stock's state. A parameter named log_* is here out of logs.
    estimates: Mapping[str, Expression]
    settings: FutureRecruitment
    autocorrelation: float = 0.0
    #: The recruits that are drawn again.
    pool: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def reads_ssb(self) -> bool:
        return self.form not in ("resample", "mean", "random_walk")

    def expected(self, drawn: Cases, ssb_t: Floats) -> Floats:
        if self.form == "resample":
            return np.ones(ssb_t.shape)
        if self.form in ("mean", "random_walk"):
            return np.asarray(drawn[_MEAN][0])
        if self.form == "step":
            assert self.settings.step_ssb_t
            foot, top = self.settings.step_ssb_t
            climbed = expit(logit(0.95) * (2 * ssb_t - foot - top) / (top - foot))
            return np.asarray(drawn[_LOW][0] + (drawn[_HIGH][0] - drawn[_LOW][0]) * climbed)
        names = [name for name in self.estimates if name.startswith("log_")]
        parameters = {name: np.log(drawn[name][0]) for name in names}
        return exp(log_expected_recruits(self.form, parameters, ssb_t)).evaluate(np.zeros(0))

    def multiples(self, drawn: Cases, n_draws: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Year after year, recruits over their expectation."""
        while self.form == "resample":
            yield rng.choice(self.pool, n_draws)
        sd, r = drawn[SD][0], self.autocorrelation
        bias = self.settings.bias_correction * sd**2 / 2
        unknown_start = sd * rng.standard_normal(n_draws)
        deviation = np.log(drawn[LAST][0]) if LAST in drawn else unknown_start
        if self.form == "random_walk":
            deviation = np.zeros(n_draws)
        while True:
            shock = sd * rng.standard_normal(n_draws)
            if self.form == "random_walk":
                deviation = deviation + shock - bias
                yield np.exp(deviation)
            else:
                deviation = r * deviation + np.sqrt(1 - r**2) * shock
                yield np.exp(deviation - bias)


def recruit_process(history: History, settings: FutureRecruitment) -> RecruitProcess:
    if settings.form == "resample":
        rows = history.rows(RECRUITS, settings.years, "recruitment.years")
        pool = history.estimate(history.series[RECRUITS].value[rows])
        return RecruitProcess("resample", {}, settings, pool=pool)
    if settings.form == "step":
        return _step(history, settings)
    if settings.form == "fitted" and history.curve:
        return _fitted(history, history.curve, settings)
    return _mean(history, settings)


def _fitted(history: History, curve: Curve, settings: FutureRecruitment) -> RecruitProcess:
    estimates = {name: exp(parameter) for name, parameter in curve.parameters.items()}
    deviations = history.estimate(curve.deviations.value)[curve.deviations.known]
    if curve.form == "random_walk":
        if settings.autocorrelation is not None:
            raise SettingsError(
                'A random walk takes no autocorrelation. Remove it, or set form = "mean".'
            )
        estimates[_MEAN] = history.latest(RECRUITS, 1, "A random walk of recruits")
    elif curve.deviations.known[-1]:
        estimates[LAST] = exp(curve.deviations.value[-1])
    return _process(curve.form, estimates, settings, deviations, curve.sd)


def _mean(history: History, settings: FutureRecruitment) -> RecruitProcess:
    key, recruits = "recruitment.years", history.series[RECRUITS]
    mean = history.mean(RECRUITS, settings.years, key, average=settings.average)
    estimates = {_MEAN: as_expression(settings.mean_thousands or mean)}
    if recruits.known[-1]:
        # Deviations have a mean of 0 in logs, whichever mean sets the level.
        centre = history.mean(RECRUITS, settings.years, key, average="geometric")
        estimates[LAST] = recruits.value[-1] / centre
    deviations = _centred(history, history.rows(RECRUITS, settings.years, key))
    return _process("mean", estimates, settings, deviations)


def _step(history: History, settings: FutureRecruitment) -> RecruitProcess:
    """The first deviation is drawn afresh, as the last year may belong to neither period."""
    periods = {
        _LOW: (settings.low_years, "recruitment.low_years"),
        _HIGH: (settings.high_years, "recruitment.high_years"),
    }
    estimates = {
        name: history.mean(RECRUITS, *period, average=settings.average)
        for name, period in periods.items()
    }
    deviations = [_centred(history, history.rows(RECRUITS, *each)) for each in periods.values()]
    return _process("step", estimates, settings, np.concatenate(deviations))


def _centred(history: History, rows: Integers) -> Floats:
    logs = np.log(history.estimate(history.series[RECRUITS].value[rows]))
    return np.asarray(logs - logs.mean())


def _process(
    form: Form | Literal["step"],
    estimates: Mapping[str, Expression],
    settings: FutureRecruitment,
    deviations: Floats,
    fitted_sd: Expression | None = None,
) -> RecruitProcess:
    enough = deviations.size >= _MIN_YEARS
    sd = fitted_sd if settings.sd is None else as_expression(settings.sd)
    if sd is None and not enough:
        raise DataError(
            f"The spread of recruits needs {_MIN_YEARS} years of them or more. Use more years, or "
            "set recruitment.sd."
        )
    sd = as_expression(deviations.std(ddof=1)) if sd is None else sd
    r = settings.autocorrelation
    if r is None:
        r = float(autocorrelation(deviations, 1)[0]) if enough else 0.0
    return RecruitProcess(form, {**estimates, SD: sd}, settings, r)

"""Fits GSI = floor + amplitude / (1 + (day / midpoint)^steepness) to one year's fish.

A point is the vector (floor, log amplitude, log midpoint, log steepness).
"""

from dataclasses import dataclass

import numpy as np

from yearclass.toolkit.curves import NoCurveError
from yearclass.toolkit.smoothers import Floats

_MIN_DAYS = 5
_MIN_LENDERS = 5
#: The spread between years that is assumed when too few show it: the floor's as a share of the
#: amplitude, the others' on the log scale. About what Gulf of St. Lawrence mackerel show.
_ASSUMED_SPREAD = np.array([0.02, 0.2, 0.03, 0.35])
#: Degrees of freedom of the days' errors in a curve that borrows.
_TAILS = 4
_ROUNDS = 100


@dataclass(frozen=True)
class Days:
    """All that least squares needs of the fish, so that a fit's cost does not grow with them."""

    day: Floats
    n: Floats
    mean: Floats
    squares: Floats

    def variance(self, point: Floats, day_cv: float) -> Floats:
        """Of each day's mean. Fish of one day come from a few schools, so they err together."""
        return self.sampling_variance(point) + day_cv**2 * self.school_scale(point)

    def school_scale(self, point: Floats) -> Floats:
        """The variance between schools falls with the GSI. `day_cv` is their CV on the plateau."""
        amplitude = np.exp(point[1])
        return np.asarray(amplitude * np.maximum(gsi_on(point, self.day), amplitude / 100))

    def sampling_variance(self, point: Floats) -> Floats:
        # One more fish with a CV of a third keeps a day with one or two from seeming exact.
        return np.asarray((self.squares + self.school_scale(point) / 9) / self.n**2)


def spawned_by(point: Floats, day: Floats) -> Floats:
    # A logistic in log day, written with tanh because that cannot overflow.
    return np.asarray(0.5 + np.tanh(np.exp(point[3]) * (np.log(day) - point[2]) / 2) / 2)


def gsi_on(point: Floats, day: Floats) -> Floats:
    return np.asarray(point[0] + np.exp(point[1]) * (1 - spawned_by(point, day)))


def _slopes(point: Floats, day: Floats) -> Floats:
    spawned, (amplitude, _, steepness) = spawned_by(point, day), np.exp(point[1:])
    fall = amplitude * steepness * spawned * (1 - spawned)
    return np.column_stack(
        [np.ones_like(day), amplitude * (1 - spawned), fall, fall * (point[2] - np.log(day))]
    )


def own_point(days: Days) -> Floats:
    """The curve of single fish, if they show its top, its fall and its floor."""
    from scipy.optimize import least_squares

    if days.day.size < _MIN_DAYS:
        raise NoCurveError(f"fish from fewer than {_MIN_DAYS} days")
    root = np.sqrt(days.n)
    with np.errstate(all="ignore"):
        found = least_squares(
            lambda point: root * (gsi_on(point, days.day) - days.mean),
            _start(days),
            lambda point: root[:, None] * _slopes(point, days.day),
            method="lm",
            ftol=1e-15,
            xtol=1e-12,
        )
        point, spawned = np.asarray(found.x), spawned_by(found.x, days.day)
        floor = point[0] / (point[0] + np.exp(point[1]))
    checks = {
        "the samples begin after a quarter of the fall": spawned.min() <= 0.25,
        "the samples end before the curve levels off": spawned.max() >= 0.95,
        "fewer than 3 days of samples during the fall": np.sum(abs(spawned - 0.5) < 0.4) >= 3,
        "the floor is not near zero": -0.05 <= floor <= 0.25,
        "the fit does not converge": found.success,
    }
    for cause, passed in checks.items():
        if not passed:
            raise NoCurveError(cause)
    return point


def _start(days: Days) -> Floats:
    """Given the timing, the curve is linear. So a search over timings finds the best valley."""
    midpoints = np.linspace(days.day.min(), days.day.max(), 60)
    timing = np.log(np.stack(np.meshgrid(midpoints, [4, 8, 16, 32, 64])).reshape(2, -1))
    left = 1 - spawned_by(np.vstack([timing, timing])[:, :, None], days.day)
    centre = np.average(left, axis=1, weights=days.n)
    covariance = (left - centre[:, None]) @ (days.n * days.mean)
    amplitude = covariance / ((left - centre[:, None]) ** 2 @ days.n)
    best = int(np.argmax(amplitude * abs(covariance)))
    if not amplitude[best] > 1e-9:
        raise NoCurveError("the GSI does not fall")
    floor = np.average(days.mean, weights=days.n) - amplitude[best] * centre[best]
    return np.array([floor, np.log(amplitude[best]), *timing[:, best]])


def school_cv(days: Days, point: Floats) -> float:
    """How far the days' means stray from the curve, beyond what their fish explain."""
    # What is left of each day's error in each residual, after the fit has taken its part.
    left = (np.eye(days.n.size) - _slopes(point, days.day) @ _influence(days, point)) ** 2
    excess = (days.mean - gsi_on(point, days.day)) ** 2 - left @ days.sampling_variance(point)
    return float(
        np.sqrt(max(float(days.n @ excess), 0) / (days.n @ left @ days.school_scale(point)))
    )


def _influence(days: Days, point: Floats) -> Floats:
    """How the least-squares point moves with each day's mean."""
    root = np.sqrt(days.n)
    return np.asarray(np.linalg.pinv(root[:, None] * _slopes(point, days.day)) * root)


def own_covariance(days: Days, point: Floats, day_cv: float) -> Floats:
    influence = _influence(days, point)
    return np.asarray(influence * days.variance(point, day_cv) @ influence.T)


def usual_point(points: list[Floats], pooled: Days) -> tuple[Floats, Floats] | None:
    """The centre and spread of the years that stand alone; failing any, of all fish together."""
    if not points:
        try:
            points = [own_point(pooled)]
        except NoCurveError:
            return None
    centre = np.mean(points, axis=0)
    assumed = _ASSUMED_SPREAD * [np.exp(centre[1]), 1, 1, 1]
    if len(points) < _MIN_LENDERS:
        return centre, assumed
    return centre, np.maximum(np.std(points, axis=0, ddof=1), assumed / 10)


def borrowed_point(
    days: Days, centre: Floats, spread: Floats, day_cv: float
) -> tuple[Floats, Floats]:
    """The posterior mode and covariance: the days move the usual curve as far as they justify."""
    from scipy.optimize import least_squares

    if not days.day.size:
        return centre, np.diag(spread**2)

    def misfit(point: Floats, sd: Floats) -> Floats:
        return np.concatenate(
            [(gsi_on(point, days.day) - days.mean) / sd, (point - centre) / spread]
        )

    point = centre
    for _ in range(_ROUNDS):
        # Student's t by reweighting: days far off the curve, such as those of fish that are still
        # ripening, count for little.
        residual = days.mean - gsi_on(point, days.day)
        # Every day errs as the plateau's do. As in a year's own fit, the steepness then comes from
        # the fall, and not from the shape of the tail, which the curve only roughly describes.
        variance = days.sampling_variance(point) + (day_cv * np.exp(point[1])) ** 2
        sd = np.sqrt((_TAILS * variance + residual**2) / (_TAILS + 1))
        point, last = least_squares(misfit, point, args=(sd,), method="lm").x, point
        if np.all(abs(point - last) < 1e-6 * spread):
            break
    design = np.vstack([_slopes(point, days.day) / sd[:, None], np.diag(1 / spread)])
    return point, np.asarray(np.linalg.inv(design.T @ design))

"""A simulated stock with tags, prey and predators, written as a project's files.

It shares no code with the model. Fields are drawn from their whole covariance matrices, and
tagged fish are stepped through the years one release at a time.
"""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy.special import logit

FIRST_YEAR = 1954
SURVIVAL = [0.97] * 6 + [0.78] * 4 + [0.97] * 2
KIRKWOOD = (0.07386, 0.04433)
LANDINGS_BY_MONTH = np.array([1, 1, 2, 3, 6, 14, 24, 20, 14, 9, 4, 2]) / 100


@dataclass(frozen=True)
class Size:
    n_years: int
    oldest: int
    n_experiments: int
    n_tags: int
    #: The last age with an M deviation of its own, and the last that is eaten.
    last_deviation: int
    last_eaten: int
    plus_group: bool = False


SMALL = Size(24, 7, 40, 24_000, last_deviation=4, last_eaten=3)
#: As Table A10 of DFO Res. Doc. 2025/034.
FULL = Size(67, 14, 530, 250_000, last_deviation=8, last_eaten=7)


@dataclass
class Simulated:
    size: Size
    rng: np.random.Generator
    prey: bool = True
    predation: bool = True
    #: The true value of each parameter, by the name that the model gives it.
    parameters: dict = field(default_factory=dict)
    #: The true value of each reported quantity, by year or by year and age.
    truth: dict = field(default_factory=dict)
    #: Kind, and rows, by file name.
    files: dict = field(default_factory=dict)

    def __post_init__(self):
        self.years = FIRST_YEAR + np.arange(self.size.n_years)
        self.ages = np.arange(self.size.oldest + 1)
        self.rewards_from = FIRST_YEAR + round(0.64 * self.size.n_years)
        self.diet_from = FIRST_YEAR + round(0.4 * self.size.n_years)
        growth = 1 - np.exp(-1.8 * (self.ages + 0.6) / self.size.oldest)
        self.weight = 14 * growth**3
        self.maturity = (self.ages > 1) / (1 + np.exp(0.45 * self.size.oldest - self.ages))
        self._rates()
        self._numbers()
        self._catch()
        self._surveys()
        self._tags()
        if self.predation:
            self._stomachs()

    def write(self, folder):
        sources = ""
        for name, (kind, rows) in self.files.items():
            rows.write_csv(folder / f"{name}.csv")
            sources += f'[[source]]\nkind = "{kind}"\npath = "{name}.csv"\n'
        size = self.size
        prey = 'm_effect.prey = { series = "prey", per = "rivals", per_lag = 1, ages = ["2+"] }'
        eaten = (
            f'predation = {{ consumption = "eaten", ages = [0, {size.last_eaten}], '
            "least_fish = 1e-6 }"
        )
        settings = f"""
            [stock]
            name = "Simulated cod"
            years = [{self.years[0]}, {self.years[-1]}]
            ages = [0, {size.oldest}]
            plus_group = {str(size.plus_group).lower()}
            mean_f_ages = [4, {size.oldest}]
            {sources}
            [inputs]
            stock_weight = {{ constant = {self.weight.tolist()} }}
            catch_weight = {{ constant = {(1.2 * self.weight).tolist()} }}
            maturity = {{ constant = {self.maturity.tolist()} }}
            [index.trawl]
            time = 0.8
            q = ["0", "1", "2", "3+"]
            [derive.tags]
            {"[derive.diet]" if self.predation else ""}
            [model.full]
            family = "ncam"
            starts = 1
            recruitment = "mean"
            natural_mortality = {{ baseline = "constant", ages = [1, {size.last_deviation}] }}
            fishing = {{ ages = [2, {size.oldest - 2}], means = ["2", "3+"] }}
            {prey if self.prey else ""}
            {eaten if self.predation else ""}
            [model.full.tags]
            survival = {SURVIVAL}
            loss.tbar.kirkwood = {list(KIRKWOOD)}
            loss.disc.rates = [0.1, 0.02]
            eras = [{self.rewards_from}]
        """
        lines = (line.strip() for line in settings.splitlines())
        (folder / "yearclass.toml").write_text("\n".join(lines), "utf-8")

    def _field(self, n_years, n_ages, sd, rho_age, rho_year):
        def covariance(n, rho):
            return rho ** np.abs(np.subtract.outer(np.arange(n), np.arange(n))) / (1 - rho**2)

        whole = sd**2 * np.kron(covariance(n_years, rho_year), covariance(n_ages, rho_age))
        draw = np.linalg.cholesky(whole) @ self.rng.standard_normal(n_years * n_ages)
        return draw.reshape(n_years, n_ages)

    def _spread(self, name, sd, rho_age, rho_year):
        self.parameters |= {
            f"log_sd_{name}": np.log(sd),
            f"logit_rho_age_{name}": logit(rho_age),
            f"logit_rho_year_{name}": logit(rho_year),
        }
        return sd, rho_age, rho_year

    def _rates(self):
        size, n = self.size, self.size.n_years
        sd, rho_age, rho_year = self._spread("f", 0.12, 0.8, 0.85)
        self.parameters |= {"mean_log_f_2": -3.0, "mean_log_f_3+": -1.5, "log_m": np.log(0.25)}
        young = -3.0 + self._field(n, 1, sd, 0, rho_year)
        old = -1.5 + self._field(n, size.oldest - 4, sd, rho_age, rho_year)
        self.f = np.hstack([np.zeros((n, 2)), np.exp(np.hstack([young, old, old[:, [-1, -1]]]))])

        own = self._field(n - 1, size.last_deviation, *self._spread("m", 0.25, 0.6, 0.5))
        own = np.vstack([own[0], own])
        older = np.repeat(own[:, -1:], size.oldest - size.last_deviation, axis=1)
        self.m = 0.25 * np.exp(np.hstack([np.zeros((n, 1)), own, older]))
        if self.prey:
            self._prey()
        if self.predation:
            spread = sd, _, rho_year = self._spread("predation", 0.2, 0.6, 0.7)
            self.parameters["mean_log_predation"] = np.log(0.12)
            n_early, n_eaten = self.diet_from - FIRST_YEAR, size.last_eaten + 1
            early = self._field(n_early, 1, sd / np.sqrt(1 - 0.6**2), 0, rho_year)
            late = self._field(n - n_early, n_eaten, *spread)
            self.truth["m_predation"] = 0.12 * np.exp(np.vstack([early.repeat(n_eaten, 1), late]))
            self.m[:, :n_eaten] += self.truth["m_predation"]
        self.z = self.f + self.m

    def _prey(self):
        """From the second year, M at ages 2+ falls as prey per rival of the year before rises."""
        n, walks, lines = self.size.n_years, {}, {}
        for name, level, sd in (("prey", 6.0, 3 / n**0.5), ("rivals", 2.0, 1.5 / n**0.5)):
            walks[name] = level + self.rng.normal(0, sd, n).cumsum()
            cv = self.rng.uniform(0.1, 0.25, n)
            seen = self.rng.lognormal(walks[name], np.sqrt(np.log(1 + cv**2)))
            kept = (self.rng.random(n) > 0.2) | np.isin(np.arange(n), [0, n - 1])
            rows = pl.DataFrame({"series": name, "year": self.years, "value": seen, "cv": cv})
            self.files[name] = "covariate", rows.filter(kept)
            self.parameters[f"log_sd_covariate_{name}"] = np.log(sd)
            lines[name] = np.interp(self.years, self.years[kept], np.log(seen[kept]))
        centre = (lines["prey"][1:] - lines["rivals"][:-1]).mean()
        self.m[1:, 2:] *= np.exp(-0.3 * (walks["prey"][1:] - walks["rivals"][:-1] - centre))[
            :, None
        ]
        self.parameters["beta_prey_2+"] = -0.3

    def _numbers(self):
        self.parameters |= {"log_mean_recruits": 13.0, "log_sd_recruits": np.log(0.4)}
        numbers, alive = np.zeros(self.z.shape), np.exp(-self.z)
        numbers[:, 0] = self.rng.lognormal(13, 0.4, self.size.n_years)
        numbers[0, 1:] = numbers[0, 0] * alive[0, :-1].cumprod()
        if self.size.plus_group:
            numbers[0, -1] /= 1 - alive[0, -1]
        for year in range(1, self.size.n_years):
            survivors = numbers[year - 1] * alive[year - 1]
            numbers[year, 1:] = survivors[:-1]
            numbers[year, -1] += survivors[-1] * self.size.plus_group
        self.numbers, self.deaths = numbers, numbers * (1 - alive)
        self.truth |= {
            "f": self.f,
            "m": self.m,
            "ssb_t": numbers @ (self.weight * self.maturity),
            "f_mean": np.average(self.f[:, 4:], axis=1, weights=numbers[:, 4:]),
            "m_mean": np.average(self.m[:, 4:], axis=1, weights=numbers[:, 4:]),
        }

    def _long(self, values, years, ages, name="value"):
        cells = {"year": years.repeat(ages.size), "age": np.tile(ages, years.size)}
        return pl.DataFrame(cells | {name: values.ravel()})

    def _noisy_shares(self, numbers, sd):
        """Each age takes a noisy part of what the younger ages left."""
        shares, left = np.zeros(numbers.shape), np.ones(len(numbers))
        for age in range(numbers.shape[1] - 1):
            odds = numbers[:, age] / numbers[:, age + 1 :].sum(axis=1)
            odds *= self.rng.lognormal(0, sd, len(numbers))
            shares[:, age], left = left * odds / (1 + odds), left / (1 + odds)
        shares[:, -1] = left
        return shares

    def _reported(self, true, lower, upper, sd):
        factor = self.rng.uniform(np.log(lower), np.log(upper), true.size)
        return true / self.rng.lognormal(factor, sd)

    def _catch(self):
        caught = self.deaths * self.f / self.z
        landed = self._reported(caught @ (1.2 * self.weight), 1.1, 1.6, 0.075)
        bounds = {"year": self.years, "lower_t": 1.1 * landed, "upper_t": 1.6 * landed}
        self.files["bounds"] = "catch_bounds", pl.DataFrame(bounds)
        monthly = self._long(np.outer(landed, LANDINGS_BY_MONTH), self.years, np.arange(1, 13))
        self.files["landings"] = "landings", monthly.rename({"age": "month", "value": "weight_t"})
        sampled = self._noisy_shares(caught[:, 2:], 0.25) * caught.sum(axis=1, keepdims=True)
        self.files["catch"] = "catch_at_age", self._long(sampled, self.years, self.ages[2:])
        self.parameters["log_sd_composition"] = np.log(0.25)

    def _surveys(self):
        log_q = {"0": -11.0, "1": -10.0, "2": -9.3, "3+": -9.0}
        self.parameters |= {f"log_q_trawl_{age}": value for age, value in log_q.items()}
        self.parameters["log_sd_trawl"] = np.log(0.2)
        q = np.exp(list(log_q.values()))[np.minimum(self.ages, 3)]
        index = q * self.numbers * np.exp(-0.8 * self.z) * self.rng.lognormal(0, 0.2, self.z.shape)
        rows = self._long(index, self.years, self.ages)
        self.files["trawl"] = "index", rows.with_columns(series=pl.lit("trawl"))

    def _stomachs(self):
        ages = self.ages[: self.size.last_eaten + 1]
        eaten = (self.deaths / self.z)[:, ages] * self.truth["m_predation"]
        tonnes = self._reported(eaten @ (1.2 * self.weight[ages]), 0.5, 1.5, 0.5)
        rows = pl.DataFrame({"series": "eaten", "year": self.years, "value": tonnes})
        self.files["eaten"] = "covariate", rows
        later = self.years >= self.diet_from
        found = 150 * self._noisy_shares(eaten[later], 0.3)
        self.files["diet"] = "diet", self._long(found, self.years[later], ages, "count")
        self.parameters["log_sd_diet"] = np.log(0.3)

    def _tags(self):
        """A third of the experiments, of both types of tag, come before rewards began."""
        size, rng = self.size, self.rng
        eras = {FIRST_YEAR: (16.0, 0.9), self.rewards_from: (8.0, 0.7)}
        for first, (k, sd) in eras.items():
            self.parameters[f"log_k_tags_from_{first}"] = np.log(k)
            self.parameters[f"log_sd_tag_mixing_from_{first}"] = np.log(sd)
        yearly = rng.uniform(0.4, 0.8, size.n_years)
        self.truth["tag_reporting_low"] = yearly
        ages = self.ages[3:-2]
        shares = self.numbers[:, ages] * (ages - 2) ** 1.5
        releases, returns = [], []
        for number in range(size.n_experiments):
            early = number < size.n_experiments / 3
            span = (
                (FIRST_YEAR, self.rewards_from)
                if early
                else (self.rewards_from, self.years[-1] + 1)
            )
            year, month = int(rng.integers(*span)), int(rng.integers(3, 12))
            name, kind = f"x{number}", "disc" if early and number % 2 else "tbar"
            k, sd = eras[span[0]]
            rates = {"low": (0.8, yearly), "high": (0.2, np.ones(size.n_years))}
            if early:
                rates = {None: (1.0, np.full(size.n_years, rng.uniform(0.3, 0.8)))}
                self.parameters[f"log_reporting_{name}_{year}"] = np.log(rates[None][1][0])
            mixing, here = rng.lognormal(0, sd), shares[year - FIRST_YEAR]
            by_age = rng.multinomial(round(size.n_tags / size.n_experiments), here / here.sum())
            for age, n_tags in zip(ages.tolist(), by_age, strict=True):
                caught = self.caught_per_tag(year, month, age, kind, mixing)
                luck = rng.gamma(k, 1 / k, len(caught))
                tags = rng.multinomial(n_tags, [share for share, _ in rates.values()])
                for (reward, (_, rate)), n in zip(rates.items(), tags.tolist(), strict=True):
                    releases.append((name, kind, reward, year, month, age, n))
                    left = n
                    for (when, share), factor in zip(caught.items(), luck, strict=True):
                        count = min(left, rng.poisson(n * share * factor * rate[when - FIRST_YEAR]))
                        returns.append((name, kind, reward, age, when, count))
                        left -= count
        keys = {"experiment": str, "tag_type": str, "reward": str}
        for kind, rows, numbers in (
            ("tag_releases", releases, ("year", "month", "age", "count")),
            ("tag_recaptures", returns, ("release_age", "year", "count")),
        ):
            frame = pl.DataFrame(rows, schema=keys | dict.fromkeys(numbers, int), orient="row")
            self.files[kind] = kind, frame.filter(pl.col("count") > 0)

    def caught_per_tag(self, year, month, age, kind, mixing=1.0):
        """By year, the chance that a fish is caught with its tag on."""

        def retained(years):
            if kind == "disc":
                return np.exp(-0.1 * min(years, 1) - 0.02 * max(years - 1, 0))
            return (KIRKWOOD[0] / (KIRKWOOD[0] + KIRKWOOD[1] * years)) ** KIRKWOOD[0]

        alive, at_liberty, caught = SURVIVAL[month - 1], 0.0, {}
        time = (12.5 - month) / 12
        fishing = mixing * (LANDINGS_BY_MONTH[month:].sum() + LANDINGS_BY_MONTH[month - 1] / 2)
        while year <= self.years[-1] and (age <= self.size.oldest or self.size.plus_group):
            cell = year - FIRST_YEAR, min(age, self.size.oldest)
            f = fishing * self.f[cell]
            z = f + time * self.m[cell] + np.log(retained(at_liberty) / retained(at_liberty + time))
            caught[year] = alive * f / z * (1 - np.exp(-z))
            alive, at_liberty = alive * np.exp(-z), at_liberty + time
            year, age, time, fishing = year + 1, age + 1, 1.0, 1.0
        return caught

    def parameter_errors(self, parameters):
        """Each estimate's distance from the truth, in standard errors, as the column `z`."""
        true = pl.col("parameter").replace_strict(self.parameters, return_dtype=pl.Float64)
        return parameters.with_columns(
            true=true, z=(pl.col("estimate") - true) / pl.col("std_error")
        )

    def coverage(self, estimates, quantity):
        """The share of 95% intervals that hold the truth, and the median relative error."""
        rows = estimates.filter(pl.col("quantity") == quantity, pl.col("estimate") > 0)
        true = self.truth[quantity][rows["year"].to_numpy() - FIRST_YEAR]
        if true.ndim == 2:
            true = true[np.arange(rows.height), rows["age"].to_numpy()]
        estimate, lower, upper = rows["estimate", "lower", "upper"].to_numpy().T
        return np.mean((lower <= true) & (true <= upper)), np.median(np.abs(estimate / true - 1))

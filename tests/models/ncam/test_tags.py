"""Expected returns, against tagged fish that are stepped through the years one by one."""

from collections import Counter
from copy import copy
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tests.models.ncam.projects import changed
from tests.models.ncam.simulated_cod import LANDINGS_BY_MONTH
from yearclass import DataError, SettingsError
from yearclass.models.laplace.model import Role

MIXING, REPORTING = 1.4, 0.5


def evaluated(stock, data, settings):
    """The stock with the model's F, M and numbers at random states, and its returns by year."""
    assessment = settings.build(data)
    model, values = assessment.model, np.array(assessment.model.initial)
    rng = np.random.default_rng(2)
    for position in model.positions(Role.STATE):
        if model.names[position].startswith("tag mixing"):
            values[position] = np.log(MIXING)
        elif not model.names[position].startswith("tag_reporting"):
            values[position] += rng.normal(0, 0.3)
    model.initial = values.tolist()
    model.settle()
    stock, population = copy(stock), assessment.population
    stock.size = replace(stock.size, plus_group=data.stock.plus_group)
    stock.f, stock.m, stock.numbers = (
        model.start_of(x) for x in (population.f, population.m, population.numbers)
    )
    returns = Counter()
    for each in (x for x in model.observations if x.name == "tags"):
        expected = np.exp(model.start_of(each.distribution.log_mean))
        for year, count in zip(each.labels["year"].tolist(), expected, strict=True):
            returns[year] += count
    return stock, returns


def stepped(stock, data, releases, mixing, longest=7):
    rates = {(year, reward): x for year, reward, x, *_ in data.views["tag_reporting"].rows()}
    returns = Counter()
    for row in releases:
        year, age = row["year"], row["release_age"]
        caught = stock.caught_per_tag(year, row["month"], age, row["tag_type"], mixing)
        for when, share in list(caught.items())[: longest + 1]:
            returns[when] += row["released"] * share * rates.get((when, row["reward"]), REPORTING)
    return returns


def regrouped(data, *keys):
    """The data as it is when returns give only `keys`."""
    labels = ("experiment", "tag_type", "reward", "release_year", "release_age")
    tags = data.views["tags"]
    groups = tags.select("tag_group", new=pl.col("tag_group").min().over(keys)).unique()

    def renumbered(frame):
        return frame.join(groups, on="tag_group").with_columns(tag_group="new").drop("new")

    tags = (
        renumbered(tags)
        .group_by("tag_group", "year", *keys)
        .agg(
            pl.col("returned").sum(),
            pl.col("first_release_year").min(),
        )
    )
    tags = tags.with_columns(
        pl.col("first_release_year").min().over("tag_group"),
        *(pl.lit(None, data.views["tags"].schema[x]).alias(x) for x in labels if x not in keys),
    )
    releases = renumbered(data.views["tag_releases"])
    return data.with_view("tags", tags).with_view("tag_releases", releases)


def pooled(data):
    data = regrouped(data, "tag_type").with_view("tag_reporting", data.views["tag_reporting"][:0])
    unknown = {"experiment": pl.lit(None, str), "release_age": pl.lit(None, int)}
    releases = data.views["tag_releases"].with_columns(**unknown, month=6)
    exposure = LANDINGS_BY_MONTH[6:].sum() + LANDINGS_BY_MONTH[5] / 2
    return data.with_view("tag_releases", releases.with_columns(exposure=exposure))


@pytest.mark.parametrize("plus_group", [False, True])
@pytest.mark.parametrize("ages_known", [True, False])
def test_returns_by_experiment(simulated, plus_group, ages_known):
    stock, data, settings = simulated
    data = replace(data, stock=data.stock.model_copy(update={"plus_group": plus_group}))
    if not ages_known:
        data = regrouped(data, "experiment", "tag_type", "reward", "release_year")
    stock, returns = evaluated(stock, data, settings)
    releases = data.views["tag_releases"].iter_rows(named=True)
    assert returns == pytest.approx(stepped(stock, data, releases, MIXING), rel=1e-6)


def test_pooled_returns_spread_releases_over_the_stock(simulated):
    stock, data, settings = simulated
    data = pooled(data)
    stock, returns = evaluated(stock, data, changed(settings, tags={"youngest_age": 4}))
    shares = stock.numbers[:, 4:] / stock.numbers[:, 4:].sum(axis=1, keepdims=True)
    releases = [
        row | {"release_age": age, "released": row["released"] * share}
        for row in data.views["tag_releases"].iter_rows(named=True)
        for age, share in enumerate(shares[row["year"] - stock.years[0]], start=4)
    ]
    assert returns == pytest.approx(stepped(stock, data, releases, mixing=1), rel=1e-6)


def test_settings_limit_what_is_fitted(simulated):
    stock, data, settings = simulated
    keys = {"types": ["Disc"], "years_at_liberty": 1, "incomplete_mixing": False}
    settings = changed(settings, tags=keys | {"reporting": "type"})
    stock, returns = evaluated(stock, data, settings)
    releases = data.views["tag_releases"].filter(tag_type="disc").iter_rows(named=True)
    assert returns == pytest.approx(stepped(stock, data, releases, 1, longest=1), rel=1e-6)
    model = settings.build(data).model
    assert [x for x in model.names if "reporting" in x] == ["log_reporting_disc_from_1954"]
    assert "tag returns are not fitted" in model.warnings[0]


def test_pooled_returns_of_fish_released_before_the_first_year_are_left_out(simulated):
    _, data, settings = simulated
    settings = changed(settings, first_year=1962, tags={"youngest_age": 4})
    observations = settings.build(pooled(data)).model.observations
    assert min(x.labels["year"].min() for x in observations if x.name == "tags") == 1962 + 7


def test_an_experiment_without_returns_is_named_and_left_out(simulated):
    _, data, settings = simulated
    none = pl.col("returned") * (pl.col("experiment") != "x0")
    model = settings.build(data.with_view("tags", data.views["tags"].with_columns(none))).model
    assert any("without returns" in line and "x0_" in line for line in model.warnings)
    assert not any(name.startswith("log_reporting_x0_") for name in model.names)


def test_what_is_missing_is_named(simulated):
    _, data, settings = simulated
    with pytest.raises(SettingsError, match=r"Set tags\.youngest_age"):
        settings.build(pooled(data))
    with pytest.raises(SettingsError, match="Did you mean 'tbar'"):
        changed(settings, tags={"types": ["t-bar"]}).build(data)
    with pytest.raises(DataError, match=r"\[derive\.tags\]"):
        settings.build(data.with_view("tag_releases", data.views["tag_releases"][:0]))


def test_each_count_has_labels_of_its_own(simulated):
    _, data, settings = simulated
    observations = settings.build(data).model.observations
    labels = pl.concat(pl.DataFrame(dict(x.labels)) for x in observations if x.name == "tags")
    assert labels["experiment"].n_unique() == 40
    assert labels.is_unique().all()

"""Tag releases and returns as tables, and what is estimated from them alone."""

from yearclass.schema.fields import AGE, STD_ERROR, YEAR, Field, table

_GROUP = Field(
    "tag_group", "integer", "Releases whose returns are counted together", required=True, low=1
)
_REWARD = Field("reward", "text", "Reward level of the tags")
_LABELS = (
    Field("experiment", "text", "The tagging experiment; null if unknown or several"),
    Field("tag_type", "text", "Type of tag; null if unknown or several"),
    _REWARD.but(meaning="Reward level of the tags; null if unknown or several"),
)

table(
    "derived.tag_releases",
    "Tagged fish released, by experiment, type of tag, reward, year, month and age",
    _GROUP,
    *_LABELS,
    YEAR.but(meaning="Year of release"),
    Field("month", "integer", "Month of release; null if unknown", low=1, high=12),
    AGE.but(meaning="Age at release; null if unknown"),
    Field("released", "number", "Tagged fish released", required=True, low=0),
    Field("age_origin", "text", "Where the ages came from: given, from length, or both"),
)

table(
    "derived.tag_returns",
    "Tags returned from each group of derived.tag_releases in each year, zeros included",
    _GROUP,
    *_LABELS,
    YEAR.but(name="release_year", meaning="Year of release; null if several", required=False),
    AGE.but(name="release_age", meaning="Age at release; null if unknown or several"),
    YEAR.but(meaning="Year of recapture"),
    Field("returned", "number", "Tags returned", required=True, low=0),
    Field("let_go", "number", "Those of them whose fish was put back", required=True, low=0),
)

table(
    "derived.tag_reporting",
    "The share of recaptured tags that is reported, from each reward level against the highest",
    YEAR.but(meaning="Year of recapture"),
    _REWARD.but(required=True),
    Field("rate", "number", "Reporting rate", required=True, low=0, high=1),
    STD_ERROR,
    Field("n_returned", "number", "Returns of this level in the comparison", low=0),
    Field("n_high_reward", "number", "High-reward returns in the comparison", low=0),
    Field("origin", "text", "Whether the rate is the year's own, all years', or assumed"),
)

table(
    "derived.tag_unmatched",
    "Returned tags that are left out of derived.tag_returns, and why",
    Field("tag_id", "text", "Identifier of the tag"),
    _LABELS[0].but(meaning="The tagging experiment, as the return gives it"),
    _LABELS[1].but(meaning="Type of tag, as the return gives it"),
    YEAR.but(meaning="Year of recapture"),
    Field("returned", "number", "Tags returned", low=0),
    Field("reason", "text", "Why they are left out", required=True),
    Field("batch_id", "integer", "The file's batch in raw.batches"),
    Field("line", "integer", "Line or row of the file, from 1"),
)


def _rate(name: str, meaning: str) -> tuple[Field, Field]:
    rate = Field(name, "number", meaning, "per year", low=0)
    return rate, rate.but(name=f"{name}_se", meaning=f"Standard error of {name}")


table(
    "derived.tag_mortality",
    "Fishing and natural mortality from tag returns alone",
    YEAR,
    *_rate("f", "Fishing mortality, from the fish that are kept"),
    *_rate("m", "Natural mortality"),
    *_rate("let_go_rate", "Rate at which fish are caught and put back without their tag"),
    Field("f_total", "number", "f, and the deaths of fish that are put back", "per year", low=0),
    Field("n_returned", "number", "Tags returned in the year", low=0),
    Field("note", "text", "Why a rate is zero or absent"),
)

table(
    "derived.tag_expected_returns",
    "Tags returned, beside what the rates of derived.tag_mortality predict",
    YEAR.but(name="release_year", meaning="Year of release"),
    _REWARD,
    YEAR.but(meaning="Year of recapture"),
    Field("released", "number", "Tags released; the same in each year of recapture", low=0),
    Field("returned", "number", "Tags returned", low=0),
    Field("expected", "number", "Tags expected", low=0),
)

table(
    "derived.tag_mortality_fit",
    "How well the rates of derived.tag_mortality fit the returns",
    Field("neg_log_lik", "number", "Negative log-likelihood, without multinomial coefficients"),
    Field("n_parameters", "integer", "Rates estimated", low=1),
    Field("aic", "number", "Akaike's information criterion"),
    Field("chi_square", "number", "Pearson's statistic, with the tags never seen again", low=0),
    Field("degrees_of_freedom", "integer", "Its degrees of freedom"),
    Field("overdispersion", "number", "Their ratio: what variances should be multiplied by", low=0),
)

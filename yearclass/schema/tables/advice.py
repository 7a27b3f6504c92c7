"""The results of `yearclass advise`."""

from yearclass.schema.fields import (
    AGE,
    ESTIMATE,
    LOWER,
    MODEL,
    SERIES,
    STD_ERROR,
    UPPER,
    YEAR,
    Field,
    result_table,
)


def _probability(name: str, meaning: str) -> Field:
    return Field(name, "number", f"Probability that {meaning}", low=0, high=1)


def _tonnes(name: str, meaning: str) -> Field:
    return Field(name, "number", meaning, "t", low=0)


_SCENARIO = Field("scenario", "text", "The future that is assumed", required=True)
_OPTION = Field("option", "text", "The catch, F or harvest rule that is applied", required=True)
_BIOMASS = Field("biomass", "text", "When SSB is taken: january or spawning")
_FULL_F = Field("f", "number", "Fishing mortality at the most selected age", "per year", low=0)
_ZONE = Field("zone", "text", "critical below the LRP, cautious below the USR, else healthy")
_LRP = _tonnes("lrp_t", "Limit reference point")
_TARGET = _tonnes("target_t", "Rebuilding target")
_ABOVE_LRP = _probability("p_above_lrp", "SSB is at or above the LRP")
_SHORTFALL = _probability("p_shortfall", "the catch cannot be taken at the highest F allowed")
_TRAJECTORY = (
    MODEL,
    _SCENARIO,
    _OPTION,
    Field("quantity", "text", "What is projected, with its unit as suffix", required=True),
    YEAR,
    AGE,
    Field("mean", "number", "Mean of the draws"),
    Field("median", "number", "Median of the draws"),
    LOWER,
    UPPER,
    *(Field(f"q{n:02}", "number", f"The {n}% quantile of the draws") for n in (5, 25, 75, 95)),
)

result_table(
    "reference_points",
    "Reference points, with intervals by the delta method",
    MODEL,
    Field("name", "text", "Such as f40 or lrp_t; an F is at the most selected age", required=True),
    ESTIMATE.but(meaning="Point estimate; null where there is none, and the note says why"),
    LOWER,
    UPPER,
    STD_ERROR,
    Field("f_mean", "number", "An F as the mean over mean_f_ages", "per year"),
    _BIOMASS,
    Field("note", "text", "How it is defined, or why it does not exist"),
)

result_table(
    "equilibrium",
    "Biomass and yield against a constant F",
    MODEL,
    _FULL_F,
    _BIOMASS,
    Field("ssb_per_recruit_kg", "number", "Spawning biomass per recruit", "kg"),
    Field("spr_pct", "number", "Spawning biomass per recruit against that without fishing", "%"),
    Field("yield_per_recruit_kg", "number", "Yield per recruit", "kg"),
    _tonnes("ssb_t", "Spawning biomass under the recruitment curve"),
    _tonnes("yield_t", "Yield under the recruitment curve"),
)

result_table(
    "stock_status",
    "The stock against its reference points, by year",
    MODEL,
    YEAR,
    _BIOMASS,
    _tonnes("ssb_t", "Spawning biomass, taken when `biomass` says"),
    Field("ssb_over_lrp", "number", "SSB over the LRP, to which lower and upper belong"),
    LOWER,
    UPPER,
    _ZONE,
    _probability("p_critical", "SSB is below the LRP"),
    _probability("p_cautious", "SSB is between the LRP and the USR"),
    _probability("p_healthy", "SSB is at or above the USR"),
    Field("f_over_reference", "number", "Mean F over that of the reference F"),
)

result_table("projections", "Projected biomass, numbers, mortality and catch", *_TRAJECTORY)

result_table(
    "decision_table",
    "What each option is projected to lead to",
    MODEL,
    _SCENARIO,
    _OPTION,
    YEAR,
    _tonnes("tac_t", "The catch that the option sets, if it is the same in every draw"),
    _BIOMASS.but(meaning="When SSB is taken for p_above_lrp and p_above_usr"),
    _ABOVE_LRP,
    _probability("p_above_usr", "SSB is at or above the USR"),
    _BIOMASS.but(name="trend_biomass", meaning="When SSB is taken for ssb_over_lrp and p_growth"),
    Field("ssb_over_lrp", "number", "Median SSB over the LRP"),
    _probability("p_growth", "SSB is above that of the first projected year"),
    _tonnes("catch_t", "Median of all removals, extra catch included"),
    _SHORTFALL,
)

result_table(
    "rebuilding_targets",
    "The SSB at which the risk of being below the LRP is low",
    MODEL,
    _probability("risk", "a stock estimated at the target is below the LRP"),
    Field("cv", "number", "Standard error of log SSB over log SSB, in tonnes", low=0),
    Field("cv_basis", "text", "Where the cv is from: given, or the years that it is the mean of"),
    _LRP,
    _TARGET,
    Field("chosen", "boolean", "Whether the plan uses this target", required=True),
)

result_table(
    "rebuilding",
    "For each scenario, the least time to rebuild, and the most mortality that allows it",
    MODEL,
    _SCENARIO,
    _BIOMASS,
    _TARGET,
    _tonnes("milestone_t", "The milestone on the way to the target"),
    Field("horizon_year", "integer", "The last projected year"),
    Field("rebuilds", "boolean", "Whether the target is reached within the horizon with F = 0"),
    Field("tmin_year", "integer", "The first year at the target with F = 0; null for never"),
    Field("tmin_years", "integer", "Tmin, counted from the assessment's last year", "years"),
    Field("search_year", "integer", "The year in which the searches must be at the target"),
    _tonnes("max_catch_t", "Largest constant catch that rebuilds; null for none, or no limit"),
    Field("max_catch_year", "integer", "The first year at the target with that catch"),
    Field("max_m_multiple", "number", "Largest multiple of M that rebuilds with F = 0", low=0),
    Field("max_m_year", "integer", "The first year at the target with that multiple"),
    Field("m_from_age", "integer", "The youngest age whose M is multiplied", "years"),
)

result_table(
    "rebuilding_options",
    "When each option rebuilds the stock, and what is caught on the way",
    MODEL,
    _SCENARIO,
    _OPTION,
    Field("target_year", "integer", "The first year at the target; null for never"),
    Field("target_years", "integer", "That year, from the assessment's last", "years"),
    Field("milestone_year", "integer", "The first year at the milestone; null for never"),
    _tonnes("cumulative_catch_t", "Median of all removals up to and including the target year"),
    _tonnes("horizon_catch_t", "Median of all removals over the whole horizon"),
    Field("within_2_tmin", "boolean", "Whether it rebuilds within twice Tmin; null if unknown"),
    Field("within_3_tmin", "boolean", "Whether it does within three times Tmin; null if unknown"),
)

result_table(
    "rebuilding_progress",
    "The chances of each option of the rebuilding plan, by year",
    MODEL,
    _SCENARIO,
    _OPTION,
    YEAR,
    _BIOMASS,
    _ABOVE_LRP,
    _probability("p_above_milestone", "SSB is at or above the milestone"),
    _probability("p_above_target", "SSB is at or above the rebuilding target"),
    _SHORTFALL,
)

result_table("rebuilding_projections", "The projections of the rebuilding plan", *_TRAJECTORY)

result_table(
    "harvest_rules",
    "The points that define each harvest rule",
    MODEL,
    Field("rule", "text", "The rule's name in yearclass.toml", required=True),
    Field("shape", "text", "steps hold a value up to the next point; a ramp joins the points"),
    Field("ssb_pct_lrp", "number", "SSB against the LRP", "%"),
    _tonnes("ssb_t", "The same SSB"),
    _tonnes("catch_t", "The catch that the rule sets"),
    _FULL_F,
)

result_table(
    "indicator",
    "A survey scaled to SSB, against the projection, for the years between assessments",
    MODEL,
    SERIES,
    _SCENARIO,
    _OPTION,
    YEAR,
    _BIOMASS,
    Field("observed", "number", "The survey's biomass, in its own unit"),
    Field("smoothed", "number", "Its loess"),
    _tonnes("indicator_t", "The loess, scaled to SSB"),
    _ZONE,
    _tonnes("ssb_t", "Estimated SSB, or after the assessment the projected median"),
    _tonnes("band_lower_t", "Lower end of the projected band"),
    _tonnes("band_upper_t", "Upper end of the projected band"),
    Field("difference_pct", "number", "The indicator against ssb_t", "%"),
    Field("triggered", "boolean", "Whether it calls for an assessment; null if not projected"),
    _tonnes("rule_catch_t", "The catch that the option's rule sets at the indicator"),
)

result_table(
    "recruitment_autocorrelation",
    "Autocorrelation of the deviations of log recruits",
    MODEL,
    Field("lag_years", "integer", "Lag", "years", required=True),
    Field("correlation", "number", "Autocorrelation"),
    Field("threshold", "number", "The size that independent deviations exceed 5% of the time"),
)

result_table(
    "recruitment_periodogram",
    "Periodogram of the deviations of log recruits",
    MODEL,
    Field("period_years", "number", "Length of the cycle", "years", required=True),
    Field("power", "number", "Squared modulus of the Fourier transform over the number of years"),
    Field("share", "number", "This period's share of all power", low=0, high=1),
    _probability("p_value", "independent deviations give so high a peak; on the highest only"),
)

result_table(
    "advice_warnings",
    "What to know before using the advice",
    MODEL,
    Field("section", "text", "The section of [advice] that it is about", required=True),
    Field("warning", "text", "The warning", required=True),
)

"""What the `model.*` views are made from, and the record of the steps that derive it."""

from yearclass.schema.fields import AGE, CV, SERIES, TIME, YEAR, Field, table

table(
    "main.yearclass",
    "The format of this database",
    Field("format_version", "integer", "Version of the format", required=True),
    Field("definition", "text", "Hash of the tables and views that it was last given"),
)

table(
    "derived.steps",
    "The last run of each step of `yearclass derive`",
    Field("step", "text", "Name of the step", required=True),
    Field("settings", "text", "Its settings, as JSON", required=True),
    Field("reads", "texts", "The tables that it read", required=True),
    Field("fingerprint", "text", "Hash of its settings and of what it read", required=True),
    Field("notes", "texts", "What it had to say, such as rows left out"),
    Field("version", "text", "Version of yearclass"),
    Field("ran_at", "time", "When it ran", "UTC"),
)

table(
    "derived.stock",
    "The stock, from [stock] in yearclass.toml",
    Field("name", "text", "Name of the stock", required=True),
    YEAR.but(name="first_year", meaning="First year of the assessment"),
    YEAR.but(name="last_year", meaning="Last year of the assessment"),
    AGE.but(name="first_age", meaning="Youngest age"),
    AGE.but(name="last_age", meaning="Oldest age"),
    Field("plus_group", "boolean", "Whether the oldest age holds all older fish"),
    TIME.but(name="spawning_time", meaning="Part of the year that has passed at spawning"),
)

table(
    "derived.inputs",
    "Every value that the models get, as [inputs] chose, filled and smoothed it",
    Field(
        "quantity", "text", "A key of [inputs], or reported_t, lower_t or upper_t", required=True
    ),
    SERIES.but(required=False),
    YEAR,
    AGE,
    Field("value", "number", "The value that the models get"),
    Field("unsmoothed", "number", "The value before filling and smoothing"),
    CV,
    TIME,
    Field("origin", "text", "Where the value came from, and what was done to it"),
)

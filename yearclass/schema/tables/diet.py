"""What predators ate."""

from yearclass.schema.fields import AGE, YEAR, Field, table

table(
    "derived.diet",
    "Fish of the stock found in predators' stomachs, by year and age",
    YEAR,
    AGE.but(required=True),
    Field("fish", "number", "Fish found; a key shares each among ages", required=True, low=0),
    Field("share", "number", "Their share of the year's fish", low=0, high=1),
)

"""The settings of the stock in `conftest.py`."""

STOCK = "Hareng <script>alert(1)</script> & {year} 鰊"
NAME = "../Été $x^$"
SERIES = r"_<b>$\frac$</b>"
DESCRIPTION = '<img src="x.png"> {{ 7 * 7 }}'
_COLUMNS = {
    "catch_at_age": "catch_thousands",
    "catch_weight": "catch_weight_kg",
    "stock_weight": "stock_weight_kg",
    "maturity": "maturity",
}
_SOURCES = "".join(
    f'[[source]]\nkind = "{kind}"\npath = "at age & co.csv"\ncolumns.value = "{column}"\n'
    for kind, column in _COLUMNS.items()
)
DATA = f"""
[stock]
name = '{STOCK}'
years = [1991, 2010]
ages = [1, 6]
spawning_time = 0.25

{_SOURCES}
[inputs]
natural_mortality.constant = 0.2
"""
SETTINGS = f"""{DATA}
[[source]]
kind = "index"
path = "index.csv"
set.time = 0.5

[[source]]
kind = "covariate"
path = "truth.csv"

[index.numbers]
measures = "numbers"

[model.'{NAME}']
description = '{DESCRIPTION}'
family = "ccam"
recruitment = "mean"
starts = 1

[model._other]
extends = '{NAME}'
selectivity = ["1", "2", "3+"]

[check]
peels = 1
jitters = 1
leave_outs = ["numbers"]
profiles = {{ natural_mortality_factor = [0.9] }}

[advice.reference_points]
lrp_years = [2010, 2010]

[advice.projections]
catch_t = [0, 1500.5]
draws = 200

[advice.rule.ramp]
shape = "ramp"
ssb_pct_lrp = [50, 100]
f = [0, 0.2]

[advice.rebuilding]
draws = 50
n_years = 8
searches = []

[advice.indicator]
series = "numbers"

[advice.recruitment_cycles]
"""

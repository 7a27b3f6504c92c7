import pytest

from yearclass import SettingsError
from yearclass.workflow.settings import load_settings

MODEL = '[model.a]\nfamily = "ccam"\n'


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("plus_grop = true", "stock.plus_grop.*'plus_group'"),
        ("[inputs]\nspawning_time = 0.5", r"belongs under \[stock\]"),
        ("[inputs]\nmaturity = { smoth = 0.5 }", "'smooth'"),
        ('[[source]]\nkind = "landing"\npath = "x"', "source #1.*'landings'"),
        ('[[source]]\nkind = "landings"\npath = "x"\nunit = "cm"', "'cm' is not a unit"),
        (MODEL + 'recruitmnt = "mean"', "model.a.recruitmnt.*'recruitment'"),
        (MODEL + "starts = 0", "model.a.starts"),
        (MODEL + 'extends = "a"', "circle"),
        ("years = ", "not valid TOML"),
    ],
)
def test_a_mistake_names_its_place_and_the_nearest_key(make_project, settings, message):
    with pytest.raises(SettingsError, match=message):
        make_project(settings).ingest()


def test_a_model_inherits_all_but_being_on_request(make_project):
    text = MODEL + 'on_request = true\nfixed = { x = 1 }\n[model.b]\nextends = "a"\nfixed.y = 2'
    model = load_settings(make_project(text).directory).model("b")
    assert (model.fixed, model.on_request) == ({"x": 1, "y": 2}, False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[source]\nkind = "landings"\npath = "a.csv"', r"double brackets: \[\[source\]\]"),
        ('[model.a]\nfamily = "ccam"\nselectivity = 3', "a.selectivity: write a list"),
        ("[derive]\ngrowth = true", "derive.growth: this is a section"),
    ],
)
def test_a_wrong_shape_is_told_in_the_words_of_toml(make_project, settings, message):
    with pytest.raises(SettingsError, match=message):
        make_project(settings).ingest()

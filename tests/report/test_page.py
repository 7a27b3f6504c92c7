"""What the report says, against what SQL gives."""

import hashlib
import re

import polars as pl

from tests.report.pages import Page
from tests.report.stock import DATA, DESCRIPTION, NAME, SERIES, STOCK
from tests.workflow.steps.test_egg_production import simulated_fish, simulated_tows
from yearclass import Project, __version__


def in_french(number, spec=",.0f"):
    return format(number, spec).replace(",", " ").replace(".", ",").replace("%", " %")


def figure(page, start):
    return next(name for name in page.figures if name.startswith(start))


def test_sections_appear_only_where_there_are_results(french):
    expected = """status truth sampling catch_at_age biology estimates fit comparison diagnostics
        reference_points projections rebuilding indicator cycles provenance"""
    assert list(french.sections) == expected.split()
    links = [attributes["href"] for tag, attributes in french.tags if tag == "a"]
    assert links == [f"#{name}" for name in french.sections]


def test_it_opens_with_the_status(reported, french):
    now = reported.sql("FROM result.stock_status WHERE year = 2010").row(0, named=True)
    zone = {"critical": "critique", "cautious": "de prudence", "healthy": "saine"}[now["zone"]]
    tonnes, ratio = in_french(float(f"{now['ssb_t']:.3g}")), in_french(now["ssb_over_lrp"], ".0%")
    assert (
        f"En 2010, le stock se trouvait dans la zone {zone} : sa biomasse reproductrice au 1er "
        f"janvier était de {tonnes} t, soit {ratio} du point"
    ) in french.sections["status"]
    assert next(iter(french.figures)) == "status"
    assert {"PRL", "PRS", "BSR au 1er janvier (kt)"} <= set(french.texts("status"))


def test_tables_give_the_databases_numbers(reported, french):
    estimates = reported.sql("FROM result.estimates").filter(model=NAME, year=2010)
    last = dict(estimates["quantity", "estimate"].iter_rows())
    row = french.rows["estimates"][1]
    assert row[:2] == ["2010", in_french(last["ssb_january_t"])]
    assert row[3:6] == [
        in_french(last["recruits_thousands"]),
        in_french(last["f_mean"], ".3f"),
        "0,200",
    ]
    header, *rows = french.rows["projections"]
    shown = dict(zip(header, next(row for row in rows if row[1] == "1 500,5 t"), strict=True))
    stored = reported.sql("FROM result.decision_table WHERE tac_t = 1500.5 ORDER BY year DESC")
    assert shown["BSR / PRL, 2013"] == in_french(stored["ssb_over_lrp"][0], ".2f")
    assert 0.01 < (above := stored["p_above_lrp"][-1]) < 0.99
    assert shown["P(BSR ≥ PRL), 2011"] == in_french(above, ".0%")
    rho = reported.sql("SELECT rho FROM result.mohns_rho WHERE quantity = 'ssb_t'").item()
    title = f"Rho de Mohn = {in_french(rho, '.2f')}".replace("-", "−")
    assert title in french.texts(figure(french, "retrospective"))


def test_the_truth_is_counted_and_called_simulated(reported, french):
    inside = reported.sql(
        "SELECT count(*) FROM result.estimates JOIN raw.covariate USING (year) "
        f"WHERE model = '{NAME}' AND quantity = 'ssb_t' AND value BETWEEN lower AND upper"
    ).item()
    assert 0 < inside <= 17
    assert f"pour {inside} des 20 années" in french.sections["truth"]
    assert "Les données sont simulées" in french.sections["status"]


def test_provenance_has_files_hashes_settings_and_versions(reported, french):
    shown = french.sections["provenance"]
    assert hashlib.sha256((reported.directory / "index.csv").read_bytes()).hexdigest() in shown
    assert (reported.directory / "yearclass.toml").read_text("utf-8") in shown.replace("\r", "")
    assert f"yearclass {__version__}" in shown and "at age & co.csv" in shown


def test_french_figures_have_decimal_commas_units_and_alt_text(french):
    texts = [text for name in french.figures for text in french.texts(name)]
    assert [text for text in texts if re.search(r"\d\.\d|\bSSB\b|Year", text)] == []
    assert "0,2" in texts and "F moyenne (par an)" in texts
    # Each axis of SSB says which SSB it is, unless it is a ratio.
    axes = [text for text in texts if re.match(r"BSR.*\((k?t)\)", text)]
    assert axes and all("au frai" in text or "janvier" in text for text in axes)
    alts = [attributes["alt"] for tag, attributes in french.tags if tag == "img"]
    assert len(alts) == len(french.figures) and all("en fonction de" in alt for alt in alts)


def test_users_text_stays_text(reported, french):
    assert not {"script", "link", "iframe"} & {tag for tag, _ in french.tags}
    assert DESCRIPTION in french.sections["comparison"] and STOCK in french.sections["provenance"]
    assert {NAME, "_other"} <= set(french.texts("models"))
    assert f"{SERIES}, somme annuelle" in french.texts(figure(french, "fits"))
    saved = {path.name for path in (reported.directory / "figures").iterdir()}
    assert saved == {f"{name}.svg" for name in french.figures} | {"captions-svg.txt"}
    assert "estimates-ete-x.svg" in saved


def test_a_supplied_assessment_without_errors_gets_no_probabilities(reported, tmp_path):
    (tmp_path / "at age & co.csv").write_bytes(
        (reported.directory / "at age & co.csv").read_bytes()
    )
    rows = reported.sql(f"FROM result.estimates WHERE model = '{NAME}'")
    rows.select("quantity", "year", "age", "estimate").write_csv(tmp_path / "state.csv")
    source = '[[source]]\nkind = "estimates"\npath = "state.csv"\n'
    settings = f"{DATA}{source}[advice.reference_points]\nlrp_t = 1e6\n"
    (tmp_path / "yearclass.toml").write_text(settings, "utf-8")
    assert Project(tmp_path, workers=1).run().ok
    page = Page(tmp_path / "report.html")
    assert "In 2010 the stock was in the critical zone" in page.sections["status"]
    assert "taken as exact" in page.sections["status"]
    assert "probability" not in page.sections["status"] and "fit" not in page.sections


def test_records_alone_give_sampling_and_eggs(make_project):
    kinds = {
        "fish": "fish",
        "egg_tows": "tows",
        "landings": "landed",
        "length_frequencies": "sizes",
    }
    sources = "".join(f'[[source]]\nkind = "{k}"\npath = "{x}.csv"\n' for k, x in kinds.items())
    project = make_project(
        sources + "[derive.egg_production]\n",
        fish=simulated_fish() + "\n2001,6,1,350,500,900,5",
        tows=simulated_tows(),
        landed="year,month,area,gear,weight_t\n2001,6,4T,GN,1200\n2001,11,4T,GN,300\n",
        sizes="sample_id,year,month,area,gear,length_mm,count\na,2001,6,4T,GN,300,40\n",
    )
    assert project.run().ok
    page = Page(project.directory / "report.html")
    assert "the project has no assessment model" in page.sections["status"]
    assert "simulated" not in page.sections["status"]
    rows = page.rows["sampling"]
    assert ["2001", "4T", "1,500", "300", "1", "40"] in [row[:6] for row in rows]
    flag = "the gonad is heavier than its fish"
    assert ["fish.csv", "Flagged and left out", flag, "1", "2001"] in rows
    assert {"2001", "2002", "Latitude (°N)"} <= set(page.texts("egg-maps"))
    assert {"GSI (%)", "Fitted curve"} <= set(page.texts("gsi-curves"))
    assert "Season from other years" in page.texts("egg-production")
    daily = project.sql("FROM derived.egg_production").filter(pl.col("year") == 2002)
    assert page.rows["eggs"][1][:3] == ["2002", "25", f"{daily['daily_eggs_per_m2'][0]:.3g}"]


def test_the_simulated_example_shows_every_step_in_a_small_file(ran_example):
    path = ran_example("simulated").directory / "report.html"
    page = Page(path)
    expected = """status truth-base sampling borrowing catch-at-age catch-at-age-cv growth maturity
        natural-mortality-by-year egg-maps gsi-curves trawl-indices tag-mortality"""
    assert set(expected.split()) <= set(page.figures)
    assert [row[0] for row in page.rows["truth"][1:]] == [
        "SSB at spawning",
        "Recruits",
        "Mean F (per year)",
    ]
    assert "The latest 9 of 24 years" in page.sections["eggs"]
    assert path.stat().st_size < 4e6

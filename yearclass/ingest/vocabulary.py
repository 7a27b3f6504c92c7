"""The English and French words that files use, without case, accents or spaces."""

_WEIGHT = "weight wt mass poids masse"
_NUMBER = "number numbers n nb nombre"

#: Headers by canonical name, or by `kind.name` where the kind matters. A unit may follow any.
_HEADERS = {
    "year": "yr annee an surveyyear",
    "quarter": "qtr trimestre trim",
    "month": "mois",
    "day": "jour",
    "date": "landingdate sampledate samplingdate capturedate datedebarquement "
    "datededebarquement datedecapture datedechantillonnage",
    "day_of_year": "doy julianday jourjulien jourdelannee",
    "area": "division div nafo nafodiv nafodivision opano divisionopano zone",
    "survey_strata.area": "stratarea stratumarea superficie surface aire areakm2 superficiekm2",
    "stratum_area": "stratarea superficie superficiestrate",
    "gear": "geartype gearcode engin engindepeche",
    "fleet": "country flotte flottille pays",
    "preliminary": "provisional preliminaire provisoire",
    "weight_t": f"{_WEIGHT} landings landed catch liveweight roundweight landedweight metric "
    "debarquements debarquement captures capture prises poidsvif",
    "sample_id": "sample sampleno samplenumber echantillon noechantillon idechantillon",
    "fish_id": "fish fishno id specimen poisson nopoisson idpoisson",
    "length_mm": "length len forklength totallength fl tl lengthclass longueur taille "
    "longueuralafourche longueurfourche longueurtotale",
    "otolith_mm": "otolith otolithlength otolithe longueurotolithe",
    "count": f"{_NUMBER} freq frequency frequence effectif compte",
    "egg_tows.count": "eggs eggcount oeufs nombre nombredoeufs",
    "tag_releases.count": f"{_NUMBER} released marques",
    "tag_recaptures.count": f"{_NUMBER} recaptured returned recaptures",
    "landed_kg": "landed landedweight wcatch poidsdebarque",
    "sample_kg": "wsample sampleweight poidsechantillon",
    "stage": "stade",
    "weight_g": f"{_WEIGHT} wholeweight totalweight bodyweight poidstotal massetotale",
    "gonad_weight_g": "gonad gonadweight gonadmass massgonad weightgonad weightgonads wgonad "
    "gonade gonades poidsgonade poidsgonades poidsdesgonades massegonade massedesgonades",
    "sex": "sexe",
    "maturity_stage": "maturity matstage matur stage maturite stade stadedematurite stadematurite",
    "age": "agef ageyears ageans",
    "fecundity": "fecondite",
    "experiment": "experience",
    "tag_id": "tag tagno tagnumber etiquette noetiquette marque",
    "tag_type": "typedetiquette typeetiquette typedemarque",
    "reward": "recompense",
    "release_age": "ageatrelease ageaumarquage",
    "release_year": "anneedemarquage anneemarquage",
    "tag_recaptures.year": "yr annee an recaptureyear anneederecapture anneerecapture",
    "stratum": "strat strata strate",
    "latitude": "lat",
    "longitude": "lon long",
    "temperature_c": "temperature temp tempc",
    "density_per_m2": "density eggdensity nm2 eggsm2 densite oeufsm2 eggsperm2 densitym2 "
    "densitem2 densiteparm2 oeufsparm2",
    "fraction": "splitfraction",
    "volume_m3": "volume",
    "depth_m": "depth profondeur",
    "tow_id": "tow haul haulid setid trait notrait",
    "number": f"{_NUMBER} count",
    "weight_kg": _WEIGHT,
    "series": "serie survey releve",
    "value": "valeur",
    "index.value": "valeur index indice",
    "covariate.value": "valeur index indice",
    "catch_at_age.value": f"valeur {_NUMBER} catch catchatage captures",
    "catch_weight.value": f"valeur {_WEIGHT} meanweight catchweight poidsmoyen",
    "stock_weight.value": f"valeur {_WEIGHT} meanweight stockweight poidsmoyen",
    "maturity.value": "valeur maturity maturite proportion proportionmature",
    "fecundity.value": "valeur fecundity fecondite",
    "proportion_female.value": "valeur proportion proportionfemale proportiondefemelles",
    "natural_mortality.value": "valeur m naturalmortality mortalitenaturelle",
    "lower_t": "lower lowerbound min inferieure borneinferieure",
    "upper_t": "upper upperbound max superieure bornesuperieure",
}

_MONTHS = (
    "january jan janvier janv",
    "february feb fevrier fev fevr",
    "march mar mars",
    "april apr avril avr",
    "may mai",
    "june jun juin",
    "july jul juillet juil juill",
    "august aug aout aou",
    "september sep sept septembre",
    "october oct octobre",
    "november nov novembre",
    "december dec decembre",
)
MONTHS = {word: month for month, words in enumerate(_MONTHS, start=1) for word in words.split()}
QUARTERS = {f"{letter}{quarter}": quarter for letter in "qt" for quarter in (1, 2, 3, 4)}
_NUMERALS = "i ii iii iv v vi vii viii ix"
STAGES = {numeral: stage for stage, numeral in enumerate(_NUMERALS.split(), start=1)}
SEXES = {
    **dict.fromkeys(("m", "male"), "M"),
    **dict.fromkeys(("f", "female", "femelle"), "F"),
    **dict.fromkeys(("i", "immature", "indeterminate", "indetermine"), "I"),
    **dict.fromkeys(("u", "unknown", "unsexed", "inconnu"), "U"),
}
TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "vrai", "v", "oui", "o", "1"), True),
    **dict.fromkeys(("false", "f", "no", "n", "faux", "non", "0"), False),
}

MISSING_TEXT = ("na", "n/a", "#n/a", "nan", "NaN", "null", "<na>")
#: A dash is not among these, since tables use it for zero as often as for missing.
MISSING_NUMBER = (*MISSING_TEXT, ".", "..", "n.a.", "nd", "n.d.", "n/d", "s.o.", "s/o", "none")


def synonyms(kind: str, name: str) -> list[str]:
    return _HEADERS.get(f"{kind}.{name}", _HEADERS.get(name, "")).split()

"""The numeric codes of NAFO's STATLANT 21B and of DFO's ZIFF, and the letters that stand for them.

Gears are given as in DFO's port samples, so that landings and samples can be matched.
"""

from collections.abc import Mapping

import polars as pl

from yearclass.ingest.cells import some


def _listed(text: str) -> dict[int, str]:
    """Reads "first code: letters, next letters, ..." for each run of consecutive codes."""
    runs = (run.split(":") for run in text.split(";"))
    return {
        code: letters.strip()
        for first, rest in runs
        for code, letters in enumerate(rest.split(","), start=int(first))
    }


NAFO_DIVISIONS = _listed(
    "1: 0A, 0B; 9: 0NK; 11: 1A, 1B, 1C, 1D, 1E, 1F; 19: 1NK; 21: 2G, 2H, 2J; 29: 2NK; "
    "31: 3K, 3L, 3M, 3N, 3O, 3PN, 3PS, 3P, 3NK; 41: 4R, 4S, 4T, 4VN, 4VS, 4W, 4X, 4V, 4NK; "
    "51: 5Y, 5ZE, 5ZW, 5Z, 5ZC, 5ZU; 59: 5NK; 61: 6A, 6B, 6C, 6D, 6E, 6F, 6G, 6H, 6NK, OUTSIDE; "
    "74: NK, NK"
)
NAFO_GEARS = _listed(
    "8: OTB, OTM, OTB, OTB1, OTB2, OTM, OTM1, OTM2, PTB, PTM, TBB, OTS, SDN, SDN, SSC, SPR, SB; "
    "30: PS, PS; 39: GN, GN, GNS, GND; 49: LL, LL, LLS, LLD, LHP, LTL, LHM, LHM; 58: LDV; "
    "60: FIX, FPN, FPO, FWR; 70: DRB, DRB, DRH; 81: HAR; 90: MIS; 98: NK, NK"
)
NAFO_COUNTRIES = _listed(
    "1: BGR, CAN-MQ, CAN-N, CUB, FRO, GRL, E/DNK, E/FRA-M, FRA-SP, E/DEU, DDR, ISL, E/ITA, JPN, "
    "NOR, POL, E/PRT, ROM, E/ESP, SUN, E/GBR, USA, ISR(NC), E/IRL, KOR, MEX(NC), CAN-M, CAN-Q, "
    "FRA, E/NLD, LVA, EST, LTU, RUS, E/BEL, VEN(NC), HND(NC), EU, CAN, CAN-CA, UKR"
)
#: The main assessed species. Any other is chosen by its number.
NAFO_SPECIES = _listed(
    "101: COD, HAD, RED, HKS, HKR, POK; 108: REG, REB, REN; 112: PLA; 114: WIT; 116: YEL; "
    "118: GHL; 120: HAL; 122: FLW; 124: FLS; 132: ANG; 144: USK; 154: LUM; 168: RNG, RHG; "
    "202: HER; 204: MAC"
)
ZIFF_SPECIES = {100: "COD", 250: "MAC"}
ZIFF_GEARS = _listed(
    "0: NK; 4: GN, GN; 10: OTB, OTB, OTB, OTM, OTM, OTM, OTB, OTM, OTM, OTB; "
    "21: SDN, SSC, SPR, SB, TS; 27: GN, GN, GN, GN, PS; "
    "34: GN, GND, GND, LL, LL, LL, LL, GNS, GND, GN; 50: LL, LL, LL, LHM; "
    "55: LHM, LHM, LHM, LHP, LHP, LHP, FPN, FPO, FWR; 90: MIS; 99: NK"
)
ZIFF_REGIONS = {"G": "Gulf", "N": "Newfoundland", "Q": "Quebec", "L": "Quebec", "S": "Maritimes"}


def number(codes: pl.Series) -> pl.Series:
    return codes.cast(pl.Float64, strict=False)


def lettered(codes: pl.Series, letters: Mapping[int, str]) -> pl.Series:
    """The letters for each code. A code that is not listed stays as it is."""
    listed = {float(code): text for code, text in letters.items()}
    return number(codes).replace_strict(
        listed, default=codes.str.strip_suffix(".0"), return_dtype=pl.String
    )


def unlisted(codes: pl.Series, letters: Mapping[int, str], what: str) -> list[str]:
    """A note that names the codes that have no letters, if there are any."""
    distinct = codes.drop_nulls().unique().sort()
    unknown = distinct.filter(~number(distinct).is_in(list(map(float, letters))).fill_null(False))
    note = f"These {what} codes are unknown, and stay as they are: {some(unknown, 10)}."
    return [note] if len(unknown) else []

"""Writes `formats/format-N.duckdb.xz`: a small database of the current format, all simulated.

    python -m tests.schema.make_fixture

Run it once for each format, before its first release. Every later release must open the file.
"""

import lzma
from pathlib import Path
from tempfile import TemporaryDirectory

from yearclass import Project
from yearclass.schema import definition, writer
from yearclass.schema.connection import FORMAT_VERSION, has_rows, literal, qualified

FORMATS = Path(__file__).parent / "formats"
SETTINGS = """
[stock]
name = "Simulated"
years = [2000, 2002]
ages = [1, 3]

[inputs]
natural_mortality = { constant = 0.2 }
""" + "".join(
    f'[[source]]\nkind = "{kind}"\npath = "{kind}.csv"\n'
    for kind in ("landings", "index", "covariate")
)


def build(folder):
    """Files are ingested and revised; the tables that are still empty then get made-up rows."""
    (folder / "yearclass.toml").write_text(SETTINGS, "utf-8")
    for kind in ("index", "covariate"):
        (folder / f"{kind}.csv").write_text("series,year,value\na,2000,1.5\na,2002,0.1\n", "utf-8")
    project = Project(folder)
    for tonnes in (5, 6.5):
        landings = f"year,weight_t,vessel\n2000,{tonnes},L'Étoile\n2001,0,\n2002,-1,Zoé\n"
        (folder / "landings.csv").write_text(landings, "utf-8")
        project.ingest()
    with writer.writing(project.database) as connection:
        query = "SELECT max(batch_id) FROM raw.batches WHERE status = 'current'"
        ((batch_id,),) = connection.execute(query).fetchall()
        known = {"batch_id": str(batch_id), "replaced_by": "NULL", "parent_run_id": "NULL"}
        for name, table in definition.tables().items():
            if not has_rows(connection, name):
                fields = [column.info["field"] for column in table.columns]
                rows = ", ".join(_row(fields, number, known) for number in (1, 2, 3))
                connection.execute(f"INSERT INTO {qualified(name)} VALUES {rows}")
    return project.database


def _row(fields, number, known):
    """The third row has only what is required."""
    values = (
        known.get(field.name) or _value(field, number) if field.required or number < 3 else "NULL"
        for field in fields
    )
    return f"({', '.join(values)})"


def _value(field, number):
    amount = {"year": 1999 + number}.get(
        field.name, number / 7 if field.type == "number" else number
    )
    amount = amount if field.low is None else max(amount, field.low)
    amount = amount if field.high is None else min(amount, field.high)
    text = literal(f"{field.name} é'{number}")
    return {
        "integer": f"{amount}",
        "number": f"{amount!r}::DOUBLE",
        "text": text,
        "boolean": str(number == 1),
        "time": f"TIMESTAMP '2020-01-0{number} 12:00:00'",
        "integers": f"[{number}, 4]",
        "numbers": f"[{number}.5, 0.25]",
        "texts": f"[{text}]",
        "map": f"MAP {{'note': {text}}}",
    }[field.type]


def main():
    target = FORMATS / f"format-{FORMAT_VERSION}.duckdb.xz"
    with TemporaryDirectory() as folder:
        content = build(Path(folder)).read_bytes()
    FORMATS.mkdir(exist_ok=True)
    target.write_bytes(lzma.compress(content))
    print(f"Wrote {target} ({target.stat().st_size // 1024} KiB).")


if __name__ == "__main__":
    main()

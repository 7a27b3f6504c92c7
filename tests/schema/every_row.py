"""Every table and view of a database, as any DuckDB client reads it. Imports no yearclass."""

import pickle
import sys

import duckdb


def every_row(path):
    """For each table and view, its columns and its rows. Clients differ on maps, not entries."""
    with duckdb.connect(str(path), read_only=True) as connection:
        names = "SELECT table_schema, table_name FROM information_schema.tables"
        return {
            f"{schema}.{name}": _contents(connection.sql(f'FROM "{schema}"."{name}"'))
            for schema, name in connection.execute(names).fetchall()
        }


def _contents(relation):
    selected = (
        f'map_entries("{name}")' if type.id == "map" else f'"{name}"'
        for name, type in zip(relation.columns, relation.types, strict=True)
    )
    return relation.columns, relation.select(", ".join(selected)).fetchall()


if __name__ == "__main__":
    pickle.dump((duckdb.__version__, every_row(sys.argv[1])), sys.stdout.buffer)

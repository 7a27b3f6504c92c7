"""The batches that a database holds, and their rows."""

import json
from dataclasses import dataclass, field

import polars as pl

from yearclass.schema import writer
from yearclass.schema.connection import Connection, fetch, identifier
from yearclass.schema.kinds import KINDS


@dataclass(frozen=True)
class Batch:
    """A file's bytes under a source's settings. While both stay the same, it is the same batch."""

    batch_id: int = field(compare=False)
    kind: str
    path: str
    sha256: str
    #: As JSON.
    source: str

    @property
    def overlap(self) -> str:
        return str(json.loads(self.source).get("overlap", "refuse"))

    def is_copy_of(self, other: "Batch") -> bool:
        return (self.kind, self.sha256, self.source) == (other.kind, other.sha256, other.source)


def current_batches(connection: Connection) -> list[Batch]:
    rows = connection.execute(
        "SELECT batch_id, kind, path, sha256, source FROM raw.batches "
        "WHERE status = 'current' ORDER BY batch_id"
    )
    return [Batch(*row) for row in rows.fetchall()]


def next_batch_id(connection: Connection) -> int:
    return writer.next_id(connection, "raw.batches", "batch_id")


def rows_of(connection: Connection, batch: Batch) -> pl.DataFrame:
    """The canonical columns of all that a batch loaded."""
    names = ", ".join(map(identifier, KINDS[batch.kind].names))
    query = f"SELECT {names} FROM raw.all_{batch.kind} WHERE batch_id = ?"
    return fetch(connection, query, [batch.batch_id])


def ground_of(connection: Connection, batch: Batch) -> pl.DataFrame:
    """Each piece of ground that a batch covers, with its number of rows as `len`."""
    names = ", ".join(map(identifier, [*KINDS[batch.kind].ground, "batch_id"]))
    query = f"SELECT {names}, count(*) AS len FROM raw.all_{batch.kind} WHERE batch_id = ?"
    return fetch(connection, f"{query} GROUP BY ALL", [batch.batch_id])

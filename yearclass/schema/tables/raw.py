"""Ingested rows, and the files that they came from."""

from yearclass.schema.fields import BATCH_ID, LINE, Field, table
from yearclass.schema.kinds import KINDS

table(
    "raw.batches",
    "Each version of each file that was ever loaded",
    BATCH_ID.but(meaning="Identifier of the batch"),
    Field("kind", "text", "Kind of data", required=True),
    Field("path", "text", "The file, from the project's folder", required=True),
    Field("sha256", "text", "SHA-256 of the file's bytes", required=True),
    Field("source", "text", "The source's settings, as JSON", required=True),
    Field("format", "text", "The format in which the file was read"),
    Field("supersedes", "integer", "The earlier batch of the same file"),
    Field("status", "text", "current, superseded or pruned", required=True),
    Field("loaded_at", "time", "When it was loaded", "UTC", required=True),
    Field("retired_at", "time", "When it stopped being current", "UTC"),
    Field("rows_read", "integer", "Rows in the file: kept + set aside + filtered", low=0),
    Field("rows_kept", "integer", "Rows loaded", low=0),
    Field("rows_set_aside", "integer", "Rows put in raw.rejected", low=0),
    Field("rows_filtered", "integer", "Rows left out by `where`, and effort rows", low=0),
    Field("rows_flagged", "integer", "Kept rows that cannot be true", low=0),
    Field("lines_skipped", "integer", "Repeated headers, units, totals and comments", low=0),
    Field("extra_columns", "texts", "The file's columns that its kind does not know"),
    Field("notes", "texts", "What was assumed or doubted in reading it"),
)

table(
    "raw.all_rejected",
    'Rows set aside by on_error = "set_aside". Every batch, superseded ones too',
    BATCH_ID,
    LINE,
    Field("column_name", "text", "The first unreadable column; null for the whole line"),
    Field("value", "text", "The text of the cell or line"),
    Field("reason", "text", "Why it could not be read"),
)

for kind in KINDS.values():
    table(
        f"raw.all_{kind.name}",
        f"{kind.comment}. Every batch, superseded ones too",
        *kind.fields,
        Field("flag", "text", "Why the row cannot be true; null if it can"),
        BATCH_ID,
        LINE,
        Field("replaced_by", "integer", "The later file's batch that stands in for this row"),
        Field("extra", "map", "The cells of columns that the kind does not know"),
    )

"""Parquet files. Their columns become text, so that one set of rules checks every format."""

import io

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest import limits
from yearclass.ingest.cells import LINE, Cells, shown, trimmed
from yearclass.ingest.formats.table import column_names


def read_parquet(content: bytes, file: str) -> Cells:
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        schema = scan.collect_schema()
        limits.enforce_shape(file, scan.select(pl.len()).collect().item(), len(schema))
        for name, dtype in schema.items():
            if dtype.is_nested():
                raise DataError(
                    f"{file}, column '{shown(name)}': it holds lists or records. Remove it."
                )
        texts = [
            trimmed(_text(pl.nth(position), dtype)).alias(name)
            for position, (name, dtype) in enumerate(
                zip(column_names(schema.names()), schema.dtypes(), strict=True)
            )
        ]
        frame = scan.select(texts).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise DataError(f"{file} is damaged Parquet ({shown(error)}). Write it again.") from error
    return Cells(file, "parquet", frame.with_columns(pl.int_range(1, pl.len() + 1).alias(LINE)))


def _text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.Duration:
        return column.dt.to_string()
    # R stores codes as doubles, and sample 12 must not become 12.0.
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if dtype.is_float() else text

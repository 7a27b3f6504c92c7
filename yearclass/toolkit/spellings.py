"""Codes match whatever their case, also between files."""

import polars as pl


def spelled_alike(column: str, *frames: pl.DataFrame) -> list[pl.DataFrame]:
    """The frames with one spelling of each code: that of the first frame that has the code.

    >>> rows = pl.DataFrame({"stratum": ["3a", "3B"]}), pl.DataFrame({"stratum": ["3A", "3c"]})
    >>> spelled_alike("stratum", *rows)[1]["stratum"].to_list()
    ['3a', '3c']
    """
    codes = [code for rows in frames for code in rows[column].drop_nulls().unique().sort()]
    first = {code.casefold(): code for code in reversed(codes)}
    changes = {code: first[code.casefold()] for code in codes if first[code.casefold()] != code}
    return [
        rows.with_columns(pl.col(column).replace(changes)) if changes else rows for rows in frames
    ]

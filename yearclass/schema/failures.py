"""What DuckDB's failures mean for the user, and what to do about each."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from yearclass.errors import DatabaseError

_DAMAGE = re.compile(
    r"Corrupt database|not a valid DuckDB|Could not read (enough|all) bytes|Failed to deserialize"
    r"|replaying WAL"
)
_NO_ROOM = re.compile(r"No space left|not enough space|File too large|quota exceeded", re.I)
_WRAPPED = "got external error: "
#: Those that the disk or the file can cause, as opposed to the SQL.
STORAGE_ERRORS = (
    duckdb.IOException,
    duckdb.TransactionException,
    duckdb.FatalException,
    duckdb.SerializationException,
)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except STORAGE_ERRORS as error:
        raise _damaged(path, error) if is_damage(error) else cannot_write(path, error) from error
    except duckdb.OutOfMemoryException as error:
        raise DatabaseError(
            f"There is not enough memory to work on {path}. Close other programs and try again. "
            "Nothing was changed."
        ) from error
    except RuntimeError as error:
        # This is how DuckDB reports Ctrl-C.
        if str(error) == "Query interrupted":
            raise KeyboardInterrupt from error
        raise


@contextmanager
def unwrapped() -> Iterator[None]:
    """Polars passes on an error from the midst of DuckDB's stream of rows only as text."""
    try:
        yield
    except Exception as error:
        if not str(error).startswith(_WRAPPED):
            raise
        text = str(error).removeprefix(_WRAPPED)
        raise (duckdb.IOException if text.startswith("IO ") else duckdb.Error)(text) from error


def is_damage(error: Exception) -> bool:
    return isinstance(error, STORAGE_ERRORS) and bool(_DAMAGE.search(str(error)))


def lock_holder(error: Exception) -> str | None:
    text = str(error)
    if named := re.search(r"(?:lock is held in|already open in)\s+(.+?\(PID \d+\))", text, re.S):
        return named[1]
    if re.search(r"different configuration|file handle conflict", text):
        return "another connection of this program"
    return "another program" if re.search(r"set lock|used by another process", text) else None


def cannot_open(path: Path, error: Exception) -> DatabaseError:
    if holder := lock_holder(error):
        return DatabaseError(
            f"{path} is held open by {holder}. Close it there (in R: "
            "dbDisconnect(con, shutdown = TRUE)) and try again. Nothing was changed."
        )
    if "newer version of DuckDB" in str(error):
        return DatabaseError(
            f"{path} was written by a newer DuckDB than this one ({duckdb.__version__}). Use "
            "`pip install --upgrade duckdb`. Nothing was changed."
        )
    if _NO_ROOM.search(str(error)) or re.search(r"Cannot open file|Is a directory", str(error)):
        return cannot_write(path, error)
    return _damaged(path, error)


def cannot_write(path: Path, error: Exception) -> DatabaseError:
    return DatabaseError(
        f"Cannot use {path}: {_cause(error)} The database is as it was before this step."
    )


def not_checkpointed(path: Path, error: Exception) -> DatabaseError:
    return DatabaseError(
        f"Cannot finish writing {path}: {_cause(error)} The change is safe in {path.name}.wal: "
        "keep that file beside the database."
    )


def _cause(error: Exception) -> str:
    if _NO_ROOM.search(str(error)):
        return "the disk is full. Free some space, then try again."
    return f"{error}\nCheck the path, its permissions and the space on the disk, then try again."


def _damaged(path: Path, error: Exception) -> DatabaseError:
    detail = str(error).partition("\n")[0]
    return DatabaseError(
        f"{path} is damaged, or is not a database. It was left as it is. Restore it from a "
        "backup, or move it away and use `yearclass run` to build a new one from the files.\n"
        f"DuckDB says: {detail}"
    )

"""DB-API 2.0 (PEP 249). Answers are exact, `?` marks a parameter, and each statement commits on its own."""

import datetime
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import pyarrow as pa

from dmine._api import Json
from dmine._errors import DataWarning, Error
from dmine._parameters import bind
from dmine._results import Result

apilevel = "2.0"
threadsafety = 1
paramstyle = "qmark"

Row = tuple[Any, ...]
Parameters = Sequence[Any] | Mapping[str, Any] | None
Warning = DataWarning


class InterfaceError(Error):
    """A closed cursor or connection was used."""


class DatabaseError(Error):
    """The server refused or failed."""


class DataError(DatabaseError):
    """A value is wrong."""


class OperationalError(DatabaseError):
    """The server, the store or a limit stopped the statement."""


class IntegrityError(DatabaseError):
    """Never raised, as tables have no constraints."""


class InternalError(DatabaseError):
    """A defect, or a damaged store."""


class ProgrammingError(DatabaseError):
    """The statement is wrong, or names what is not there."""


class NotSupportedError(DatabaseError):
    """There are no transactions."""


class _TypeGroup(frozenset[str]):
    """Equals each type code in it."""

    def __eq__(self, other: object) -> bool:
        return other is self or (isinstance(other, str) and other.partition("(")[0] in self)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = frozenset.__hash__


STRING = _TypeGroup({"text"})
BINARY = _TypeGroup({"bytes"})
NUMBER = _TypeGroup({"integer", "double", "float32", "decimal"})
DATETIME = _TypeGroup({"date", "time", "timestamp", "timestamptz"})
ROWID = _TypeGroup()

Date, Time, Timestamp, Binary = datetime.date, datetime.time, datetime.datetime, bytes
DateFromTicks, TimestampFromTicks = datetime.date.fromtimestamp, datetime.datetime.fromtimestamp


def TimeFromTicks(ticks: float) -> datetime.time:
    return TimestampFromTicks(ticks).time()


_ERRORS: Mapping[str, type[DatabaseError]] = {
    **dict.fromkeys(["usage", "bad_sql", "not_found", "already_exists"], ProgrammingError),
    **dict.fromkeys(["internal", "corrupt"], InternalError),
    "bad_input": DataError,
}


class Connection:
    """From `dmine.Connection.dbapi`, or from `connect`."""

    def __init__(self, run: Callable[[str, Json], Result], on_close: Callable[[], None] = lambda: None) -> None:
        self._run, self._on_close = run, on_close
        self._is_closed = self._has_written = False

    def cursor(self) -> "Cursor":
        self._require_open()
        return Cursor(self)

    def commit(self) -> None:
        self._require_open()
        self._has_written = False

    def rollback(self) -> None:
        """Fails if there is a write that it would have to undo."""
        self._require_open()
        if self._has_written:
            self._has_written = False
            raise NotSupportedError("Each statement has committed on its own, so nothing can be rolled back.")

    def close(self) -> None:
        self._is_closed = True
        self._on_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if self._is_closed:
            raise InterfaceError("The connection is closed.")

    def _execute(self, sql: str, parameters: Parameters) -> tuple[Json, pa.Table | None]:
        self._require_open()
        try:
            sql, values = bind(sql, () if parameters is None else parameters)
            answer = self._run("query", {"sql": sql, "parameters": values, "exact": True, "allow_writes": True})
            is_write = "statement" in answer.result
            self._has_written |= is_write
            return answer.result, None if is_write else answer.to_arrow()
        except Error as cause:
            raise _ERRORS.get(cause.code, OperationalError)(str(cause), cause.code) from None


class Cursor:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.description: list[Row] | None = None
        self.rowcount = -1
        self.arraysize = 1
        self._rows: Iterator[Row] | None = None
        self._is_closed = False

    def execute(self, operation: str, parameters: Parameters = None) -> "Cursor":
        """Takes a sequence for `?`, or a mapping for `$name`."""
        self._require_open()
        self.description, self.rowcount, self._rows = None, -1, None
        result, table = self.connection._execute(operation, parameters)
        self.rowcount = result["row_count"]
        if table is not None:
            self.description = [(column["name"], column["exact_type"], None, None, None, None, True) for column in result["columns"]]
            batches = table.to_batches(10_000)
            self._rows = (row for batch in batches for row in zip(*(column.to_pylist() for column in batch.columns), strict=True))
        return self

    def executemany(self, operation: str, seq_of_parameters: Iterable[Parameters]) -> "Cursor":
        """Each is a statement of its own. To add many rows, `dmine.Connection.load` is far faster."""
        self.rowcount = sum(self.execute(operation, parameters).rowcount for parameters in seq_of_parameters)
        return self

    def fetchone(self) -> Row | None:
        return next(iter(self), None)

    def fetchmany(self, size: int | None = None) -> list[Row]:
        return list(itertools.islice(self, self.arraysize if size is None else size))

    def fetchall(self) -> list[Row]:
        return list(self)

    def setinputsizes(self, sizes: object) -> None:
        """Has no effect."""

    def setoutputsize(self, size: int, column: int | None = None) -> None:
        """Has no effect."""

    def close(self) -> None:
        self._is_closed, self._rows = True, None

    def __iter__(self) -> Iterator[Row]:
        self._require_open()
        if self._rows is None:
            raise ProgrammingError("There are no rows to fetch. Execute a query first.")
        return self._rows

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_open(self) -> None:
        self.connection._require_open()
        if self._is_closed:
            raise InterfaceError("The cursor is closed.")


def connect(*args: Any, **keywords: Any) -> Connection:
    """As `dmine.connect`. Closing the connection stops its server."""
    import dmine

    owner = dmine.connect(*args, **keywords)
    return Connection(owner._run, owner.close)

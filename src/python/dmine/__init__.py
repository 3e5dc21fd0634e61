"""Data mining for tables, text and vectors. Begin with `connect`."""

from dmine._connection import Connection, connect
from dmine._errors import DataWarning, Error
from dmine._results import Result, Table

__all__ = ["Connection", "DataWarning", "Error", "Result", "Table", "connect"]

"""DB-API parameters as the API's. Values always travel apart from the SQL."""

import datetime
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from dmine._api import Json
from dmine._errors import Error

# A mark, or a text, name or comment in which a mark means nothing.
_TOKEN = re.compile(r"""\b[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|/\*.*?\*/|(?P<mark>\?|\$[^\W\d]\w*)""", re.DOTALL)


def bind(sql: str, parameters: Sequence[Any] | Mapping[str, Any]) -> tuple[str, Json]:
    """Gives each mark a name, and a cast where JSON lacks its value's type."""
    values: Json = {}
    marks = [token["mark"] for token in _TOKEN.finditer(sql) if token["mark"]]
    if isinstance(parameters, Mapping):
        if missing := [mark for mark in marks if mark[1:] not in parameters]:
            raise Error(f"There is no value for {missing[0]}. Give a mapping for $name, or a sequence for ?.")
        in_order = [parameters[mark[1:]] for mark in marks]
    elif isinstance(parameters, str | bytes) or marks != ["?"] * len(parameters):
        raise Error(f"The statement has {len(marks)} parameters. Give a sequence with a value for each ?, or a mapping for $name.")
    else:
        in_order = list(parameters)

    def replace(token: re.Match[str]) -> str:
        if not token["mark"]:
            return token[0]
        name = f"p{len(values) + 1}"
        values[name], sql_type = _encode(in_order[len(values)])
        return f"CAST(${name} AS {sql_type})" if sql_type else f"(${name})"

    return _TOKEN.sub(replace, sql), values


def _encode(value: Any) -> tuple[Any, str | None]:
    match value:
        case float():
            return repr(float(value)), "DOUBLE"
        case None | bool() | int() | str():
            return value, None
        case Decimal() if value.is_finite():
            return f"{value:f}", f"DECIMAL(38,{len(f'{value:f}'.partition('.')[2])})"
        case datetime.datetime():
            return value.isoformat(" "), "TIMESTAMP" if value.tzinfo is None else "TIMESTAMPTZ"
        case datetime.date():
            return value.isoformat(), "DATE"
        case datetime.time():
            return value.isoformat(), "TIME"
        case datetime.timedelta():
            return f"{value // datetime.timedelta(microseconds=1)} microseconds", "INTERVAL"
        case bytes() | bytearray():
            return "".join(f"\\x{byte:02X}" for byte in value), "BLOB"
        case _ if getattr(value, "shape", None) == () and type(value.item()) is not type(value):
            return _encode(value.item())
    raise Error(f"A parameter can't be the {type(value).__name__} {value!r}. Give a text, a number, a time, bytes or None.")

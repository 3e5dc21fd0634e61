"""pandas frames as Arrow tables, and back."""

from typing import Any

import pyarrow as pa

# The server keeps a column's metadata, but not the table's, where pandas would put this.
_DTYPE = b"pandas.dtype"


def from_pandas(frame: Any) -> pa.Table:
    """Named levels of the index become columns. An unnamed index only numbers the rows, and is left out."""
    import pandas as pd

    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(level=named) if named else frame
    names = ["_".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name in frame.columns]
    frame = frame.set_axis(names, axis="columns")
    table = pa.Table.from_pandas(frame, preserve_index=False)
    fields = []
    for field, dtype in zip(table.schema, frame.dtypes, strict=True):
        name = "arrow" if isinstance(dtype, pd.ArrowDtype) else str(dtype)
        is_lost = name in ("arrow", "boolean", "string") or name.startswith(("Int", "UInt", "Float"))
        fields.append(field.with_metadata({_DTYPE: name}) if is_lost else field)
    return pa.Table.from_arrays(table.columns, schema=pa.schema(fields))


def to_pandas(table: pa.Table) -> Any:
    """Integers and booleans with NULLs get pandas' nullable types, where pyarrow would make floats and objects of them."""
    import pandas as pd

    series = {}
    for place, (field, column) in enumerate(zip(table.schema, table.columns, strict=True)):
        name = (field.metadata or {}).get(_DTYPE, b"").decode()
        if not name and column.null_count and (pa.types.is_integer(field.type) or pa.types.is_boolean(field.type)):
            name = str(field.type).replace("uint", "UInt").replace("int", "Int").replace("bool", "boolean")
        dtype = pd.ArrowDtype(field.type) if name == "arrow" else pd.api.types.pandas_dtype(name) if name else None
        series[place] = column.to_pandas(types_mapper={field.type: dtype}.get if dtype else None)
    return pd.DataFrame(series, copy=False).set_axis(table.column_names, axis="columns")

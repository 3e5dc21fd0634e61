"""A caller's data as the body of a request."""

import glob
import io
import os
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from dmine import _frames
from dmine._api import Body
from dmine._errors import Error

_CHUNK_BYTES = 1 << 20
_BATCH_BYTES = 16 << 20


@contextmanager
def open_upload(data: Any) -> Iterator[tuple[str, Body]]:
    """A file's name, whose ending hints at its format, and a function that gives its bytes."""
    if isinstance(data, str | os.PathLike):
        name, file = _open_path(Path(data).expanduser())
        with file:
            yield name, lambda: _chunks(file)
    elif _is_instance(data, "numpy", "ndarray") and data.ndim > 1:
        if data.dtype.kind not in "biuf":
            raise Error(f"A matrix must hold numbers, not {data.dtype}. Make a frame of it.", "bad_input")
        with io.BytesIO() as array:
            sys.modules["numpy"].save(array, data, allow_pickle=False)
            yield "array.npy", lambda: _chunks(array)
    else:
        table = _to_arrow(data)
        yield "frame.arrow", lambda: _ipc_stream(table)


def _is_instance(data: Any, module: str, kind: str) -> bool:
    """It imports nothing: whoever has such an object has imported its module."""
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], kind))


def _to_arrow(data: Any) -> pa.Table:
    try:
        if _is_instance(data, "pandas", "Series"):
            return _frames.from_pandas(data.to_frame("value" if data.name is None else data.name))
        if _is_instance(data, "pandas", "DataFrame"):
            return _frames.from_pandas(data)
        if _is_instance(data, "numpy", "ndarray") and data.dtype.names:
            return pa.table({name: data[name] for name in data.dtype.names})
        if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
            return pa.Table.from_struct_array(pa.array(data))
        if isinstance(data, list) or _is_instance(data, "numpy", "ndarray"):
            column = pa.array(data)
            return pa.table({"text" if pa.types.is_string(column.type) else "vector" if pa.types.is_list(column.type) else "value": column})
        if isinstance(data, Mapping) or hasattr(data, "__arrow_c_stream__"):
            return pa.table(data)
    except (pa.ArrowException, OverflowError, TypeError, ValueError) as cause:
        raise Error(f"The data has no Arrow form: {cause}. Give each column one type and a name of its own.", "bad_input") from cause
    raise Error(f"Can't load a {type(data).__name__}. Give a pandas, Polars or Arrow table, an array, a list or a path.")


def _ipc_stream(table: pa.Table) -> Iterator[bytes]:
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        for batch in table.to_batches(max(1, table.num_rows * _BATCH_BYTES // max(table.nbytes, _BATCH_BYTES))):
            writer.write_batch(batch)
            yield sink.getvalue()
            sink.seek(0)
            sink.truncate()
    yield sink.getvalue()


def _open_path(path: Path) -> tuple[str, IO[bytes]]:
    """The server reads no path, so a folder or a glob goes up as a zip archive, which it reads as that folder."""
    try:
        if path.exists() and not path.is_dir():
            return path.name, path.open("rb")
        found = path.rglob("*") if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))
        files = sorted(file.absolute() for file in found if file.is_file())
        if not files:
            raise Error(f"There is no file at '{path}'. Give a local file, folder or glob.", "not_found")
        root = path.absolute() if path.is_dir() else os.path.commonpath([file.parent for file in files])
        archive = tempfile.TemporaryFile()  # noqa: SIM115 - the caller closes it
        with zipfile.ZipFile(archive, "w", strict_timestamps=False) as packer:
            for file in files:
                packer.write(file, file.relative_to(root))
        return f"{Path(root).name}.zip", archive
    except OSError as cause:
        raise Error(f"Can't read '{path}': {cause}", "bad_input") from cause


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    if file.seekable():
        file.seek(0)
    return iter(lambda: file.read(_CHUNK_BYTES), b"")

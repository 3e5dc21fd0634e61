"""Tables on the server, and the results of jobs."""

import html
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from dmine import _frames
from dmine._api import Api, Json
from dmine._errors import Error

_SHOWN_ROWS = 10
_REPORT_PIXELS = 720


class Table:
    """Rows on the server. They are fetched anew whenever they are asked for."""

    def __init__(self, api: Api, route: Sequence[str], query: Json | None = None, *, owner: object) -> None:
        self._api, self._route, self._query = api, route, query or {}
        # The rows can be read only while their connection and their job's result live.
        self._owner = owner

    @property
    def name(self) -> str | None:
        """The dataset's name; None for a job's rows."""
        return self._route[1] if self._route[0] == "datasets" else None

    def to_arrow(self, *, offset: int = 0, limit: int | None = None) -> pa.Table:
        """The rows as a `pyarrow.Table`. Each estimate is followed by `NAME_low` and `NAME_high`."""
        file = pa.BufferOutputStream()
        with self._api.stream("GET", self._route, {**self._query, "format": "arrow", "offset": offset, "limit": limit}) as response:
            for chunk in response.iter_bytes():
                file.write(chunk)
        return pa.ipc.open_file(file.getvalue()).read_all()

    def to_pandas(self, *, offset: int = 0, limit: int | None = None) -> Any:
        """The rows as a `pandas.DataFrame`."""
        return _frames.to_pandas(self.to_arrow(offset=offset, limit=limit))

    def to_polars(self, *, offset: int = 0, limit: int | None = None) -> Any:
        """The rows as a `polars.DataFrame`."""
        import polars

        return polars.from_arrow(self.to_arrow(offset=offset, limit=limit))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        return f"<dmine.Table {self._query.get('table', self._route[1])!r}>"

    def _repr_html_(self) -> str:
        page = self._api.call("GET", self._route, {**self._query, "limit": _SHOWN_ROWS})["result"]
        head = "".join(f"<th>{html.escape(column['name'])}</th>" for column in page["columns"])
        body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in page["rows"])
        return f"<table><tr>{head}</tr>{body}</table><p>{len(page['rows']):,} of {page['row_count']:,} rows</p>"


class Result(Table):
    """What a job gave. As a table it is the job's per-row output, and in a notebook it shows the job's report.

    Attributes:
        id: The job's id.
        kind: Such as `kmeans`.
        result: The figures, as the console's JSON has them.
        run: The seed, the time and the silos.
        warnings: What to know before trusting it.
        notices: The columns that it guessed or left out.
        tables: The names that `table` takes.
    """

    def __init__(self, api: Api, job: Json, reply: Json, owner: object) -> None:
        super().__init__(api, ["jobs", job["id"], "rows"], owner=owner)
        self.id: str = job["id"]
        self.kind: str = job["kind"]
        self.result: Json = reply["result"]
        self.run: Json = reply["run"]
        self.warnings: list[str] = reply["warnings"]
        self.notices: list[str] = reply.get("notices", [])
        self.tables: list[str] = reply["tables"]

    def table(self, name: str) -> Table:
        """One of `tables`, such as `removed_rows` or `tree`."""
        if name not in self.tables:
            raise Error(f"The job has no table '{name}'. It has {', '.join(self.tables) or 'none'}.", "not_found")
        return Table(self._api, self._route, {"table": name}, owner=self)

    def to_html(self) -> str:
        """The report: a page of figures and pictures that needs no script or network."""
        with self._api.stream("GET", ["jobs", self.id, "report"]) as response:
            return response.read().decode()

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Writes the report to a file."""
        Path(path).write_bytes(self.to_html().encode())

    def __repr__(self) -> str:
        figures = "".join(f" {name}={value!r}" for name, value in self.result.items() if isinstance(value, int | float))
        return f"<dmine.Result {self.kind}{figures}>"

    def _repr_html_(self) -> str:
        # The frame keeps the report's styles from the notebook, and the sandbox keeps users' text inert.
        return (
            f'<iframe sandbox title="Report" srcdoc="{html.escape(self.to_html())}" '
            f'style="width: 100%; height: {_REPORT_PIXELS}px; border: 0"></iframe>'
        )


def _cell(value: object) -> str:
    text = "NULL" if value is None else str(value)
    return f"<td>{html.escape(text if len(text) <= 80 else text[:79] + '…')}</td>"

"""The connection, and the way to open one."""

import os
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Self

from dmine._api import Api, Json
from dmine._display import show_notices
from dmine._errors import Error, warn
from dmine._jobs import JobRunner, Progress
from dmine._methods import list_kinds, make_method
from dmine._results import Result, Table
from dmine._server import EmbeddedServer
from dmine._uploads import open_upload
from dmine.dbapi import Connection as DbapiConnection

_Plural = Literal["datasets", "views", "models", "streams"]


class Connection:
    """A store and its silos. Each kind of job is a method, such as `query`, `kmeans` or `dedup`; `kinds` lists them."""

    def __init__(self, api: Api, server: EmbeddedServer | None, progress: bool | Progress) -> None:
        self._api, self._shows_notices = api, progress is True
        self._jobs = JobRunner(api, progress)
        self._close = weakref.finalize(self, _close, os.getpid(), self._jobs, api, server)
        try:
            kinds = [*list_kinds(api.call("GET", ["openapi.json"]))]
        except BaseException:
            self._close()
            raise
        self.kinds = [kind.name for kind in kinds]
        for kind in kinds:
            setattr(self, kind.name, make_method(kind, self._run))

    if TYPE_CHECKING:

        def __getattr__(self, kind: str) -> Callable[..., Result]: ...

    def load(self, data: Any, name: str, *, mode: Literal["create", "replace", "append"] = "create", **options: Any) -> Table:
        """Stores rows as a dataset, whole or not at all.

        Args:
            data: A pandas, Polars or Arrow table, a NumPy array, a dict of columns, a list of dicts, or a file, folder or glob.
            name: What queries and jobs call it.
            mode: What to do when the name is taken. The default is to fail.
            options: The API's others, such as `upsert=["id"]`, `delimiter=";"`, `types={"zip": "text"}` or `rejects="bad_rows"`.
        """
        with open_upload(data) as (file_name, body):
            query = {"file_name": file_name, "mode": None if mode == "create" else mode, **options}
            reply = self._api.call("POST", ["datasets", name], query, body)
        show_notices(reply.get("notices", []) if self._shows_notices else [])
        warn(reply["warnings"])
        return self.dataset(name)

    def dataset(self, name: str) -> Table:
        """A stored dataset's rows, as they are when they are read."""
        return Table(self._api, ["datasets", name, "rows"], owner=self)

    def entries(self, what: _Plural = "datasets") -> list[Json]:
        """The store's entries of one kind, in order of name."""
        reply = self._api.call("GET", [what], {"details": what == "models" or None})
        warn(reply["warnings"])
        return [*reply["result"][what]]

    def drop(self, name: str, what: _Plural = "datasets") -> None:
        """Removes a dataset, or an entry of another kind."""
        self._api.call("DELETE", [what, name])

    def dbapi(self) -> DbapiConnection:
        """A DB-API 2.0 connection whose answers are exact. Closing it leaves this one open."""
        return DbapiConnection(self._run)

    def close(self) -> None:
        """Frees the rows of this connection's results, and stops its own server if it has one."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<dmine.Connection {self._api.address}>"

    def _run(self, kind: str, options: Json) -> Result:
        return self._jobs.run(kind, options, owner=self)


def _close(process: int, jobs: JobRunner, api: Api, server: EmbeddedServer | None) -> None:
    # A forked child's copy of the connection owns nothing.
    if os.getpid() == process:
        try:
            jobs.close()
        finally:
            api.close()
            if server:
                server.stop()


def connect(
    address: str | None = None,
    *,
    token: str | None = None,
    ca_file: str | os.PathLike[str] | None = None,
    store: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    memory: str | None = None,
    progress: bool | Progress = True,
) -> Connection:
    """Connects to a server, or without an address starts one of its own.

    Args:
        address: Such as `https://silo1.example.com:8080`.
        token: That server's token.
        ca_file: The PEM file of the authority that signed its certificate, if the system does not know it.
        store: For a server of its own: a folder or `s3://bucket/prefix`. The default is the console's.
        threads: For a server of its own. The default is one for each core.
        memory: For a server of its own, such as `4GB`. The default is half of the machine's.
        progress: False shows neither progress nor notices. A function is given each job's kind, share done and stage.
    """
    own = {"store": store, "threads": threads, "memory": memory}
    if address is None:
        if token is not None or ca_file is not None:
            raise Error("`token` and `ca_file` are for another server. Give its address too.")
        server = EmbeddedServer(own)
        return Connection(Api(server.address, server.token, None, use_proxy=False), server, progress)
    if not address.startswith(("http://", "https://")):
        raise Error(f"'{address}' is no address such as https://host:8080. For a folder, give `store=`.")
    if any(value is not None for value in own.values()):
        raise Error("A server at an address has its own `store`, `threads` and `memory`. Leave them out.")
    return Connection(Api(address, token, ca_file, use_proxy=True), None, progress)

"""Requests to the HTTP API."""

import json
import os
import ssl
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any
from urllib.parse import quote

import httpx

from dmine._errors import Error

Json = dict[str, Any]
Body = Callable[[], Iterable[bytes]]

# A cluster takes some seconds to replace a silo.
_RETRY_SECONDS = 60


class Api:
    def __init__(self, address: str, token: str | None, ca_file: str | os.PathLike[str] | None, *, use_proxy: bool) -> None:
        self.address = address.rstrip("/")
        self._http = httpx.Client(
            base_url=f"{self.address}/v1/",
            headers={"Authorization": f"Bearer {token.strip()}"} if token else None,
            verify=True if ca_file is None else ssl.create_default_context(cafile=ca_file),
            timeout=httpx.Timeout(None, connect=10),
            trust_env=use_proxy,
        )

    def close(self) -> None:
        self._http.close()

    def call(self, method: str, route: Sequence[str], query: Mapping[str, Any] | None = None, body: Json | Body | None = None) -> Json:
        with self.stream(method, route, query, body) as response:
            answer: Json = json.loads(response.read())
            return answer

    @contextmanager
    def stream(
        self, method: str, route: Sequence[str], query: Mapping[str, Any] | None = None, body: Json | Body | None = None
    ) -> Iterator[httpx.Response]:
        """A successful response. A request that was turned away unread, or that changes nothing, is repeated."""
        if self._http.is_closed:
            raise Error("The connection is closed. Read results before it closes, or connect again.")
        path, parameters = "/".join(map(_escape, route)), _to_parameters(query or {})
        deadline = time.monotonic() + _RETRY_SECONDS
        try:
            while True:
                content = body() if callable(body) else None if body is None else _to_json(body).encode()
                with self._http.stream(method, path, params=parameters, content=content) as response:
                    if response.is_success:
                        yield response
                        return
                    error = _to_error(response)
                if not (response.status_code == 429 or (response.status_code == 503 and method == "GET")) or time.monotonic() > deadline:
                    raise error
                time.sleep(1)
        except httpx.TransportError as cause:
            raise Error(f"The server at {self.address} does not answer: {cause}", "unavailable") from cause


def _escape(name: str) -> str:
    # These can't be a segment of a URL, so the server would never see them.
    if name in ("", ".", ".."):
        raise Error(f"'{name}' can't be a name. Use letters or digits.")
    return quote(name, safe="")


def _to_parameters(query: Mapping[str, Any]) -> Json:
    given = {name: value for name, value in query.items() if value is not None}
    return {name: [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else value for name, value in given.items()}


def _to_json(body: Json) -> str:
    try:
        return json.dumps(body, default=_to_plain, allow_nan=False)
    except ValueError as cause:
        raise Error(f"An option is NaN or infinite. Give a finite number, or None for its default. {cause}") from cause


def _to_plain(value: Any) -> Any:
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    remedy = "Give `k` and `max_k`." if isinstance(value, range) else "Give a number, a text or a list. For rows, load them under a name."
    raise Error(f"An option can't be a {type(value).__name__}. {remedy}")


def _to_error(response: httpx.Response) -> Error:
    response.read()
    if "problem+json" not in response.headers.get("Content-Type", ""):
        return Error(f"{response.url} answered with status {response.status_code}. Check that it is a dmine server.", "unavailable")
    problem = response.json()
    return Error(problem["detail"], problem["code"])

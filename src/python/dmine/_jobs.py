"""Runs jobs, and frees their rows."""

import weakref
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from dmine._api import Api, Json
from dmine._display import ProgressLine, show_notices
from dmine._errors import Error, warn
from dmine._results import Result

Progress = Callable[[str, float, str], None]

_POLL_SECONDS = 0.25


class JobRunner:
    def __init__(self, api: Api, progress: bool | Progress) -> None:
        self._api, self._progress = api, progress
        self._with_rows: set[str] = set()
        # The garbage collector may run in the middle of a request, so it only notes what the next job should free.
        self._unused: deque[str] = deque()

    def run(self, kind: str, options: Json, owner: object) -> Result:
        self._free([self._unused.popleft() for _ in range(len(self._unused))])
        # Ctrl-C interrupts only the main thread, so the id of a job that was just accepted is never lost.
        with ThreadPoolExecutor(1) as pool:
            submission = pool.submit(self._api.call, "POST", ["jobs", kind], None, options)
            try:
                job = self._wait(submission.result()["result"])
            except BaseException:
                with suppress(Error):
                    self._api.call("POST", ["jobs", submission.result()["result"]["id"], "cancel"])
                raise
        if job["error"]:
            raise Error(job["error"]["message"], job["error"]["code"])
        result = Result(self._api, job, self._api.call("GET", ["jobs", job["id"], "result"]), owner)
        if result.tables:
            self._with_rows.add(result.id)
            weakref.finalize(result, self._unused.append, result.id)
        if self._progress is True:
            show_notices(result.notices)
        warn(result.warnings)
        return result

    def close(self) -> None:
        self._free(list(self._with_rows))

    def _wait(self, job: Json) -> Json:
        line = ProgressLine()
        report = line.show if self._progress is True else self._progress
        try:
            while job["state"] in ("queued", "running"):
                if callable(report):
                    report(job["kind"], job["progress"], job["stage"])
                job = self._api.call("GET", ["jobs", job["id"]], {"wait": _POLL_SECONDS})["result"]
            return job
        finally:
            line.clear()

    def _free(self, ids: list[str]) -> None:
        for job in ids:
            self._with_rows.discard(job)
            # The server frees them after seven days in any case.
            with suppress(Error):
                self._api.call("DELETE", ["jobs", job, "rows"])

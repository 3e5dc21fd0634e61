"""Progress and notices, for a person at a terminal or a notebook."""

import sys
import time
from typing import TextIO

_QUIET_SECONDS = 1


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


def _stream() -> TextIO:
    # A notebook paints standard error red.
    return sys.stdout if _in_notebook() else sys.stderr


def show_notices(notices: list[str]) -> None:
    for notice in notices:
        print(notice, file=_stream())


class ProgressLine:
    """One line that rewrites itself. Short jobs, and programs whose output goes to a file, show none."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._width = 0

    def show(self, kind: str, share: float, stage: str) -> None:
        seconds = time.monotonic() - self._start
        if seconds >= _QUIET_SECONDS and (_in_notebook() or sys.stderr.isatty()):
            line = f"{kind}: {share:.0%} {stage} ({seconds:.0f} s)".ljust(self._width)
            self._width = len(line)
            print(f"\r{line}", end="", file=_stream(), flush=True)

    def clear(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=_stream(), flush=True)

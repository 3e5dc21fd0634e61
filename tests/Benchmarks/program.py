"""Runs the `dmine` that DMINE names, and watches its memory."""

import json
import os
import re
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple


class Outcome(NamedTuple):
    replies: list[dict[str, Any]]
    own_memory_mb: int
    """The peak apart from mapped files, looked at every 20 ms; 0 where there is no /proc."""


def run_dmine(*arguments: object, lines: str | None = None, pipe: IO[bytes] | None = None) -> Outcome:
    """Standard input gets the lines or the pipe."""
    command = [os.environ.get("DMINE", "dmine"), *map(str, arguments), "--format", "json"]
    variables = {name: value for name, value in os.environ.items() if name not in ("DMINE_STORE", "DMINE_CONNECT")}
    ended, peaks = threading.Event(), [0]
    with subprocess.Popen(command, stdin=pipe or subprocess.PIPE, stdout=subprocess.PIPE, env=variables, text=True) as process:

        def watch() -> None:
            while not ended.wait(0.02):
                with suppress(OSError):
                    peaks.extend(map(int, re.findall(r"RssAnon:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())))

        threading.Thread(target=watch, daemon=True).start()
        output, _ = process.communicate(lines)
        ended.set()
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed: {output}")
    return Outcome([json.loads(line) for line in output.splitlines()], max(peaks) // 1024)

"""A `dmine serve` that belongs to this process."""

import os
import secrets
import shutil
import subprocess
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path

from dmine._errors import Error

_READY = "ready: "
_STOP_SECONDS = 15
_running: "weakref.WeakSet[EmbeddedServer]" = weakref.WeakSet()


class EmbeddedServer:
    """Listens on loopback, with a token of its own. It stops when its standard input ends, however this process ends."""

    def __init__(self, flags: Mapping[str, object]) -> None:
        self.token = secrets.token_hex(32)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as the server
        # Other users can read a command line, but not this folder.
        with tempfile.TemporaryDirectory() as folder:
            token_file = Path(folder, "token")
            token_file.write_text(self.token)
            settings = {**flags, "http-port": 0, "http-token-file": token_file, "http-rate": 1_000_000, "http-max-upload": "1TB"}
            self._process = subprocess.Popen(
                [_find_program(), "serve", "--until-eof", *(f"--{name}={value}" for name, value in settings.items() if value is not None)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                bufsize=0,
                # Ctrl-C is for the job, and must not reach the server.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            _running.add(self)
            try:
                self.address = self._await_address()
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        self._close_pipes()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._log.close()

    def _await_address(self) -> str:
        for line in map(bytes.decode, self._process.stdout or []):
            if line.startswith(_READY):
                return line.removeprefix(_READY).strip()
        status = self._process.wait()
        self._log.seek(0)
        reason = self._log.read().decode(errors="replace").strip()
        raise Error(f"`dmine serve` ended with status {status}: {reason}", "usage" if status == 2 else "unavailable")

    def _close_pipes(self) -> None:
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            pipe.close()


def _find_program() -> str:
    name = os.environ.get("DMINE") or "dmine"
    path = shutil.which(name)
    if path is None:
        raise Error(f"There is no program '{name}'. Install dmine on the PATH, or set DMINE to its file.", "not_found")
    return path


def _leave_to_parent() -> None:
    """A forked child that kept the pipes open would keep the servers alive."""
    for server in _running:
        server._close_pipes()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)

"""A helper process that cannot outlive its parent, nor leave processes of its own behind."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

_BOOT = """
import sys
sys.path[:] = sys.argv[2:]
from multiprocessing.connection import Connection
link = Connection(int(sys.argv[1]))
del sys.argv[1:]
import os, signal
os.set_inheritable(link.fileno(), False)
signal.signal(signal.SIGTTOU, signal.SIG_IGN)
try:
    link.recv()(link)
except (EOFError, ConnectionError):
    pass
"""
# Its input ends when the parent does, however that ends. A thread could be starved by a solver.
_GUARD = ["/bin/sh", "-c", "read line; kill -KILL 0"]
_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


class Child:
    """Runs `serve(link)` in a fresh interpreter with one thread, in a process group of its own.

    Whatever it prints goes to standard error. `link` is the parent's end of the connection.
    """

    def __init__(self, serve: Callable[[Connection], None]) -> None:
        self.link, far_end = Pipe()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, str(far_end.fileno()), *sys.path],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=[far_end.fileno()],
                process_group=0,
                env=os.environ | {f"{name}_NUM_THREADS": "1" for name in _THREAD_SETTINGS},
            )
        self._guard = subprocess.Popen(
            _GUARD, stdin=subprocess.PIPE, process_group=self._process.pid
        )
        with suppress(OSError):
            self.link.send(serve)

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def interrupt(self) -> None:
        self._process.send_signal(signal.SIGTERM)

    def cause_of_end(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self.close()
        return describe_exit(self._process.returncode)

    def close(self) -> None:
        # Until the guard is reaped, the group's number cannot pass to another process.
        if self._guard.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.wait()
            self._guard.communicate()
            self.link.close()


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"

"""Results go to standard output, and notices to standard error. Both are always plain text."""

import logging
import sys
from contextlib import suppress

from qcars.formats.text import printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def show(text: str) -> None:
    print(text.removesuffix("\n"), flush=True)


def notice(text: str) -> None:
    # A run goes on when its log is on a full disk, or its terminal is gone.
    with suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())


def route_log() -> None:
    log = logging.getLogger("qcars")
    log.handlers, log.propagate = [_Notices()], False

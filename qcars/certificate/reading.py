"""Unpacks a certificate: JSON objects, one a line, compressed with gzip."""

import gzip
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qcars.errors import InputError

FORMAT, FORMAT_VERSION = "qcars-certificate", 1
MAX_FILE_BYTES = 2**32
MAX_LINE_BYTES = 2**26
# A file may unpack to so many times its size. Real certificates unpack to about three times.
_MAX_RATIO = 100
# Any file may unpack to so many bytes.
_SMALL_BYTES = 2**26


def read_header(path: Path) -> dict[str, Any]:
    """Also reads on to gzip's checksum, so that damage is found before any work is done."""
    lines = _lines(path)
    header = _parsed(path, 1, next(lines, b""))
    if header.get("format") != FORMAT:
        raise InputError(f"{path} is not a certificate of qcars-bench")
    version = header.get("format_version")
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version!r:.20}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade qcars-bench"
        )
    for _ in lines:
        pass
    return header


def read_steps(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """The lines after the header, each with its number."""
    for number, line in enumerate(_lines(path), 1):
        if number > 1:
            yield number, _parsed(path, number, line)


def _lines(path: Path) -> Iterator[bytes]:
    try:
        size = path.stat().st_size
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is past the limit of {MAX_FILE_BYTES >> 30} GiB for a certificate"
            )
        if not path.is_file():
            raise InputError(f"cannot read {path}: it is not a regular file")
        room = max(_SMALL_BYTES, _MAX_RATIO * size)
        with gzip.open(path) as file:
            while line := file.readline(MAX_LINE_BYTES):
                room -= len(line)
                if len(line) == MAX_LINE_BYTES or room < 0:
                    raise InputError(
                        f"{path} unpacks past the limit of {MAX_LINE_BYTES >> 20} MiB a line, or "
                        f"of {_MAX_RATIO} times its own size"
                    )
                yield line
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is damaged or is not a certificate ({error})") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def _parsed(path: Path, number: int, line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise InputError(
            f"{path}, line {number}: not a JSON object, so this is damaged or no certificate"
        )
    return record

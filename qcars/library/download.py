"""Downloads a library file into the cache, checked by SHA-256."""

import logging
import os
from pathlib import Path

from qcars.errors import InputError
from qcars.library.catalogue import Entry
from qcars.library.locate import library_folder

_TIMEOUT_SECONDS = 5


class UnavailableError(InputError):
    """A library file is not here and could not be downloaded."""

    def __init__(self, entry: Entry, cause: str, *, unreachable: bool) -> None:
        damaged = (library_folder() / entry.file).exists()
        super().__init__(
            f"{entry.file} is {'damaged in the cache' if damaged else 'not on this machine'}, "
            f"and {cause}. On a connected machine run `qcars-bench instances fetch {entry.set}`; "
            "or copy the files here and run `qcars-bench instances import FOLDER`, or list their "
            "folder in QCARS_INSTANCES."
        )
        self.entry = entry
        # Then there is no use in asking for the next file.
        self.unreachable = unreachable


def download(entry: Entry) -> Path:
    if os.environ.get("QCARS_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        raise UnavailableError(entry, "QCARS_OFFLINE forbids downloads", unreachable=True)
    import pooch
    import requests

    mirror = os.environ.get("QCARS_MIRROR")
    url = f"{mirror.rstrip('/')}/{entry.file}" if mirror else entry.url
    pooch.get_logger().setLevel(logging.ERROR)
    try:
        path = pooch.retrieve(
            url,
            f"sha256:{entry.sha256}",
            fname=entry.file,
            path=library_folder(),
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    except requests.HTTPError as error:
        cause, unreachable = f"{url} answered {error.response.status_code}", False
    except requests.RequestException as error:
        cause, unreachable = f"{url} could not be reached ({type(error).__name__})", True
    except ValueError:
        cause, unreachable = f"what {url} sent has the wrong SHA-256 checksum", False
    except OSError as error:
        cause, unreachable = f"the cache {library_folder()} cannot be written ({error})", True
    else:
        return Path(path)
    raise UnavailableError(entry, cause, unreachable=unreachable)

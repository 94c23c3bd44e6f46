"""What experiments and proofs need alike to run on Dask distributed, which is optional."""

import logging
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qcars.errors import InputError, SolverError
from qcars.version import __version__

_CONNECT_SECONDS, _LEAVING_SECONDS = 10, 5


class Parcel:
    """Keeps Dask from taking a value apart in search of futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. Run `pip install "dask[distributed]"`, or '
            '`pip install ".[cluster]"` in a clone of qcars-bench.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
    if not client.nthreads():
        logging.getLogger("qcars").warning("The scheduler has no workers yet. Waiting for one...")
    return client


def send(client: Any, value: Any) -> Any:
    """As a task and not by scattering, so that it outlives the worker that holds it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_same, value, pure=False)


def leave(client: Any, futures: list[Any], tidy: Callable[..., None], *arguments: Any) -> None:
    """Cancel what is still out, call `tidy` on each worker, and disconnect."""
    with suppress(Exception):
        if client.status == "running":
            client.cancel(futures)
            client.run(tidy, *arguments, on_error="ignore", callback_timeout=_LEAVING_SECONDS)
        client.close(timeout=_LEAVING_SECONDS)


def require_release(version: str) -> None:
    """Called on a worker, with the client's version."""
    if version != __version__:
        raise SolverError(f"the worker has qcars-bench {__version__}, not {version}")


def is_cancelled() -> bool:
    """Called on a worker, about the task in hand."""
    from distributed import get_worker

    host = get_worker()
    state = host.state.tasks.get(host.get_current_task())
    return bool(state and state.state == "cancelled")


def _same(value: Any) -> Any:
    return value

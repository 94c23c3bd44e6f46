"""Helpers on Dask distributed. Each Dask thread drives one helper process of ours."""

import queue
import time
import uuid
from collections import defaultdict, deque
from contextlib import suppress
from typing import Any

from models.running.helpers import TICK_SECONDS, Errand, Helper, Report
from models.search.explorer import Job
from qcars import SolverError, __version__
from qcars.system.cluster import Parcel, connect, is_cancelled, leave, require_release, send

_COUNTING_SECONDS = 2.0
# On each Dask worker: the helpers that wait, by the search that they serve.
_idle_helpers: dict[str, deque[Helper]] = defaultdict(deque)


class ClusterCrew:
    """Dask moves the errands of a lost worker to another."""

    def __init__(self, job: Job, address: str) -> None:
        self._client, self._search = connect(address), uuid.uuid4().hex
        self._job = send(self._client, Parcel(job))
        self._out: set[Any] = set()
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted = 0, -_COUNTING_SECONDS

    def vacancies(self) -> int:
        if self._client.status != "running":
            raise SolverError("the scheduler was lost")
        if time.monotonic() > self._counted + _COUNTING_SECONDS:
            with suppress(OSError):
                self._threads, self._counted = (
                    sum(self._client.nthreads().values()),
                    time.monotonic(),
                )
        return self._threads - len(self._out)

    def send(self, errand: Errand) -> None:
        future = self._client.submit(
            _run, Parcel(errand), self._job, self._search, __version__, pure=False, retries=3
        )
        self._out.add(future)
        future.add_done_callback(self._finished.put)

    def reports(self) -> list[Report]:
        try:
            future = self._finished.get(timeout=TICK_SECONDS)
        except queue.Empty:
            return []
        self._out.remove(future)
        try:
            return [future.result().content]
        except Exception as error:
            raise SolverError(f"on the cluster: {type(error).__name__}: {error}") from None

    def close(self) -> None:
        leave(self._client, list(self._out), _dismiss, self._search)


def _run(errand: Parcel, job: Parcel, search: str, version: str) -> Parcel:
    require_release(version)
    try:
        helper = _idle_helpers[search].pop()
    except IndexError:
        helper = Helper(job.content)
    try:
        helper.send(errand.content)
        while not helper.link.poll(TICK_SECONDS):
            if is_cancelled():
                raise SolverError("cancelled")
        report = helper.report()
    except BaseException:
        helper.close()
        raise
    _idle_helpers[search].append(helper)
    return Parcel(report)


def _dismiss(search: str) -> None:
    for helper in _idle_helpers.pop(search, ()):
        helper.close()

"""The open cases: best bound first, with a rare dive, and depth first if memory is short."""

import heapq
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

from models.search.case import Case

MEMORY_BYTES = 500 * 2**20
# Dives find tours, but raise no bound. They get this share of the cases.
_DIVING = 0.03


class Frontier:
    def __init__(self) -> None:
        self._heap: list[tuple[Fraction, int, Case]] = []
        self._stack: list[Case] = []
        self._stuck: list[Case] = []
        self._serial, self._bytes = count(), 0
        self._dive: Case | None = None
        self._credit, self._is_diving = 0.0, False

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack) + len(self._stuck) + bool(self._dive)

    def __iter__(self) -> Iterator[Case]:
        yield from (case for _, _, case in self._heap)
        yield from (*self._stack, *self._stuck, *filter(None, [self._dive]))

    def add(self, cases: list[Case]) -> None:
        """A dive goes on with the last of them."""
        self._is_diving = bool(cases) and (self._is_diving or self._credit > 1)
        for case in cases:
            self._bytes += case.bytes
            if case.is_stuck:
                self._stuck.append(case)
            elif self._bytes > MEMORY_BYTES:
                self._stack.append(case)
            elif self._is_diving and case is cases[-1] and not self._dive:
                self._dive = case
            else:
                heapq.heappush(self._heap, (case.bound, -next(self._serial), case))

    def take(self, cutoff: Fraction) -> Case | None:
        """The next case to work on. Those above `cutoff` are dropped on the way."""
        self._stuck = [case for case in self._stuck if case.bound <= cutoff]
        while self._dive or self._stack or self._heap:
            self._credit += _DIVING - bool(self._dive)
            case = self._dive or (
                self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
            )
            self._dive, self._bytes = None, self._bytes - case.bytes
            if case.bound <= cutoff:
                return case
        return None

    def bounds(self) -> list[Fraction]:
        """Some of the bounds, with the least among them."""
        others = (*self._stack, *self._stuck, *filter(None, [self._dive]))
        return [bound for bound, _, _ in self._heap[:1]] + [case.bound for case in others]

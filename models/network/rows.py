"""The rows that a case carries with it: the model's few long ones, cuts, and answers to splits."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcars.numeric import Bools, Ints


class Row(NamedTuple):
    """Σ crossings(S) over `sets` + Σ factor · column over `terms` ≥ `rhs`, all in whole numbers.

    crossings(S) counts the drives and turns with one end in the set of nodes S. Arrays are kept
    as bytes, so that rows can be hashed, shared between cases and stacked quickly.

    Attributes:
        reason: The name and the arguments from which a verifier makes the row, with its sets.
        sign: -1 makes the crossings count against the row.
    """

    reason: tuple[Any, ...]
    sets: tuple[bytes, ...]
    terms: bytes
    rhs: int
    equal: bool = False
    sign: int = 1


def packed(inside: Bools) -> bytes:
    return np.packbits(inside, bitorder="little").tobytes()


def unpacked(sets: Sequence[bytes], nodes: int) -> Bools:
    bits = np.frombuffer(b"".join(sets), np.uint8).reshape(len(sets), (nodes + 7) // 8)
    return np.unpackbits(bits, axis=1, count=nodes, bitorder="little").view(bool)


def terms(ids: ArrayLike, factors: ArrayLike) -> bytes:
    pairs = np.empty((np.size(ids), 2), dtype="<i4")
    pairs[:, 0], pairs[:, 1] = ids, factors
    return pairs.tobytes()


class Stack(NamedTuple):
    """Many rows as arrays.

    Attributes:
        member: For each node, a bit for each set that holds it, in words of 64.
        owner: The row of each set, and `sign` that row's sign.
        term_row, term_id, term_factor: All terms, row by row.
    """

    member: NDArray[np.uint64]
    owner: Ints
    sign: Ints
    term_row: Ints
    term_id: Ints
    term_factor: Ints

    @classmethod
    def of(cls, rows: Sequence[Row], nodes: int) -> "Stack":
        _, sets, listed, _, _, signs = zip(*rows, strict=True) if rows else [()] * 6
        numbers = np.arange(len(rows))
        owner = np.repeat(numbers, np.array(list(map(len, sets)), dtype=np.int64))
        inside = np.zeros((nodes, 64 * (len(owner) // 64 + 1)), dtype=bool)
        inside[:, : len(owner)] = unpacked(list(chain.from_iterable(sets)), nodes).T
        member = np.packbits(inside, axis=1, bitorder="little").view("<u8")
        pairs = np.frombuffer(b"".join(listed), "<i4").reshape(-1, 2).T.astype(np.int64, order="C")
        term_row = np.repeat(numbers, np.array(list(map(len, listed)), dtype=np.int64) // 8)
        return cls(member, owner, np.array(signs, dtype=np.int64)[owner], term_row, *pairs)

"""Named rows: those that a node carries beyond the core rows.

They are the side constraints, the cuts, and the rows of the branches above the node. Each has a
name and arguments, from which the verifier can make it again.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcars.numeric import Bools, Ints


class Row(NamedTuple):
    """sign · Σ δ(S) over `sets` + Σ factor · column over `terms` ≥ `rhs`, all in integers.

    δ(S) is the sum of the drives and turns with exactly one end in the set of vertices S. Arrays
    are kept as bytes, so that rows can be hashed, shared between nodes and stacked quickly.

    Attributes:
        definition: The row's name in a certificate, and its arguments other than the sets.
        sets: Each made by `packed`.
        terms: Made by `terms`.
        equal: Whether it is an equation.
        sign: The factor on δ(S): 1 or −1, except in a prize cut.
    """

    definition: tuple[Any, ...]
    sets: tuple[bytes, ...]
    terms: bytes
    rhs: int
    equal: bool = False
    sign: int = 1


def packed(inside: Bools) -> bytes:
    """A set, given as flags, in one bit for each."""
    return np.packbits(inside, bitorder="little").tobytes()


def unpacked(sets: Sequence[bytes], size: int) -> Bools:
    """A row of `size` flags for each packed set."""
    bits = np.frombuffer(b"".join(sets), np.uint8).reshape(len(sets), (size + 7) // 8)
    return np.unpackbits(bits, axis=1, count=size, bitorder="little").view(bool)


def terms(ids: ArrayLike, factors: ArrayLike) -> bytes:
    """Pairs of a column's id and its coefficient, 8 bytes each."""
    pairs = np.empty((np.size(ids), 2), dtype="<i4")
    pairs[:, 0], pairs[:, 1] = ids, factors
    return pairs.tobytes()


class RowArrays(NamedTuple):
    """A list of rows in the form that kernels take.

    Attributes:
        membership: For each vertex, a bit for each set that holds it, in words of 64.
        set_row: The row of each set, and `set_sign` that row's sign.
        term_row, term_id, term_factor: All terms, row by row.
    """

    membership: NDArray[np.uint64]
    set_row: Ints
    set_sign: Ints
    term_row: Ints
    term_id: Ints
    term_factor: Ints

    @classmethod
    def of(cls, rows: Sequence[Row], vertices: int) -> "RowArrays":
        _, sets, all_terms, _, _, signs = zip(*rows, strict=True) if rows else [()] * 6
        numbers = np.arange(len(rows))
        set_row = np.repeat(numbers, np.array(list(map(len, sets)), dtype=np.int64))
        inside = np.zeros((vertices, 64 * (len(set_row) // 64 + 1)), dtype=bool)
        inside[:, : len(set_row)] = unpacked(list(chain.from_iterable(sets)), vertices).T
        membership = np.packbits(inside, axis=1, bitorder="little").view("<u8")
        pairs = np.frombuffer(b"".join(all_terms), "<i4").reshape(-1, 2)
        term_id, term_factor = pairs.T.astype(np.int64, order="C")
        term_row = np.repeat(numbers, np.array(list(map(len, all_terms)), dtype=np.int64) // 8)
        set_sign = np.array(signs, dtype=np.int64)[set_row]
        return cls(membership, set_row, set_sign, term_row, term_id, term_factor)

"""The constraint matrix, computed on demand: written out for the LP, or multiplied by the duals.

Only the sets of the named rows are stored, so pricing needs no matrix for the columns outside the
restricted LP.

A row with δ(S) is dense, and is sparsified for the LP: taking off the degree rows of the vertices
in S leaves the drives within S, and taking off the others leaves those outside it. In each layer
the LP gets whichever of the three forms has the fewest entries.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.network.layered_model import (
    DRIVE,
    RENTAL,
    SKIP,
    TURN,
    Columns,
    Ids,
    LayeredModel,
    RowOffsets,
)
from models.network.rows import RowArrays
from qcars.numeric import Floats, Ints
from qcars.system.kernels import inline_kernel, kernel, trailing_zeros

Words = NDArray[np.uint64]
_ONE, _BYTE = np.uint64(1), np.uint64(255)
# Duals of over so many bits are multiplied in parts, so that no sum overflows int64.
_PART_BITS = 30


class Matrix(NamedTuple):
    """In compressed sparse columns. The core rows come first, and then the named ones.

    Attributes:
        subtracted: For each vertex, a bit for each set from whose row its degree row was taken.
    """

    starts: Ids
    rows: Ids
    values: Floats
    subtracted: Words


class _TermsByColumn(NamedTuple):
    """Column k has terms in `row[starts[k]:starts[k + 1]]`, and likewise for `factor`."""

    starts: Ints
    row: Ints
    factor: Ints


class _Accumulator(NamedTuple):
    """One column's coefficient in each named row, and a list of the rows that were added to."""

    sums: Ints
    touched: Ints


class Coefficients:
    def __init__(self, model: LayeredModel) -> None:
        self._model = model
        self._position_of_id = np.full(model.size, -1, dtype=np.int32)
        # The entries that a matrix is expected to have. It doubles whenever that is too few.
        self._capacity = 2**16

    def matrix(self, columns: Columns, named: RowArrays, row_count: int) -> Matrix:
        """The sparsified matrix of these columns. `row_count` is the number of named rows."""
        model, terms = self._model, self._terms_by_column(columns, named)
        subtracted = np.zeros_like(named.membership)
        counts = np.zeros((3, model.cars, 64 * named.membership.shape[1]), dtype=np.int64)
        choose_sparsest_forms(model.cities, columns, named.membership, counts, subtracted)
        touched = np.empty(len(named.set_row) + len(terms.row) + 1, dtype=np.int64)
        accumulator = _Accumulator(np.zeros(row_count, dtype=np.int64), touched)
        while True:
            # The kernel checks the capacity only after each column, so there is room for one more.
            size = self._capacity + row_count + 8
            starts = np.zeros(len(columns.id) + 1, dtype=np.int32)
            matrix = Matrix(starts, np.empty(size, dtype=np.int32), np.empty(size), subtracted)
            if write_columns(
                model.offsets, columns, named, terms, matrix, accumulator, self._capacity
            ):
                return matrix._replace(
                    rows=matrix.rows[: starts[-1]], values=matrix.values[: starts[-1]]
                )
            self._capacity *= 2

    def original_duals(self, matrix: Matrix, named: RowArrays, duals: Ints) -> Ints:
        """From duals of the sparsified rows to duals of the rows as they are defined."""
        duals = duals.copy()
        move_to_degree_rows(self._model.offsets, matrix.subtracted, named, duals)
        return duals

    def times_duals(
        self, columns: Columns, named: RowArrays, core_duals: Ints, named_duals: Ints
    ) -> np.ndarray:
        """For each column, the exact Σ dual · coefficient over all rows, as they are defined.

        If the duals are Python integers, which may be of any size, so is the result.
        """
        if core_duals.dtype == object:
            return self._times_large_duals(columns, named, core_duals, named_duals)
        total = np.zeros(len(columns.id), dtype=np.int64)
        tables = np.zeros((8 * named.membership.shape[1], 256), dtype=np.int64)
        positions = self._term_positions(columns, named)
        multiply_by_duals(
            self._model.offsets, columns, named, positions, core_duals, named_duals, tables, total
        )
        return total

    def _times_large_duals(
        self, columns: Columns, named: RowArrays, *duals: np.ndarray
    ) -> np.ndarray:
        if max(map(abs, np.concatenate(duals))) <= 2**_PART_BITS:
            small = (part.astype(np.int64) for part in duals)
            return self.times_duals(columns, named, *small).astype(object)
        high = self.times_duals(columns, named, *(part >> _PART_BITS for part in duals))
        low = self.times_duals(columns, named, *(part % 2**_PART_BITS for part in duals))
        return (high << _PART_BITS) + low

    def _terms_by_column(self, columns: Columns, named: RowArrays) -> _TermsByColumn:
        positions = self._term_positions(columns, named)
        present = np.flatnonzero(positions >= 0)
        order = present[np.argsort(positions[present], kind="stable")]
        starts = np.searchsorted(positions[order], np.arange(len(columns.id) + 1))
        return _TermsByColumn(starts, named.term_row[order], named.term_factor[order])

    def _term_positions(self, columns: Columns, named: RowArrays) -> Ids:
        """Where each term's column is among `columns`, or -1."""
        self._position_of_id[columns.id] = np.arange(len(columns.id), dtype=np.int32)
        positions = self._position_of_id[named.term_id]
        self._position_of_id[columns.id] = -1
        return positions


@kernel
def choose_sparsest_forms(
    cities: int, columns: Columns, membership: Words, counts: Ints, subtracted: Words
) -> None:
    """Fill `subtracted`, from how many edges of each layer cross each set or lie within it."""
    crossing, within, in_layer = counts[0], counts[1], counts[2, :, 0]
    for column in range(len(columns.id)):
        tail, head, kind = columns.tail[column], columns.head[column], columns.kind[column]
        if kind != DRIVE and kind != TURN:
            continue
        car = tail // cities
        in_layer[car] += 1
        for word in range(membership.shape[1]):
            _count_bits(membership[tail, word] ^ membership[head, word], crossing, car, word)
            _count_bits(membership[tail, word] & membership[head, word], within, car, word)
    for car in range(len(in_layer)):
        for word in range(membership.shape[1]):
            use_inside, use_outside = np.uint64(0), np.uint64(0)
            for bit in range(64):
                across, inside = crossing[car, 64 * word + bit], within[car, 64 * word + bit]
                outside = in_layer[car] - across - inside
                if min(inside, outside) < across:
                    use_inside |= np.uint64(inside <= outside) << np.uint64(bit)
                    use_outside |= np.uint64(inside > outside) << np.uint64(bit)
            for vertex in range(car * cities, (car + 1) * cities):
                sets = membership[vertex, word]
                subtracted[vertex, word] = sets & use_inside | ~sets & use_outside


@inline_kernel
def _count_bits(bits: np.uint64, counts: Ints, car: int, word: int) -> None:
    while bits:
        counts[car, 64 * word + trailing_zeros(bits)] += 1
        bits &= bits - _ONE


@kernel
def write_columns(
    offsets: RowOffsets,
    columns: Columns,
    named: RowArrays,
    terms: _TermsByColumn,
    matrix: Matrix,
    accumulator: _Accumulator,
    capacity: int,
) -> bool:
    """Fill `matrix`. Returns False if it has more than `capacity` entries."""
    size, (sums, touched) = 0, accumulator
    for column in range(len(columns.id)):
        tail, head, kind = columns.tail[column], columns.head[column], columns.kind[column]
        size = _append_core_entries(offsets, matrix, size, kind, tail, head)
        count = 0
        if kind == DRIVE or kind == TURN:
            count = _accumulate_sets(named, matrix.subtracted, accumulator, kind, tail, head)
        for term in range(terms.starts[column], terms.starts[column + 1]):
            touched[count], count = terms.row[term], count + 1
            sums[terms.row[term]] += terms.factor[term]
        for place in range(count):
            row = touched[place]
            if sums[row]:
                size, sums[row] = _append(matrix, size, offsets.end + row, sums[row]), 0
        matrix.starts[column + 1] = size
        if size > capacity:
            return False
    return True


@inline_kernel
def _append(matrix: Matrix, size: int, row: int, value: int) -> int:
    matrix.rows[size], matrix.values[size] = row, value
    return size + 1


@inline_kernel
def _append_core_entries(
    offsets: RowOffsets, matrix: Matrix, size: int, kind: int, tail: int, head: int
) -> int:
    """Returns the matrix's new size."""
    if kind == DRIVE:
        size = _append(matrix, size, tail, 1)
        size = _append(matrix, size, offsets.arrive + head, 1)
    elif kind == RENTAL:
        size = _append(matrix, size, offsets.rent + tail, 1)
        size = _append(matrix, size, offsets.drop + head, 1)
    elif kind == TURN:
        if head == offsets.arrive + tail:  # both ends are in one degree row
            size = _append(matrix, size, head, -2)
        else:
            size = _append(matrix, size, head, -1)
            size = _append(matrix, size, offsets.arrive + tail, -1)
        if offsets.rent >= 0 and head != tail:
            size = _append(matrix, size, offsets.rent + head, -1)
            size = _append(matrix, size, offsets.drop + tail, -1)
    if kind == TURN or kind == SKIP:
        size = _append(matrix, size, offsets.visit + tail % offsets.cities, 1)
    return size


@inline_kernel
def _accumulate_sets(
    named: RowArrays, subtracted: Words, accumulator: _Accumulator, kind: int, tail: int, head: int
) -> int:
    """Add an edge's coefficient in each sparsified δ(S). Returns how many rows were touched."""
    count = 0
    for word in range(named.membership.shape[1]):
        across = named.membership[tail, word] ^ named.membership[head, word]
        one, other = subtracted[tail, word], subtracted[head, word]
        # The sets with a coefficient other than 0. A degree row has 1 for a drive, -1 for a turn.
        bits = across & ~(one | other) | one & other if kind == DRIVE else across | one | other
        while bits:
            bit = np.uint64(trailing_zeros(bits))
            bits &= bits - _ONE
            ends = np.int64((one >> bit & _ONE) + (other >> bit & _ONE))
            value = np.int64(across >> bit & _ONE) + (ends if kind == TURN else -ends)
            index = 64 * word + np.int64(bit)
            accumulator.touched[count], count = named.set_row[index], count + 1
            accumulator.sums[named.set_row[index]] += named.set_sign[index] * value
    return count


@kernel
def move_to_degree_rows(
    offsets: RowOffsets, subtracted: Words, named: RowArrays, duals: Ints
) -> None:
    """A dual on (row − degree row) is that dual on the row, and its negative on the degree row."""
    for vertex in range(len(subtracted)):
        total = 0
        for word in range(subtracted.shape[1]):
            bits = subtracted[vertex, word]
            while bits:
                index = 64 * word + trailing_zeros(bits)
                total += named.set_sign[index] * duals[offsets.end + named.set_row[index]]
                bits &= bits - _ONE
        duals[vertex] -= total
        if offsets.arrive:
            duals[offsets.arrive + vertex] -= total


@kernel
def multiply_by_duals(
    offsets: RowOffsets,
    columns: Columns,
    named: RowArrays,
    term_positions: Ids,
    core_duals: Ints,
    named_duals: Ints,
    tables: Ints,
    total: Ints,
) -> None:
    """Fill `total`. The sets that an edge crosses are looked up in `tables`, eight at a time."""
    # Table t holds the sum of the duals for each subset of the sets 8t to 8t + 7.
    for index in range(len(named.set_row)):
        table, bit = tables[index >> 3], 1 << (index & 7)
        dual = named.set_sign[index] * named_duals[named.set_row[index]]
        for subset in range(bit):
            table[bit + subset] = table[subset] + dual
    for column in range(len(columns.id)):
        tail, head, kind = columns.tail[column], columns.head[column], columns.kind[column]
        value = _core_product(offsets, core_duals, kind, tail, head)
        for word in range(named.membership.shape[1] if kind == DRIVE or kind == TURN else 0):
            bits = named.membership[tail, word] ^ named.membership[head, word]
            for byte in range(8):
                value += tables[8 * word + byte, bits >> np.uint64(8 * byte) & _BYTE]
        total[column] = value
    for term, position in enumerate(term_positions):
        if position >= 0:
            total[position] += named.term_factor[term] * named_duals[named.term_row[term]]


@inline_kernel
def _core_product(offsets: RowOffsets, duals: Ints, kind: int, tail: int, head: int) -> int:
    value = 0
    if kind == DRIVE:
        value = duals[tail] + duals[offsets.arrive + head]
    elif kind == RENTAL:
        value = duals[offsets.rent + tail] + duals[offsets.drop + head]
    elif kind == TURN:
        value = -duals[head] - duals[offsets.arrive + tail]
        if offsets.rent >= 0 and head != tail:
            value -= duals[offsets.rent + head] + duals[offsets.drop + tail]
    if kind == TURN or kind == SKIP:
        value += duals[offsets.visit + tail % offsets.cities]
    return value

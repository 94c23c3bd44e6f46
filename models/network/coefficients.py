"""The model's matrix on any set of columns: written out for the LP, or times a vector of duals.

The edges that cross the border of a set S are many. By the degree rows, the drives within S or
those outside it say the same, so in each layer the LP gets whichever of the three are fewest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.network.layout import DRIVE, RENTAL, SKIP, TURN, Columns, Ids, Layout, Shape
from models.network.rows import Stack
from qcars.numeric import Floats, Ints
from qcars.system.kernels import inline_kernel, kernel, trailing_zeros

Words = NDArray[np.uint64]
_ONE, _BYTE = np.uint64(1), np.uint64(255)


class Matrix(NamedTuple):
    """By columns. The rows are the layout's fixed ones and then the stack's.

    Attributes:
        shifted: For each node, a bit for each set from whose row its degree row was taken off.
    """

    starts: Ids
    rows: Ids
    values: Floats
    shifted: Words


class _Terms(NamedTuple):
    """The stack's terms by column: `row[starts[k]:starts[k + 1]]`, and so for `factor`."""

    starts: Ints
    row: Ints
    factor: Ints


class Coefficients:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._place = np.full(layout.size, -1, dtype=np.int32)
        self._room = 2**16

    def matrix(self, columns: Columns, stack: Stack, count: int) -> Matrix:
        """`count` is the number of the stack's rows."""
        layout, places = self._layout, self._places(columns, stack)
        present = np.flatnonzero(places >= 0)
        order = present[np.argsort(places[present], kind="stable")]
        firsts = np.searchsorted(places[order], np.arange(len(columns.id) + 1))
        terms = _Terms(firsts, stack.term_row[order], stack.term_factor[order])
        shifted = np.zeros_like(stack.member)
        tallies = np.zeros((3, layout.cars, 64 * stack.member.shape[1]), dtype=np.int64)
        choose_forms(layout.cities, columns, stack.member, tallies, shifted)
        sums = np.zeros(count, dtype=np.int64)
        while True:
            room = self._room + count + 8
            starts = np.zeros(len(columns.id) + 1, dtype=np.int32)
            matrix = Matrix(starts, np.empty(room, dtype=np.int32), np.empty(room), shifted)
            touched = np.empty(len(stack.owner) + len(order) + 1, dtype=np.int64)
            if write_columns(
                layout.shape, columns, stack, terms, matrix, sums, touched, self._room
            ):
                return matrix._replace(
                    rows=matrix.rows[: starts[-1]], values=matrix.values[: starts[-1]]
                )
            self._room *= 2

    def unshifted(self, matrix: Matrix, stack: Stack, duals: Ints) -> Ints:
        """From duals of the rows as the LP had them to duals of the rows as they are defined."""
        duals = duals.copy()
        move_to_degree_rows(self._layout.shape, matrix.shifted, stack, duals)
        return duals

    def weighted(self, columns: Columns, stack: Stack, fixed: Ints, listed: Ints) -> np.ndarray:
        """For each column, the exact Σ dual · coefficient over the fixed rows and the stack's."""
        if fixed.dtype == object:
            if max(map(abs, [*fixed, *listed])) <= 2**30:
                return self.weighted(
                    columns, stack, fixed.astype(np.int64), listed.astype(np.int64)
                ).astype(object)
            high = self.weighted(columns, stack, fixed >> 30, listed >> 30)
            return (high << 30) + self.weighted(columns, stack, fixed % 2**30, listed % 2**30)
        total = np.zeros(len(columns.id), dtype=np.int64)
        tables = np.zeros((8 * stack.member.shape[1], 256), dtype=np.int64)
        places = self._places(columns, stack)
        add_weighted(self._layout.shape, columns, stack, places, fixed, listed, tables, total)
        return total

    def _places(self, columns: Columns, stack: Stack) -> Ids:
        """Where each term's column is among `columns`, or -1."""
        self._place[columns.id] = np.arange(len(columns.id), dtype=np.int32)
        places = self._place[stack.term_id]
        self._place[columns.id] = -1
        return places


@kernel
def choose_forms(
    cities: int, columns: Columns, member: Words, tallies: Ints, shifted: Words
) -> None:
    """Count each set's crossing drives and its nodes' terms, and choose the shortest form."""
    crossing, within, whole = tallies[0], tallies[1], tallies[2]
    for column in range(len(columns.id)):
        tail, head, kind = columns.tail[column], columns.head[column], columns.kind[column]
        if kind != DRIVE and kind != TURN:
            continue
        car = tail // cities
        whole[car, 0] += 1
        for word in range(member.shape[1]):
            one, other = member[tail, word], member[head, word]
            bits = one ^ other
            while bits:
                crossing[car, 64 * word + trailing_zeros(bits)] += 1
                bits &= bits - _ONE
            bits = one & other
            while bits:
                within[car, 64 * word + trailing_zeros(bits)] += 1
                bits &= bits - _ONE
    for car in range(len(whole)):
        for word in range(member.shape[1]):
            inner, outer = np.uint64(0), np.uint64(0)
            for bit in range(64):
                across, inside = crossing[car, 64 * word + bit], within[car, 64 * word + bit]
                outside = whole[car, 0] - across - inside
                if min(inside, outside) < across:
                    inner |= np.uint64(inside <= outside) << np.uint64(bit)
                    outer |= np.uint64(inside > outside) << np.uint64(bit)
            for node in range(car * cities, (car + 1) * cities):
                shifted[node, word] = member[node, word] & inner | ~member[node, word] & outer


@inline_kernel
def _put(matrix: Matrix, size: int, row: int, value: int) -> int:
    matrix.rows[size], matrix.values[size] = row, value
    return size + 1


@kernel
def write_columns(
    shape: Shape,
    columns: Columns,
    stack: Stack,
    terms: _Terms,
    matrix: Matrix,
    sums: Ints,
    touched: Ints,
    room: int,
) -> bool:
    """Returns False if the matrix needs more room."""
    size, member, shifted = 0, stack.member, matrix.shifted
    for column in range(len(columns.id)):
        tail, head, kind = columns.tail[column], columns.head[column], columns.kind[column]
        if kind == DRIVE:
            size = _put(matrix, _put(matrix, size, tail, 1), shape.arrive + head, 1)
        elif kind == RENTAL:
            size = _put(matrix, _put(matrix, size, shape.rent + tail, 1), shape.drop + head, 1)
        elif kind == TURN:
            if head == shape.arrive + tail:
                size = _put(matrix, size, head, -2)
            else:
                size = _put(matrix, _put(matrix, size, head, -1), shape.arrive + tail, -1)
            if shape.rent >= 0 and head != tail:
                size = _put(
                    matrix, _put(matrix, size, shape.rent + head, -1), shape.drop + tail, -1
                )
        if kind == TURN or kind == SKIP:
            size = _put(matrix, size, shape.visit + tail % shape.cities, 1)

        count = 0
        for word in range(member.shape[1] if kind == DRIVE or kind == TURN else 0):
            across, one, other = (
                member[tail, word] ^ member[head, word],
                shifted[tail, word],
                shifted[head, word],
            )
            bits = across & ~(one | other) | one & other if kind == DRIVE else across | one | other
            while bits:
                bit = np.uint64(trailing_zeros(bits))
                bits &= bits - _ONE
                ends, index = (
                    np.int64((one >> bit & _ONE) + (other >> bit & _ONE)),
                    64 * word + np.int64(bit),
                )
                value = np.int64(across >> bit & _ONE) + (ends if kind == TURN else -ends)
                touched[count], count = stack.owner[index], count + 1
                sums[stack.owner[index]] += stack.sign[index] * value
        for term in range(terms.starts[column], terms.starts[column + 1]):
            touched[count], count = terms.row[term], count + 1
            sums[terms.row[term]] += terms.factor[term]
        for place in range(count):
            row = touched[place]
            if sums[row]:
                size, sums[row] = _put(matrix, size, shape.rows + row, sums[row]), 0
        matrix.starts[column + 1] = size
        if size > room:
            return False
    return True


@kernel
def move_to_degree_rows(shape: Shape, shifted: Words, stack: Stack, duals: Ints) -> None:
    for node in range(len(shifted)):
        total = 0
        for word in range(shifted.shape[1]):
            bits = shifted[node, word]
            while bits:
                index = 64 * word + trailing_zeros(bits)
                total += stack.sign[index] * duals[shape.rows + stack.owner[index]]
                bits &= bits - _ONE
        duals[node] -= total
        if shape.arrive:
            duals[shape.arrive + node] -= total


@kernel
def add_weighted(
    shape: Shape,
    columns: Columns,
    stack: Stack,
    places: Ids,
    fixed: Ints,
    listed: Ints,
    tables: Ints,
    total: Ints,
) -> None:
    # A table holds the sum of the duals for each choice among eight sets.
    for index in range(len(stack.owner)):
        table, bit = tables[index >> 3], 1 << (index & 7)
        for choice in range(bit):
            table[bit + choice] = table[choice] + stack.sign[index] * listed[stack.owner[index]]
    for column in range(len(columns.id)):
        tail, head, kind, value = (
            columns.tail[column],
            columns.head[column],
            columns.kind[column],
            0,
        )
        if kind == DRIVE:
            value = fixed[tail] + fixed[shape.arrive + head]
        elif kind == RENTAL:
            value = fixed[shape.rent + tail] + fixed[shape.drop + head]
        elif kind == TURN:
            value = -fixed[head] - fixed[shape.arrive + tail]
            if shape.rent >= 0 and head != tail:
                value -= fixed[shape.rent + head] + fixed[shape.drop + tail]
        if kind == TURN or kind == SKIP:
            value += fixed[shape.visit + tail % shape.cities]
        for word in range(stack.member.shape[1] if kind == DRIVE or kind == TURN else 0):
            bits = stack.member[tail, word] ^ stack.member[head, word]
            for byte in range(8):
                value += tables[8 * word + byte, bits >> np.uint64(8 * byte) & _BYTE]
        total[column] = value
    for term in range(len(places)):
        if places[term] >= 0:
            total[places[term]] += stack.term_factor[term] * listed[stack.term_row[term]]

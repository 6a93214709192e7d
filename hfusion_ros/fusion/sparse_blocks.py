"""Solve a sparse, positive definite system of 4x4 blocks, and find the diagonal blocks of its inverse.

The unknowns are eliminated in order of minimum degree. The inverse is then worked out only where the factor has
blocks (Takahashi's equations), which costs about as much as the factor did.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, TINY, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import ZERO, Matrix, matrix_at, put_matrix


class _Block(NamedTuple):
    """[[a, b], [c, d]]"""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix

    @inlined
    def __sub__(self, other: _Block) -> _Block:
        return _Block(self.a - other.a, self.b - other.b, self.c - other.c, self.d - other.d)

    @inlined
    def __matmul__(self, other: _Block) -> _Block:
        a, b, c, d = self
        return _Block(
            a @ other.a + b @ other.c, a @ other.b + b @ other.d, c @ other.a + d @ other.c, c @ other.b + d @ other.d
        )

    @inlined
    def transposed(self) -> _Block:
        return _Block(self.a.transposed(), self.c.transposed(), self.b.transposed(), self.d.transposed())

    @inlined
    def whitening(self) -> _Block:
        """The inverse of its Cholesky factor. Far from the origin, its own inverse would lose twice the digits."""
        first = _whitening(self.a)
        lever = self.c @ first.transposed()
        second = _whitening(self.d - lever @ lever.transposed())
        return _Block(first, ZERO, (second @ lever @ first).scaled(-1), second)


class _Pattern(NamedTuple):
    """Where the factor has blocks. Those of the diagonal come first, by the numbers of their unknowns."""

    order: Integers  # of elimination
    starts: Integers  # of the blocks below the diagonal at each step, and their end
    rows: Integers  # the unknown of each block's row
    slots: Integers  # (n, n) by column and row: the block, or NOWHERE


@compiled
def solve(
    diagonal: Floats, first: Integers, second: Integers, links: Floats, pulls: Floats, with_inverse: bool
) -> tuple[Floats, Floats]:
    """For `pulls` (n, 4). The matrix has minus each symmetric link (k, 4, 4) at (first, second) and at its mirror.

    Returns the solution (n, 4), and the inverse's diagonal (n, 4, 4), which is empty unless it is asked for.
    """
    pattern = _pattern(len(diagonal), first, second)
    blocks, slots = np.zeros((len(pattern.rows), 4, 4)), pattern.slots
    blocks[: len(diagonal)] = diagonal
    for link in range(len(links)):
        slot = max(slots[first[link], second[link]], slots[second[link], first[link]])
        _put(blocks, slot, _at(blocks, slot) - _at(links, link))
    _factorise(pattern, blocks)
    inverse = _inverse(pattern, blocks)[: len(diagonal)] if with_inverse else np.empty((0, 4, 4))
    return _substitute(pattern, blocks, pulls), inverse


@inlined
def _pattern(count: int, first: Integers, second: Integers) -> _Pattern:
    linked, degrees = np.zeros((count, count), bool), np.zeros(count, int)
    for link, one in enumerate(first):
        linked[one, second[link]] = linked[second[link], one] = True
        degrees[one], degrees[second[link]] = degrees[one] + 1, degrees[second[link]] + 1
    order, starts, rows = np.empty(count, int), np.empty(count + 1, int), np.empty(count * (count + 1) // 2, int)
    slots, starts[0], end = np.empty((count, count), int), count, count
    for step in range(count):
        column: int = int(degrees.argmin())
        for row in range(count):
            slots[column, row] = end if linked[column, row] else NOWHERE
            if linked[column, row]:
                rows[end], end, linked[row, column], degrees[row] = row, end + 1, False, degrees[row] - 1
        order[step], starts[step + 1], degrees[column] = column, end, count
        rows[column] = slots[column, column] = column
        for one in range(starts[step], end):  # its neighbours become each other's
            for other in range(starts[step], end):
                if one != other and not linked[rows[one], rows[other]]:
                    linked[rows[one], rows[other]], degrees[rows[one]] = True, degrees[rows[one]] + 1
    return _Pattern(order, starts, rows[:end], slots)


@inlined
def _factorise(pattern: _Pattern, blocks: Floats) -> None:
    """Into L D L', in place: the inverse of D on the diagonal, and L below it."""
    order, starts, rows, slots = pattern
    for step, column in enumerate(order):
        whitening = _at(blocks, column).whitening()
        for one in range(starts[step], starts[step + 1]):
            _put(blocks, one, _at(blocks, one) @ whitening.transposed())
        for one in range(starts[step], starts[step + 1]):
            right = _at(blocks, one).transposed()
            for other in range(starts[step], starts[step + 1]):
                slot = slots[rows[one], rows[other]]
                if slot != NOWHERE:
                    _put(blocks, slot, _at(blocks, slot) - _at(blocks, other) @ right)
        for one in range(starts[step], starts[step + 1]):
            _put(blocks, one, _at(blocks, one) @ whitening)
        _put(blocks, column, whitening.transposed() @ whitening)


@inlined
def _substitute(pattern: _Pattern, factor: Floats, pulls: Floats) -> Floats:
    (order, starts, rows, _), rest, solution = pattern, pulls.copy(), np.zeros((len(pulls), 4))
    for step, column in enumerate(order):
        for cell in range(16):
            top, left = cell >> 2, cell & 3
            solution[column, top] += factor[column, top, left] * rest[column, left]
            for one in range(starts[step], starts[step + 1]):
                rest[rows[one], top] -= factor[one, top, left] * rest[column, left]
    for step in range(len(order) - 1, -1, -1):
        for cell in range(16):
            top, left = cell >> 2, cell & 3
            for one in range(starts[step], starts[step + 1]):
                solution[order[step], left] -= factor[one, top, left] * solution[rows[one], top]
    return solution


@inlined
def _inverse(pattern: _Pattern, factor: Floats) -> Floats:
    (order, starts, rows, slots), inverse = pattern, np.empty((len(factor), 4, 4))
    for step in range(len(order) - 1, -1, -1):
        own = _at(factor, order[step])
        for one in range(starts[step], starts[step + 1]):
            block = _Block(ZERO, ZERO, ZERO, ZERO)
            for other in range(starts[step], starts[step + 1]):
                slot, mirror = slots[rows[other], rows[one]], slots[rows[one], rows[other]]
                known = _at(inverse, mirror).transposed() if slot == NOWHERE else _at(inverse, slot)
                block -= known @ _at(factor, other)
            _put(inverse, one, block)
            own -= _at(factor, one).transposed() @ block
        _put(inverse, order[step], own)
    return inverse


@inlined
def _whitening(matrix: Matrix) -> Matrix:
    """A pivot that rounding has left below zero is taken by its size."""
    first = 1 / math.sqrt(abs(matrix.xx) + TINY)
    lever = matrix.yx * first
    second = 1 / math.sqrt(max(abs(matrix.yy - lever**2), 1e-16 * abs(matrix.yy)) + TINY)
    return Matrix(first, 0.0, -second * lever * first, second)


@inlined
def _at(blocks: Floats, slot: int) -> _Block:
    a, b = matrix_at(blocks, slot), matrix_at(blocks, slot, 0, 2)
    return _Block(a, b, matrix_at(blocks, slot, 2, 0), matrix_at(blocks, slot, 2, 2))


@inlined
def _put(blocks: Floats, slot: int, block: _Block) -> None:
    put_matrix(blocks, slot, block.a)
    put_matrix(blocks, slot, block.b, 0, 2)
    put_matrix(blocks, slot, block.c, 2, 0)
    put_matrix(blocks, slot, block.d, 2, 2)

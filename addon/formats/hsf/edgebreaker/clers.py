"""Discs of triangles to CLERS operations and back. Each step depends on the last, so both are loops.

A triangle (a, b, x) is entered through its gate, the side from a to b on the loop that bounds what is left.
Its tip x is new (C), before the gate on that loop (L), after it (R), both (E), or elsewhere on it (S).
"""

from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array, ranges, steps_to_end
from ....storage.json_tree import FormatError

# The published page counts these from 1, but files count from 0.
C, L, E, R, S = range(5)
_OBSOLETE = {5: "CASE_M", 6: "CASE_M2"}


class Discs(NamedTuple):
    """Vertices are numbered disc by disc: round its outline from the first gate, then one for each C."""

    triangles: Array
    # For each vertex, the a, b and c of its parallelogram; -1 where there is none.
    neighbours: Array


def encode_discs(vertices: Array, twins: Array, gates: Array) -> tuple[bytes, Array]:
    """The operations, and the gate of each. Sides are numbered like the corners at which they start."""
    is_known = np.zeros(vertices.max(initial=-1) + 1, np.uint8)
    is_known[vertices[twins < 0]] = 1
    known, vertex_of, twin_of = bytearray(is_known), vertices.tolist(), twins.tolist()
    # The entry at -1 stands for all that lies beyond the outline.
    done = bytearray(len(vertices) // 3) + b"\1"
    operations, entered, pending = bytearray(), [], gates.tolist()[::-1]
    while pending:
        gate = pending.pop()
        triangle, place = divmod(gate, 3)
        done[triangle] = 1
        tip = gate - 1 if place else gate + 2
        right, left = twin_of[gate - 2 if place == 2 else gate + 1], twin_of[tip]
        entered.append(gate)
        if not known[vertex_of[tip]]:
            known[vertex_of[tip]] = 1
            operations.append(C)
            pending.append(right)
            continue
        is_right_done, is_left_done = done[right // 3], done[left // 3]
        operations.append((E if is_left_done else R) if is_right_done else L if is_left_done else S)
        if not is_left_done:
            pending.append(left)
        if not is_right_done:
            pending.append(right)
    return bytes(operations), np.array(entered, np.int64)


def decode_discs(operations: bytes) -> Discs:
    codes = np.frombuffer(operations, np.uint8)
    for code in codes[codes > S].tolist():
        name = _OBSOLETE.get(code)
        raise FormatError(
            f"uses the obsolete operation {name}" if name else f"has the unknown operation {code}"
        )
    if len(codes) and codes[-1] != E:
        raise FormatError("has operations that stop inside a surface")
    grown = _Grown(operations)
    nodes = steps_to_end(np.array(grown.same_as, np.int64))[1][np.array(grown.corners, np.int64)]
    nodes = nodes.reshape(-1, 3)[::-1]

    outlines = grown.outlines()
    starts = np.array(grown.first_operations[::-1], np.int64)
    lengths, new = np.array([len(each) for each in outlines], np.int64), np.flatnonzero(codes == C)
    discs = np.searchsorted(starts, new, side="right") - 1
    firsts = np.cumsum(lengths) - lengths + np.searchsorted(new, starts)
    tips, rims = np.arange(len(new)) + np.cumsum(lengths)[discs], ranges(firsts, lengths)
    numbers = np.empty(len(grown.same_as), np.int64)
    numbers[nodes[new, 2]], numbers[[node for outline in outlines for node in outline]] = tips, rims
    triangles = numbers[nodes]

    # The far corner of the triangle behind each gate.
    behind = np.roll(np.where(codes == R, triangles[:, 1], triangles[:, 0]), 1)
    behind[list(grown.splits)] = triangles[list(grown.splits.values()), 1]
    behind[starts] = -1
    neighbours = np.full((len(tips) + len(rims), 3), -1)
    neighbours[tips] = np.column_stack([triangles[new, :2], behind[new]])
    neighbours[rims, 0] = rims - 1
    neighbours[firsts, 0] = -1
    return Discs(triangles, neighbours)


class _Grown:
    """Undoes the operations from the last to the first, which needs no search for the tip of an S.

    Loops are linked lists of nodes. An S finds that two nodes are one vertex.
    """

    def __init__(self, operations: bytes) -> None:
        count = len(operations) + 2 * operations.count(E) - operations.count(C) - operations.count(S)
        after = self._after = [0] * count
        before = [0] * count
        self.same_as, self.corners = list(range(count)), list[int]()
        # For each loop: the node at which its gate starts, and the earliest operation inside it.
        gates = self._gates = list[int]()
        firsts = self.first_operations = list[int]()
        # The S that leads to each operation that starts a left branch.
        self.splits: dict[int, int] = {}
        unused = 0
        for index in range(len(operations) - 1, -1, -1):
            operation = operations[index]
            if operation == C:
                x = gates[-1]
                a, b = before[x], after[x]
                if a == b:
                    raise FormatError("has operations that close a surface too soon")
            elif operation == R:
                a, b, x = gates[-1], unused, after[gates[-1]]
                after[b], before[x], unused = x, b, unused + 1
            elif operation == L:
                a, b, x = unused, after[gates[-1]], gates[-1]
                after[x], before[a], unused = a, x, unused + 1
            elif operation == E:
                a, b, x = unused, unused + 1, unused + 2
                after[b], before[x], after[x], before[a], unused = x, b, a, x, unused + 3
                gates.append(a)
                firsts.append(index)
            else:
                if len(gates) < 2:
                    raise FormatError("has operations that stop inside a surface")
                twin, _ = gates.pop(), firsts.pop()
                a, b, x = gates[-1], after[twin], after[gates[-1]]
                after[before[twin]], before[x] = x, before[twin]
                self.same_as[twin], self.splits[firsts[-1]] = x, index
            after[a], before[b], gates[-1], firsts[-1] = b, a, a, index
            self.corners += (a, b, x)

    def outlines(self) -> list[list[int]]:
        outlines = [[gate] for gate in reversed(self._gates)]
        for outline in outlines:
            while (node := self._after[outline[-1]]) != outline[0]:
                outline.append(node)
        return outlines

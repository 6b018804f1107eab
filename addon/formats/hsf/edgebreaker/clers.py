"""Converts discs of triangles to CLERS operations and back.

A triangle (a, b, x) is entered through its gate, which is the side from a to b on the loop that bounds the
triangles not yet visited. The operation says where its tip x is:

    C   x is a new vertex.
    L   x comes just before the gate on the loop.
    R   x comes just after the gate on the loop.
    E   x comes both before and after the gate, so the loop ends.
    S   x is elsewhere on the loop, which splits in two.

Each step depends on the last, so both directions are Python loops.
"""

from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array, ranges, steps_to_end
from ....storage.json_tree import FormatError

# The published specification counts the operations from 1, but files count from 0.
C, L, E, R, S = range(5)
_OBSOLETE_OPERATIONS = {5: "CASE_M", 6: "CASE_M2"}


class Discs(NamedTuple):
    """Decoded discs of triangles.

    Vertices are numbered disc by disc: round the disc's outline from its first gate, and then one for each C.
    """

    triangles: Array
    # Each vertex has the a, b and c of the parallelogram that predicts it, with -1 for any that it lacks.
    neighbours: Array


def encode_discs(vertices: Array, twins: Array, first_gates: Array) -> tuple[bytes, Array]:
    """Returns the operations for the discs, and the gate of each operation.

    The arguments are as in `Cut`. A side has the same index as the corner at which it starts.
    """
    is_on_outline = np.zeros(vertices.max(initial=-1) + 1, np.uint8)
    is_on_outline[vertices[twins < 0]] = 1
    is_known = bytearray(is_on_outline)
    vertex_of = vertices.tolist()
    twin_of = twins.tolist()
    # A side with no twin leads to the extra entry at index -1, so all beyond the outline counts as visited.
    is_visited = bytearray(len(vertices) // 3) + b"\1"
    operations = bytearray()
    gates = []
    stack = first_gates.tolist()[::-1]
    while stack:
        gate = stack.pop()
        triangle, side_in_triangle = divmod(gate, 3)
        is_visited[triangle] = 1
        tip = gate - 1 if side_in_triangle else gate + 2
        right_gate = twin_of[gate - 2 if side_in_triangle == 2 else gate + 1]
        left_gate = twin_of[tip]
        gates.append(gate)
        if not is_known[vertex_of[tip]]:
            is_known[vertex_of[tip]] = 1
            operations.append(C)
            stack.append(right_gate)
            continue
        is_right_visited = is_visited[right_gate // 3]
        is_left_visited = is_visited[left_gate // 3]
        if is_right_visited and is_left_visited:
            operations.append(E)
        elif is_right_visited:
            operations.append(R)
            stack.append(left_gate)
        elif is_left_visited:
            operations.append(L)
            stack.append(right_gate)
        else:
            operations.append(S)
            stack += (left_gate, right_gate)
    return bytes(operations), np.array(gates, np.int64)


def decode_discs(operations: bytes) -> Discs:
    """Returns a triangle for each operation, and the neighbours that predict each vertex."""
    codes = np.frombuffer(operations, np.uint8)
    _check_operations(codes)
    replay = _ReverseReplay(operations)
    _, merged_nodes = steps_to_end(np.array(replay.merged_into, np.int64))
    triangle_nodes = merged_nodes[np.array(replay.corner_nodes, np.int64)].reshape(-1, 3)[::-1]

    outlines = replay.outlines()
    outline_lengths = np.array([len(outline) for outline in outlines], np.int64)
    disc_starts = np.array(replay.first_operations[::-1], np.int64)
    c_operations = np.flatnonzero(codes == C)
    c_discs = np.searchsorted(disc_starts, c_operations, side="right") - 1
    first_vertices = np.cumsum(outline_lengths) - outline_lengths + np.searchsorted(c_operations, disc_starts)
    inner_vertices = np.arange(len(c_operations)) + np.cumsum(outline_lengths)[c_discs]
    outline_vertices = ranges(first_vertices, outline_lengths)
    node_vertices = np.empty(len(replay.merged_into), np.int64)
    node_vertices[triangle_nodes[c_operations, 2]] = inner_vertices
    node_vertices[[node for outline in outlines for node in outline]] = outline_vertices
    triangles = node_vertices[triangle_nodes]

    opposite = _vertices_behind_gates(codes, triangles, replay.left_branch_splits, disc_starts)
    neighbours = np.full((len(inner_vertices) + len(outline_vertices), 3), -1)
    neighbours[inner_vertices] = np.column_stack([triangles[c_operations, :2], opposite[c_operations]])
    # A vertex on an outline is predicted by the vertex before it alone.
    neighbours[outline_vertices, 0] = outline_vertices - 1
    neighbours[first_vertices, 0] = -1
    return Discs(triangles, neighbours)


def _check_operations(codes: Array) -> None:
    """Raises FormatError if an operation is not one of the five, or if the last one does not end a disc."""
    unknown = codes[codes > S]
    if len(unknown):
        code = int(unknown[0])
        if code in _OBSOLETE_OPERATIONS:
            raise FormatError(f"uses the obsolete operation {_OBSOLETE_OPERATIONS[code]}")
        raise FormatError(f"has the unknown operation {code}")
    if len(codes) and codes[-1] != E:
        raise FormatError("has operations that end before every triangle is connected")


def _vertices_behind_gates(
    codes: Array, triangles: Array, left_branch_splits: dict[int, int], disc_starts: Array
) -> Array:
    """Returns the far vertex of the triangle behind each operation's gate, or -1 at the start of a disc."""
    opposite = np.roll(np.where(codes == R, triangles[:, 1], triangles[:, 0]), 1)
    opposite[list(left_branch_splits)] = triangles[list(left_branch_splits.values()), 1]
    opposite[disc_starts] = -1
    return opposite


class _ReverseReplay:
    """Undoes the operations from the last to the first, which needs no search for the tip of an S.

    The bounding loops are doubly linked lists of nodes. An S joins two loops, and so reveals that a node of
    each is the same vertex. The work is done in one function, because calls would slow its loop down.
    """

    def __init__(self, operations: bytes) -> None:
        node_count = len(operations) + 2 * operations.count(E) - operations.count(C) - operations.count(S)
        after = [0] * node_count
        before = [0] * node_count
        # Each open loop has an entry on both stacks: the node where its gate starts, and its first operation.
        gates: list[int] = []
        first_operations: list[int] = []
        self._after = after
        self._gates = gates
        self.first_operations = first_operations
        # Each node refers to another node of the same vertex, or to itself.
        self.merged_into = list(range(node_count))
        # Each triangle has three nodes here, and the last triangle comes first.
        self.corner_nodes: list[int] = []
        # This maps each operation that starts a left branch to the S that leads to it.
        self.left_branch_splits: dict[int, int] = {}

        new_node = 0
        for index in range(len(operations) - 1, -1, -1):
            operation = operations[index]
            if operation == C:
                x = gates[-1]
                a = before[x]
                b = after[x]
                if a == b:
                    raise FormatError("has operations that close a patch of triangles too soon")
            elif operation == R:
                a = gates[-1]
                b = new_node
                x = after[a]
                after[b] = x
                before[x] = b
                new_node += 1
            elif operation == L:
                a = new_node
                x = gates[-1]
                b = after[x]
                after[x] = a
                before[a] = x
                new_node += 1
            elif operation == E:
                a, b, x = new_node, new_node + 1, new_node + 2
                after[b] = x
                before[x] = b
                after[x] = a
                before[a] = x
                new_node += 3
                gates.append(a)
                first_operations.append(index)
            else:
                if len(gates) < 2:
                    raise FormatError("has operations that end before every triangle is connected")
                # The right branch's gate starts at the tip, and the left branch's gate ends there.
                tip_copy = gates.pop()
                first_operations.pop()
                a = gates[-1]
                b = after[tip_copy]
                x = after[a]
                after[before[tip_copy]] = x
                before[x] = before[tip_copy]
                self.merged_into[tip_copy] = x
                self.left_branch_splits[first_operations[-1]] = index
            after[a] = b
            before[b] = a
            gates[-1] = a
            first_operations[-1] = index
            self.corner_nodes += (a, b, x)

    def outlines(self) -> list[list[int]]:
        """Returns the nodes round each disc, starting at the disc's first gate."""
        outlines = [[gate] for gate in reversed(self._gates)]
        for outline in outlines:
            while (node := self._after[outline[-1]]) != outline[0]:
                outline.append(node)
        return outlines

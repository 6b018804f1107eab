"""Sums up the surfaces that an object draws in a few numbers, so that an import can check its result."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from operator import sub
from typing import NamedTuple

import bpy
import numpy as np

from ...mesh.arrays import Array, zero_non_finite
from ..access import mesh_of, present
from ..mesh.bulk import get_array, read_layer
from .placement import to_array

# Positions are measured along these lines, to which no model is likely to be square.
_DIRECTIONS = np.array([[0.80, 0.48, 0.36], [-0.36, 0.80, 0.48], [0.48, -0.36, 0.80]])
# An object with many instances is measured at about this many vertices in all.
_MAX_SAMPLES = 2**22
_MIN_SAMPLES_PER_PIECE = 16
_BLOCK_SIZE = 2**13
# These are shares of an object's size. Blender's releases differ a little in what a modifier builds.
_STRICT_TOLERANCE, _LENIENT_TOLERANCE = 5e-4, 2e-2
# This is a share of the distance from the origin. It allows for 32-bit floats and for rounding in the file.
_ROUNDING = 2e-5
_DIGITS = 6
# A vertex that has moved shifts the mean only a little, so the mean must agree this many times as well.
_MEAN_WEIGHT = 4


class Fingerprint(NamedTuple):
    """The surfaces that one object draws, with its instances, in world space."""

    # A piece is one mesh with faces, in one place.
    pieces: float = 0
    vertices: float = 0
    faces: float = 0
    # This is 0 if it was not measured. It is needed only where modifiers may build other topology.
    area: float = 0
    # These are the root mean square distance of the vertices from their mean, and then the lowest, the
    # highest and the mean position along each of the three directions.
    spread: float = 0
    low: tuple[float, ...] = (0, 0, 0)
    high: tuple[float, ...] = (0, 0, 0)
    mean: tuple[float, ...] = (0, 0, 0)

    @classmethod
    def from_numbers(cls, numbers: list[float]) -> "Fingerprint":
        """Reads what `to_numbers` has written. Any other list stands for an object that draws nothing."""
        if len(numbers) != 14:
            return cls()
        pieces, vertices, faces, area, spread = numbers[:5]
        return cls(pieces, vertices, faces, area, spread, *(tuple(numbers[at : at + 3]) for at in (5, 8, 11)))

    def to_numbers(self) -> list[float]:
        if not self.pieces:
            return []
        measured = (self.area, self.spread, *self.low, *self.high, *self.mean)
        lengths = (min(max(value, -1e38), 1e38) for value in measured)
        return [self.pieces, self.vertices, self.faces, *(float(f"{value:.{_DIGITS}g}") for value in lengths)]

    def has_counts_of(self, other: "Fingerprint") -> bool:
        return self[:3] == other[:3]

    def matches(self, actual: "Fingerprint", is_same_release: bool) -> bool:
        """Tells whether another fingerprint is of the same shape as this one, from the file."""
        if not (self.pieces and actual.pieces):
            return self.pieces == actual.pieces
        has_counts = self.has_counts_of(actual)
        # Without modifiers, other counts mean only that a format has split vertices or faces.
        is_strict = is_same_release and (has_counts or self.area > 0)
        tolerance = _STRICT_TOLERANCE if is_strict else _LENIENT_TOLERANCE
        bounds = (*self.low, *self.high)
        allowed = tolerance * max(map(sub, self.high, self.low)) + _ROUNDING * max(map(abs, bounds))
        errors = list(map(sub, bounds, (*actual.low, *actual.high)))
        if has_counts:
            shifts = map(sub, (*self.mean, self.spread), (*actual.mean, actual.spread))
            errors += [shift * (_MEAN_WEIGHT if is_strict else 1) for shift in shifts]
        elif abs(self.pieces - actual.pieces) > (0 if is_same_release else 2 * tolerance * self.pieces):
            return False
        has_area = not self.area or abs(self.area - actual.area) <= 4 * tolerance * self.area + allowed**2
        return has_area and all(abs(error) <= allowed for error in errors)


class _Shape(NamedTuple):
    """One evaluated mesh, in its own space."""

    positions: Array
    faces: int
    area: float


class _Moments(NamedTuple):
    """What a block of points adds to a fingerprint."""

    points: int
    low: Array
    high: Array
    mean: Array
    # This is the sum of the squared distances from the mean.
    squares: float


def take_fingerprints(
    depsgraph: bpy.types.Depsgraph,
    owners: Mapping[bpy.types.Object, bpy.types.Object],
    with_area: Mapping[bpy.types.Object, bool],
    to_file: Array | None = None,
) -> dict[bpy.types.Object, Fingerprint]:
    """Measures what objects draw. `owners` maps each object to the one whose fingerprint it counts for.

    `with_area` has every owner. `to_file` takes world space to that of the scene that was exported.
    """
    shapes: dict[tuple[int, bool], _Shape] = {}
    matrices: dict[bpy.types.Object, dict[tuple[int, bool], list[Array]]] = defaultdict(
        lambda: defaultdict(list)
    )

    def add(owner: bpy.types.Object, evaluated: bpy.types.Object, matrix: Array) -> None:
        mesh = mesh_of(evaluated)
        key = (mesh.as_pointer(), with_area[owner])
        if key not in shapes:
            shapes[key] = _read_shape(mesh, with_area[owner])
        if shapes[key].faces:
            matrices[owner][key].append(matrix)

    for obj, owner in owners.items():
        if obj.type == "MESH":
            evaluated = obj.evaluated_get(depsgraph)
            add(owner, evaluated, to_array(evaluated.matrix_world))
    # Curves, text and metaballs show their meshes as instances too.
    for item in depsgraph.object_instances:
        if item.is_instance and (evaluated := present(item.object)).type == "MESH":
            instancer = owners.get(present(present(item.parent).original))
            if instancer is not None:
                add(instancer, evaluated, to_array(item.matrix_world))

    to_file = np.eye(4) if to_file is None else to_file
    with np.errstate(all="ignore"):
        return {
            owner: _summarise(
                [(shapes[key], to_file @ np.array(placed)) for key, placed in matrices[owner].items()]
            )
            for owner in with_area
        }


def _read_shape(mesh: bpy.types.Mesh, with_area: bool) -> _Shape:
    positions = zero_non_finite(read_layer(mesh, "position", "vector", np.float32, 3))
    area = zero_non_finite(get_array(mesh.polygons, "area", np.float32)).sum(dtype=float) if with_area else 0
    return _Shape(positions, len(mesh.polygons), float(area))


def _summarise(placements: list[tuple[_Shape, Array]]) -> Fingerprint:
    """Returns the fingerprint of shapes, each of which is drawn at several matrices."""
    if not placements:
        return Fingerprint()
    pieces = sum(len(matrices) for _, matrices in placements)
    samples_per_piece = max(_MAX_SAMPLES // pieces, _MIN_SAMPLES_PER_PIECE)
    moments: list[_Moments] = []
    vertices = faces = 0
    area = 0.0
    for shape, matrices in placements:
        vertices += len(shape.positions) * len(matrices)
        faces += shape.faces * len(matrices)
        if shape.area:  # This is exact for a uniform scale, and near enough for any other.
            area += shape.area * (np.abs(np.linalg.det(matrices[:, :3, :3])) ** (2 / 3)).sum()
        step = -(-len(shape.positions) // samples_per_piece)
        moments += map(_moments, _projections(shape.positions[::step], matrices))
    counts, lows, highs, means, squares = map(np.array, zip(*moments, strict=True))
    mean = counts @ means / counts.sum()
    variance = (squares.sum() + counts @ ((means - mean) ** 2).sum(axis=1)) / counts.sum()
    numbers = np.concatenate([[area, np.sqrt(variance)], lows.min(axis=0), highs.max(axis=0), mean])
    if not np.isfinite(numbers).all():
        numbers = np.nan_to_num(numbers)
    return Fingerprint.from_numbers([pieces, vertices, faces, *numbers.tolist()])


def _projections(positions: Array, matrices: Array) -> Iterator[Array]:
    """Yields the placed vertices along the three directions, in blocks that fit the processor's cache."""
    for first_vertex in range(0, len(positions), _BLOCK_SIZE):
        points = positions[first_vertex : first_vertex + _BLOCK_SIZE].T.astype(float)
        pieces_per_block = _BLOCK_SIZE // points.shape[1]
        for first_piece in range(0, len(matrices), pieces_per_block):
            block = matrices[first_piece : first_piece + pieces_per_block]
            # The axes of `along` are the direction, the piece, and the four columns of the piece's matrix.
            along = (_DIRECTIONS @ block[:, :3]).transpose(1, 0, 2).reshape(-1, 4)
            projected = along[:, :3] @ points
            projected += along[:, 3:]
            yield projected.reshape(3, -1)


def _moments(points: Array) -> _Moments:
    low, high, mean = points.min(axis=1), points.max(axis=1), points.sum(axis=1) / points.shape[1]
    points -= mean[:, None]
    return _Moments(points.shape[1], low, high, mean, np.einsum("ij,ij", points, points))

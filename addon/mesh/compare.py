"""Compares two meshes, to decide whether a mesh came back whole from a round trip."""

from collections.abc import Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from .arrays import Array, Mask, rows_that_differ
from .geometry import dot
from .model import ENCODED_NORMALS, Attribute, Domain, Mesh, ShapeKey

# This applies to UVs and shape keys.
COORDINATE_TOLERANCE = 1e-6
NORMAL_TOLERANCE_DEGREES = 0.25


class Difference(NamedTuple):
    """One way in which two meshes differ: what has changed, and how."""

    subject: str
    detail: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.detail}"


def compare_meshes(expected: Mesh, actual: Mesh) -> list[Difference]:
    """Returns every difference except in the mesh's name. An empty list means that the mesh is whole.

    Order matters and values must match bit for bit, except UVs, shape keys and custom normals.
    """
    count_differences = list(_compare_counts(expected, actual))
    if count_differences:
        # The arrays do not line up, so comparing them would say nothing more.
        return count_differences
    return [
        *_compare_arrays("positions", expected.positions, actual.positions),
        *_compare_arrays("edges", expected.edges, actual.edges),
        *_compare_arrays("face offsets", expected.face_offsets, actual.face_offsets),
        *_compare_arrays("corner vertices", expected.corner_vertices, actual.corner_vertices),
        *_compare_arrays("corner edges", expected.corner_edges, actual.corner_edges),
        *_compare_attributes(expected, actual),
        *_compare_custom_normals(expected, actual),
        *_compare_values("material slots", expected.material_slots, actual.material_slots),
        *_compare_values("active layers", expected.active, actual.active),
        *_compare_values("texture space", _as_list(expected.texture_space), _as_list(actual.texture_space)),
        *_compare_vertex_groups(expected, actual),
        *_compare_shape_keys(expected, actual),
    ]


def normals_that_differ(expected: Array, actual: Array) -> Mask:
    """Returns a mask of the unit normals that are further apart than the tolerance."""
    chord = 2 * np.sin(np.radians(NORMAL_TOLERANCE_DEGREES) / 2)
    errors = expected - actual
    return dot(errors, errors) > chord**2


def _as_list(array: Array | None) -> object:
    return None if array is None else array.tolist()


def _compare_counts(expected: Mesh, actual: Mesh) -> Iterator[Difference]:
    for domain in Domain:
        yield from _compare_values(f"{domain.value} count", expected.count(domain), actual.count(domain))


def _compare_values(subject: str, expected: object, actual: object) -> Iterator[Difference]:
    if expected != actual:
        yield Difference(subject, f"{expected} became {actual}")


def _report_rows(subject: str, differing: Mask) -> Iterator[Difference]:
    """Yields one difference that sums up the marked rows, if there are any."""
    if differing.any():
        yield Difference(subject, f"{differing.sum()} differ, the first at {differing.argmax()}")


def _compare_arrays(
    subject: str, expected: Array, actual: Array, tolerance: float = 0.0
) -> Iterator[Difference]:
    """Compares two arrays row by row, and bit for bit unless a tolerance is given."""
    if expected.shape != actual.shape:
        yield from _compare_values(f"{subject} shape", expected.shape, actual.shape)
    elif tolerance:
        close = np.isclose(expected, actual, rtol=0, atol=tolerance, equal_nan=True)
        yield from _report_rows(subject, ~close.all(axis=1))
    else:
        yield from _report_rows(subject, rows_that_differ(expected, actual))


def _compare_attributes(expected: Mesh, actual: Mesh) -> Iterator[Difference]:
    # Not every Blender release has the encoded normals; `_compare_custom_normals` compares what they mean.
    for name in sorted((expected.attributes.keys() | actual.attributes.keys()) - {ENCODED_NORMALS}):
        yield from _compare_attribute(
            f"attribute '{name}'", expected.attributes.get(name), actual.attributes.get(name)
        )
    if set(expected.uv_maps) == set(actual.uv_maps):
        yield from _compare_values("UV map order", expected.uv_maps, actual.uv_maps)


def _compare_attribute(
    subject: str, expected: Attribute | None, actual: Attribute | None
) -> Iterator[Difference]:
    if expected is None or actual is None:
        yield Difference(subject, "is missing" if expected else "was not there")
    elif expected.domain is not actual.domain or expected.type is not actual.type:
        before, after = (f"{side.type.name} on each {side.domain.value}" for side in (expected, actual))
        yield from _compare_values(subject, before, after)
    else:
        tolerance = COORDINATE_TOLERANCE if expected.is_uv_map else 0.0
        yield from _compare_arrays(subject, expected.values, actual.values, tolerance)


def _compare_custom_normals(expected: Mesh, actual: Mesh) -> Iterator[Difference]:
    before, after = expected.custom_normals, actual.custom_normals
    if before is not None and after is not None:
        yield from _report_rows("custom normals", normals_that_differ(before, after))
    elif before is not None or after is not None:
        yield Difference("custom normals", "are missing" if after is None else "were not there")


def _compare_vertex_groups(expected: Mesh, actual: Mesh) -> Iterator[Difference]:
    before, after = ([group.name for group in mesh.vertex_groups] for mesh in (expected, actual))
    if before != after:
        yield from _compare_values("vertex groups", before, after)
        return
    for old, new in zip(expected.vertex_groups, actual.vertex_groups, strict=True):
        subject = f"vertex group '{old.name}'"
        yield from _compare_arrays(f"{subject} members", old.vertices, new.vertices)
        yield from _compare_arrays(f"{subject} weights", old.weights, new.weights)
        yield from _compare_values(f"{subject} lock", old.locked, new.locked)


def _compare_shape_keys(expected: Mesh, actual: Mesh) -> Iterator[Difference]:
    before, after = ([key.name for key in mesh.shape_keys] for mesh in (expected, actual))
    if before != after:
        yield from _compare_values("shape keys", before, after)
        return
    yield from _compare_values(
        "shape keys relative", expected.shape_keys_relative, actual.shape_keys_relative
    )
    yield from _compare_values("shape key time", expected.shape_key_time, actual.shape_key_time)
    settings = [field.name for field in fields(ShapeKey) if field.name != "positions"]
    for old, new in zip(expected.shape_keys, actual.shape_keys, strict=True):
        subject = f"shape key '{old.name}'"
        yield from _compare_arrays(subject, old.positions, new.positions, COORDINATE_TOLERANCE)
        for setting in settings:
            yield from _compare_values(f"{subject} {setting}", getattr(old, setting), getattr(new, setting))

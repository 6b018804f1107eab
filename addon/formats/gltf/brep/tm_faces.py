"""TM_brep_faces: the CAD face of each triangle, and each face's surface."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....cad.geometry.nurbs_surface import NurbsSurface
from ....cad.geometry.surfaces import AnySurface, Cylinder, Plane, Sphere, Torus, Unknown
from ....cad.geometry.triangles import islands
from ....mesh.arrays import Array
from ....storage.json_tree import JsonNode
from ....storage.packing import check_range
from ...common.brep_surfaces import read_analytic_surface, read_islands
from ...common.brep_values import checked, make_basis, split_weights
from ..names import TM_BREP_FACES
from ..primitives import Primitives
from ..storage import Document

# Takes an array and returns what stands for its accessor.
StoreAccessor = Callable[[Array], Any]


def read_faces(primitives: Primitives) -> tuple[Array, list[AnySurface]]:
    """Each triangle's face, or -1, and the surfaces. Primitives with equal `faces` share their numbers.

    In a primitive without the extension, each island is a face.
    """
    faces, surfaces, document = [], list[AnySurface](), primitives.document
    lists: list[tuple[Any, int]] = []
    unlisted = []
    for part in primitives.parts:
        extension = part.node["extensions"][TM_BREP_FACES]
        indices = np.full(len(part.triangles), -1)
        if extension and len(indices):
            listed = extension["faces"]
            count = len(list(listed)) if listed else 2**30
            indices = _read_indices(extension["faceIndices"], document, len(indices), count)
            first = next((start for value, start in lists if value == listed.value), None)
            if not listed:
                unlisted.append(indices)
            elif first is None:
                lists.append((listed.value, first := len(surfaces)))
                surfaces += [_read_surface(each, document) for each in listed]
            indices[indices >= 0] += first or 0
        faces.append(indices)
    for indices in unlisted:
        indices[indices >= 0] += len(surfaces)
    count = max(len(surfaces), *(int(each.max(initial=-1)) + 1 for each in faces))
    for part, indices in zip(primitives.parts, faces, strict=True):
        if len(indices) and not part.node["extensions"][TM_BREP_FACES]:
            indices[:] = count + islands(part.triangles - part.indices.min())
            count = int(indices.max()) + 1
    return np.concatenate(faces), surfaces


def read_faces_as_islands(primitives: Primitives) -> tuple[Array, list[AnySurface]]:
    """For a file whose tags cannot be trusted."""
    faces, surfaces = [np.empty(0, int)], list[AnySurface]()
    for part in (part for part in primitives.parts if len(part.triangles)):
        extension = part.node["extensions"][TM_BREP_FACES]
        tags = primitives.document.accessor(extension["faceIndices"]) if extension else np.empty(0)
        numbers, own = read_islands(part.triangles - part.indices.min(), tags, extension["faces"])
        faces.append(numbers + len(surfaces))
        surfaces += own
    return np.concatenate(faces), surfaces


def _read_indices(reference: JsonNode, document: Document, triangle_count: int, face_count: int) -> Array:
    values = document.accessor(reference)
    if values.dtype.kind != "u" or values.shape != (triangle_count, 1):
        raise reference.error(
            f"must be an accessor of {triangle_count} unsigned integers, one for each triangle"
        )
    is_mapped = values[:, 0] != np.iinfo(values.dtype).max
    check_range(reference, values[is_mapped], face_count)
    return np.where(is_mapped, values[:, 0].astype(np.int64), -1)


def _read_surface(face: JsonNode, document: Document) -> AnySurface:
    is_spline = face and face["type"].text() == "bspline"
    return _read_spline(face, document) if is_spline else read_analytic_surface(face)


def _read_spline(face: JsonNode, document: Document) -> NurbsSurface:
    rows, along_u, along_v = (
        checked(face[key], document.accessor(face[key])) for key in ("controlPoints", "knotsU", "knotsV")
    )
    counts = [face[f"controlPoints{axis}"].index() for axis in "UV"]
    if rows.shape not in ((counts[0] * counts[1], 3), (counts[0] * counts[1], 4)):
        raise face["controlPoints"].error(f"must be an accessor of {counts[0]} by {counts[1]} points")
    points, weights = split_weights(face, rows, np.empty(0))
    bases = (
        make_basis(face, along_u.ravel(), face["degreeU"].index() + 1, counts[0]),
        make_basis(face, along_v.ravel(), face["degreeV"].index() + 1, counts[1]),
    )
    return NurbsSurface(points.reshape(*counts, 3), weights.reshape(counts), bases)


def write_face_indices(faces: Array, face_count: int, store: StoreAccessor) -> Any:
    """In the narrowest type whose highest value is free to mean "unmapped"."""
    return store(faces.astype(np.min_scalar_type(face_count)))


def write_surface(surface: AnySurface, store: StoreAccessor) -> dict[str, Any]:
    if isinstance(surface, Unknown):
        return {"type": "other"} | ({"surfaceType": surface.kind} if surface.kind else {})
    if isinstance(surface, NurbsSurface):
        return _write_spline(surface, store)
    origin, axis = surface.frame.origin.tolist(), surface.frame.z.tolist()
    match surface:
        case Plane():
            return {"type": "plane", "origin": origin, "normal": axis}
        case Cylinder():
            return {"type": "cylinder", "origin": origin, "axis": axis, "radius": float(surface.radius)}
        case Sphere():
            return {"type": "sphere", "center": origin, "radius": float(surface.radius)}
        case Torus():
            radii = {"majorRadius": float(surface.major_radius), "minorRadius": float(surface.minor_radius)}
            return {"type": "torus", "center": origin, "axis": axis} | radii
    apex, angle = surface.at(np.array([[0, surface.apex_v]]))[0].tolist(), float(surface.half_angle)
    if abs(angle) >= np.pi / 2:
        return {"type": "plane", "origin": apex, "normal": axis}
    return {
        "type": "cone",
        "apex": apex,
        "axis": (surface.frame.z * np.sign(angle)).tolist(),
        "halfAngle": abs(angle),
    }


def _write_spline(surface: NurbsSurface, store: StoreAccessor) -> dict[str, Any]:
    rows = np.dstack([surface.points, surface.weights]).reshape(-1, 4).astype(np.float32)
    members = {"type": "bspline", "controlPoints": store(rows if (rows[:, 3] != 1).any() else rows[:, :3])}
    for axis, basis in zip("UV", surface.bases, strict=True):
        members |= {
            f"controlPoints{axis}": basis.count,
            f"degree{axis}": basis.order - 1,
            f"knots{axis}": store(basis.knots.astype(np.float32)),
        }
    return members

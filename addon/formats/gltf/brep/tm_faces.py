"""Reads and writes TM_brep_faces, which gives the CAD face of each triangle, and each face's surface."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ....cad.geometry.nurbs_surface import NurbsSurface
from ....cad.geometry.surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Torus, Unknown
from ....cad.geometry.triangles import islands
from ....mesh.arrays import Array
from ....storage.json_tree import JsonNode
from ....storage.packing import check_range
from ...common.brep_surfaces import read_analytic_surface, read_cascadio_faces
from ...common.brep_values import check_magnitude, make_basis, split_weights
from ..names import TM_BREP_FACES
from ..primitives import Primitive, Primitives
from ..storage import Document

# Takes an array and returns what stands for its accessor.
StoreAccessor = Callable[[Array], object]
_Accessor = TypeVar("_Accessor")

# This bounds the face indices of a primitive that has no list of faces.
_MAX_UNLISTED_FACES = 2**30


def read_faces(primitives: Primitives) -> tuple[Array, list[AnySurface]]:
    """Returns the CAD face of each triangle, or -1 if it has none, and the surfaces of the faces.

    Primitives with equal `faces` lists share their face numbers. Faces without a surface are numbered last.
    In a primitive without the extension, each island of connected triangles is a face.
    """
    document = primitives.document
    surfaces: list[AnySurface] = []
    # This has each distinct `faces` list, with the number of its first face.
    known_lists: list[tuple[object, int]] = []
    faces_by_part = []
    faces_without_surfaces = []
    for part in primitives.parts:
        extension = part.node["extensions"][TM_BREP_FACES]
        faces = np.full(len(part.triangles), -1)
        if extension and len(faces):
            face_list = extension["faces"]
            face_count = len(list(face_list)) if face_list else _MAX_UNLISTED_FACES
            faces = _read_indices(extension["faceIndices"], document, len(faces), face_count)
            if face_list:
                first = next((start for value, start in known_lists if value == face_list.value), None)
                if first is None:
                    first = len(surfaces)
                    known_lists.append((face_list.value, first))
                    surfaces += [_read_surface(face, document) for face in face_list]
                faces[faces >= 0] += first
            else:
                faces_without_surfaces.append(faces)
        faces_by_part.append(faces)
    for faces in faces_without_surfaces:
        faces[faces >= 0] += len(surfaces)
    _number_untagged_islands(primitives.parts, faces_by_part, len(surfaces))
    return np.concatenate(faces_by_part), surfaces


def _number_untagged_islands(parts: list[Primitive], faces_by_part: list[Array], surface_count: int) -> None:
    """Fills in `faces_by_part` for the primitives without the extension, with a new face for each island."""
    next_face = max(surface_count, *(int(faces.max(initial=-1)) + 1 for faces in faces_by_part))
    for part, faces in zip(parts, faces_by_part, strict=True):
        if len(faces) and not part.node["extensions"][TM_BREP_FACES]:
            faces[:] = next_face + islands(part.triangles - part.indices.min())
            next_face = int(faces.max()) + 1


def read_faces_as_islands(primitives: Primitives) -> tuple[Array, list[AnySurface]]:
    """Returns what `read_faces` does, for a file whose tags cannot be trusted: each island is a face."""
    faces_by_part = [np.empty(0, int)]
    surfaces: list[AnySurface] = []
    for part in primitives.parts:
        if not len(part.triangles):
            continue
        extension = part.node["extensions"][TM_BREP_FACES]
        tags = primitives.document.accessor(extension["faceIndices"]) if extension else np.empty(0)
        faces, part_surfaces = read_cascadio_faces(
            part.triangles - part.indices.min(), tags, extension["faces"]
        )
        faces_by_part.append(faces + len(surfaces))
        surfaces += part_surfaces
    return np.concatenate(faces_by_part), surfaces


def _read_indices(reference: JsonNode, document: Document, triangle_count: int, face_count: int) -> Array:
    """Reads `faceIndices`. The highest value of its type means that a triangle has no face, and gives -1."""
    values = document.accessor(reference)
    if values.dtype.kind != "u" or values.shape != (triangle_count, 1):
        raise reference.error(
            f"must be an accessor of {triangle_count} unsigned integers, one for each triangle"
        )
    is_mapped = values[:, 0] != np.iinfo(values.dtype).max
    check_range(reference, values[is_mapped], face_count)
    return np.where(is_mapped, values[:, 0].astype(np.int64), -1)


def _read_surface(face: JsonNode, document: Document) -> AnySurface:
    if face and face["type"].text() == "bspline":
        return _read_spline(face, document)
    return read_analytic_surface(face)


def _read_spline(face: JsonNode, document: Document) -> NurbsSurface:
    control_points, knots_u, knots_v = (
        check_magnitude(face[key], document.accessor(face[key]))
        for key in ("controlPoints", "knotsU", "knotsV")
    )
    count_u = face["controlPointsU"].index()
    count_v = face["controlPointsV"].index()
    # A fourth component is the weight.
    if control_points.shape not in ((count_u * count_v, 3), (count_u * count_v, 4)):
        raise face["controlPoints"].error(f"must be an accessor of {count_u} by {count_v} points")
    points, weights = split_weights(face, control_points, np.empty(0))
    bases = (
        make_basis(face, knots_u.ravel(), face["degreeU"].index() + 1, count_u),
        make_basis(face, knots_v.ravel(), face["degreeV"].index() + 1, count_v),
    )
    return NurbsSurface(points.reshape(count_u, count_v, 3), weights.reshape(count_u, count_v), bases)


def write_face_indices(faces: Array, face_count: int, store: Callable[[Array], _Accessor]) -> _Accessor:
    """Stores each triangle's face in the narrowest type whose highest value is free to mean "unmapped"."""
    return store(faces.astype(np.min_scalar_type(face_count)))


def write_surface(surface: AnySurface, store: StoreAccessor) -> dict[str, Any]:
    """Returns the item of `faces` that describes a surface."""
    if isinstance(surface, Unknown):
        return {"type": "other", "surfaceType": surface.kind} if surface.kind else {"type": "other"}
    if isinstance(surface, NurbsSurface):
        return _write_spline(surface, store)
    origin = surface.frame.origin.tolist()
    axis = surface.frame.z.tolist()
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
    return _write_cone(surface)


def _write_cone(cone: Cone) -> dict[str, Any]:
    """Describes a cone by its apex and a positive half angle. A completely flat cone becomes a plane."""
    apex = cone.at(np.array([[0, cone.apex_v]]))[0].tolist()
    angle = float(cone.half_angle)
    if abs(angle) >= np.pi / 2:
        return {"type": "plane", "origin": apex, "normal": cone.frame.z.tolist()}
    axis = (cone.frame.z * np.sign(angle)).tolist()
    return {"type": "cone", "apex": apex, "axis": axis, "halfAngle": abs(angle)}


def _write_spline(surface: NurbsSurface, store: StoreAccessor) -> dict[str, Any]:
    control_points = np.dstack([surface.points, surface.weights]).reshape(-1, 4).astype(np.float32)
    is_rational = (control_points[:, 3] != 1).any()
    if not is_rational:
        control_points = control_points[:, :3]
    members = {"type": "bspline", "controlPoints": store(control_points)}
    for axis, basis in zip("UV", surface.bases, strict=True):
        members |= {
            f"controlPoints{axis}": basis.count,
            f"degree{axis}": basis.order - 1,
            f"knots{axis}": store(basis.knots.astype(np.float32)),
        }
    return members

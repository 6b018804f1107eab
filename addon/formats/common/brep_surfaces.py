"""Reads the analytic surfaces of the TM_brep_faces extension, from glTF files and the STEP converter."""

import numpy as np

from ...cad.geometry.frame import Frame
from ...cad.geometry.surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Torus, Unknown
from ...cad.geometry.triangles import islands
from ...mesh.arrays import Array
from ...storage.json_tree import FormatError, JsonNode
from .brep_values import read_direction, read_length, read_vector

_MIN_CONE_ANGLE = 1e-9


def read_analytic_surface(face: JsonNode) -> AnySurface:
    """Returns the surface of one face. Both the draft extension's keys and cascadio's are accepted."""

    def frame(origin_key: str, axis_key: str = "axis") -> Frame:
        return Frame.around(read_vector(face[origin_key]), read_direction(face[axis_key]))

    surface_type = face["type"].text() if face else "other"
    match surface_type:
        case "plane":
            return Plane(frame("origin", "normal"))
        case "cylinder":
            return Cylinder(frame("origin"), read_length(face["radius"]))
        case "cone":
            half_angle = _read_half_angle(face)
            return Cone(frame("apex"), radius=0.0, half_angle=half_angle)
        case "sphere":
            # The extension gives a sphere no axis, so its poles go along glTF's up axis.
            upright = Frame.around(read_vector(face["center"]), np.array([0.0, 1, 0]))
            return Sphere(upright, read_length(face["radius"]))
        case "torus":
            return Torus(
                frame("center"),
                major_radius=read_length(face["major_radius"] or face["majorRadius"]),
                minor_radius=read_length(face["minor_radius"] or face["minorRadius"]),
            )
        case "other":
            return Unknown(face["surfaceType"].text(""))
    return Unknown(surface_type)


def _read_half_angle(cone: JsonNode) -> float:
    # The draft's key is repeated at the end, so that the error for a missing angle names that key.
    node = cone["halfAngle"] or cone["semi_angle"] or cone["half_angle"] or cone["halfAngle"]
    if not _MIN_CONE_ANGLE < abs(node.number()) <= np.pi / 2:
        raise node.error("must be between 0 and a right angle")
    return node.number()


def read_cascadio_faces(triangles: Array, tags: Array, face_list: JsonNode) -> tuple[Array, list[AnySurface]]:
    """Returns the CAD face of each triangle in a primitive from cascadio, and each face's likely surface.

    Each island of connected triangles is one face. `tags` should be each triangle's index into `face_list`,
    but cascadio tags only the first colour of a part, and after a part of several colours it gives a part
    the tags of another. So the surfaces are unknown unless the tags agree with the islands.
    """
    faces = islands(triangles)
    tags = tags.ravel()
    first_triangles = np.unique(faces, return_index=True)[1]
    if len(tags) != len(faces) or (tags != tags[first_triangles][faces]).any():
        return faces, [Unknown()] * len(first_triangles)
    faces_by_tag = dict(enumerate(face_list))
    return faces, [_surface_or_unknown(faces_by_tag.get(tag)) for tag in tags[first_triangles].tolist()]


def _surface_or_unknown(face: JsonNode | None) -> AnySurface:
    try:
        return read_analytic_surface(face) if face else Unknown()
    except FormatError:
        # An invalid surface, such as a torus with no major radius, is later fitted to its triangles instead.
        return Unknown()

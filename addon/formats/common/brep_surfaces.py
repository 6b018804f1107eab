"""The analytic surfaces of TM_brep_faces, which glTF files and the STEP converter both give."""

import numpy as np

from ...cad.geometry.frame import Frame
from ...cad.geometry.surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Torus, Unknown
from ...cad.geometry.triangles import islands
from ...mesh.arrays import Array
from ...storage.json_tree import FormatError, JsonNode
from .brep_values import read_direction, read_length, read_vector


def read_analytic_surface(face: JsonNode) -> AnySurface:
    """The draft's names come first, and then cascadio's."""

    def frame(origin: str, axis: str = "axis") -> Frame:
        return Frame.around(read_vector(face[origin]), read_direction(face[axis]))

    match face["type"].text() if face else "other":
        case "plane":
            return Plane(frame("origin", "normal"))
        case "cylinder":
            return Cylinder(frame("origin"), read_length(face["radius"]))
        case "cone":
            angle = face["halfAngle"] or face["semi_angle"] or face["half_angle"] or face["halfAngle"]
            if not 1e-9 < abs(angle.number()) <= np.pi / 2:
                raise angle.error("must be between 0 and a right angle")
            return Cone(frame("apex"), 0.0, angle.number())
        case "sphere":
            return Sphere(
                Frame.around(read_vector(face["center"]), np.array([0.0, 1, 0])), read_length(face["radius"])
            )
        case "torus":
            radii = (
                read_length(face[f"{size}_radius"] or face[f"{size}Radius"]) for size in ("major", "minor")
            )
            return Torus(frame("center"), *radii)
        case "other":
            return Unknown(face["surfaceType"].text(""))
    return Unknown(face["type"].text())


def read_islands(triangles: Array, tags: Array, listed: JsonNode) -> tuple[Array, list[AnySurface]]:
    """The faces of a primitive from cascadio, in which each island is one, and their likely surfaces.

    It tags only the first colour of a part, and after a part of several it gives a part another's tags.
    """
    faces, tags = islands(triangles), tags.ravel()
    firsts = np.unique(faces, return_index=True)[1]
    if len(tags) != len(faces) or (tags != tags[firsts][faces]).any():
        return faces, [Unknown()] * len(firsts)
    nodes = dict(enumerate(listed))
    return faces, [_likely_surface(nodes.get(tag)) for tag in tags[firsts].tolist()]


def _likely_surface(face: JsonNode | None) -> AnySurface:
    try:
        return read_analytic_surface(face) if face else Unknown()
    except FormatError:  # Such as a torus with no major radius. It is fitted instead.
        return Unknown()

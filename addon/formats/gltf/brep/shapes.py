"""KITTYCAD's curves and surfaces: read in every dialect, and written in the current one."""

from typing import Any

import numpy as np

from ....cad.geometry.curves import Circle, Curve, Line, NurbsCurve
from ....cad.geometry.frame import Frame
from ....cad.geometry.nurbs_surface import NurbsSurface
from ....cad.geometry.surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Torus, Unknown
from ....mesh.arrays import Array
from ....storage.json_tree import JsonNode
from ...common.brep_values import (
    checked,
    frame_around,
    make_basis,
    read_direction,
    read_length,
    read_number,
    read_rows,
    read_vector,
    split_weights,
)

_ZERO = (0.0, 0.0, 0.0)


def read_curve(node: JsonNode) -> Curve:
    kind = node["type"].choice({name: name for name in ("line", "circle", "nurbs")})
    shape = node[kind]
    if kind == "line":
        return Line(read_vector(shape["origin"] or shape["start"], _ZERO), read_direction(shape["direction"]))
    if kind == "circle":
        return Circle(_read_frame(shape), read_length(shape["radius"]))
    points, weights, knots = _read_spline(shape)
    return NurbsCurve(points, weights, make_basis(shape, knots, shape["order"].index(), len(points)))


def read_surface(node: JsonNode) -> AnySurface:
    kind = node["type"].text()
    shape = node[kind] if kind != "type" else node
    # Before 2024, cylinders and tori had their frame and a radius in a circle.
    match kind:
        case "plane":
            return Plane(_read_frame(shape))
        case "cylinder":
            shape = shape["circle"] or shape
            return Cylinder(_read_frame(shape), read_length(shape["radius"]))
        case "cone":
            angle = shape["semiAngle"]
            if not 1e-9 < abs(angle.number()) <= np.pi / 2 + 1e-9:
                raise angle.error("must be an angle of no more than a right one, and not zero")
            return Cone(_read_frame(shape), read_number(shape["radius"], 0.0), angle.number())
        case "sphere":
            shape = shape["horizon"] or shape
            return Sphere(_read_frame(shape), read_length(shape["radius"]))
        case "torus" if circle := shape["circle"]:
            frame = _read_frame(circle, shape["origin"])
            return Torus(frame, read_length(shape["radius"]), read_length(circle["radius"]))
        case "torus":
            return Torus(
                _read_frame(shape), read_length(shape["majorRadius"]), read_length(shape["minorRadius"])
            )
        case "nurbs":
            return _read_nurbs_surface(shape)
    return Unknown(node["kind"].text(kind))


def _read_frame(shape: JsonNode, origin: JsonNode | None = None) -> Frame:
    point = read_vector(origin or shape["origin"] or shape["point"], _ZERO)
    if shape["normal"]:
        x = read_direction(shape["xbasis"]) if shape["xbasis"] else None
        return frame_around(shape, point, read_direction(shape["normal"]), x)
    x, y = read_vector(shape["xAxis"], (1, 0, 0)), read_vector(shape["yAxis"], (0, 1, 0))
    is_exact = np.allclose([x @ x, y @ y, x @ y], [1, 1, 0], rtol=0, atol=1e-6)
    return Frame(point, x, y) if is_exact else frame_around(shape, point, np.cross(x, y), x)


def _read_spline(shape: JsonNode) -> tuple[Array, Array, Array]:
    weights, knots = (
        checked(shape[key], np.array(shape[key].numbers())) for key in ("weights", "knotVector")
    )
    return *split_weights(shape, read_rows(shape["controlPoints"], 3, 4), weights), knots


def _read_nurbs_surface(shape: JsonNode) -> NurbsSurface:
    points, weights, knots = _read_spline(shape)
    counts, orders = ([each.index() for each in shape[key]] for key in ("numControlPoints", "order"))
    if len(counts) != 2 or len(orders) != 2 or counts[0] * counts[1] != len(points):
        raise shape.error("must have two orders, and two counts that multiply to its control points")
    along_u, along_v = np.split(knots, [counts[0] + orders[0]])
    bases = make_basis(shape, along_u, orders[0], counts[0]), make_basis(shape, along_v, orders[1], counts[1])
    return NurbsSurface(points.reshape(*counts, 3), weights.reshape(counts), bases)


def write_shape(shape: Curve | AnySurface) -> dict[str, Any]:
    members: dict[str, Any]
    match shape:
        case Unknown():
            return {"type": "other", "kind": shape.kind}
        case Line():
            kind, members = "line", {"origin": shape.origin.tolist(), "direction": shape.direction.tolist()}
        case NurbsCurve():
            kind = "nurbs"
            members = _write_spline(shape, shape.basis.knots) | {"order": shape.basis.order}
        case NurbsSurface():
            kind = "nurbs"
            members = _write_spline(shape, np.concatenate([basis.knots for basis in shape.bases])) | {
                "numControlPoints": list(shape.weights.shape),
                "numKnots": [len(basis.knots) for basis in shape.bases],
                "order": [basis.order for basis in shape.bases],
            }
        case _:
            kind, frame = type(shape).__name__.lower(), shape.frame
            members = {"xAxis": frame.x.tolist(), "yAxis": frame.y.tolist(), "origin": frame.origin.tolist()}
            members |= {key: float(size) for name, key in _SIZES.items() if (size := getattr(shape, name, 0))}
    return {"type": kind, kind: members}


_SIZES = {
    "radius": "radius",
    "half_angle": "semiAngle",
    "major_radius": "majorRadius",
    "minor_radius": "minorRadius",
}


def _write_spline(spline: NurbsCurve | NurbsSurface, knots: Array) -> dict[str, Any]:
    members = {"controlPoints": spline.points.reshape(-1, 3).tolist(), "knotVector": knots.tolist()}
    return members | ({"weights": spline.weights.ravel().tolist()} if (spline.weights != 1).any() else {})

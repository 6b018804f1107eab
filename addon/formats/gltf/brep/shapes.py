"""Reads KITTYCAD's curves and surfaces in every dialect, and writes them in the current one."""

from typing import Any

import numpy as np

from ....cad.geometry.curves import Circle, Curve, Line, NurbsCurve
from ....cad.geometry.frame import Frame
from ....cad.geometry.nurbs_surface import NurbsSurface
from ....cad.geometry.surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Torus, Unknown
from ....mesh.arrays import Array
from ....storage.json_tree import JsonNode
from ...common.brep_values import (
    check_magnitude,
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
_ANGLE_TOLERANCE = 1e-9
# Axes that are this close to orthonormal are used as they are.
_AXIS_TOLERANCE = 1e-6
# The JSON key for each dimension that a circle or an analytic surface may have.
_DIMENSION_KEYS = {
    "radius": "radius",
    "half_angle": "semiAngle",
    "major_radius": "majorRadius",
    "minor_radius": "minorRadius",
}


def read_curve(node: JsonNode) -> Curve:
    """Reads a line, a circle or a NURBS curve."""
    type_name = node["type"].choice({name: name for name in ("line", "circle", "nurbs")})
    shape = node[type_name]
    if type_name == "line":
        return Line(read_vector(shape["origin"] or shape["start"], _ZERO), read_direction(shape["direction"]))
    if type_name == "circle":
        return Circle(_read_frame(shape), read_length(shape["radius"]))
    points, weights, knots = _read_spline(shape)
    return NurbsCurve(points, weights, make_basis(shape, knots, shape["order"].index(), len(points)))


def read_surface(node: JsonNode) -> AnySurface:
    """Reads a surface. A type that Polykeep does not know gives `Unknown`."""
    type_name = node["type"].text()
    # The parameters are in a member that is named after the type.
    shape = node[type_name] if type_name != "type" else node
    # Before 2024, cylinders and tori had their frame and a radius in a circle.
    match type_name:
        case "plane":
            return Plane(_read_frame(shape))
        case "cylinder":
            shape = shape["circle"] or shape
            return Cylinder(_read_frame(shape), read_length(shape["radius"]))
        case "cone":
            angle = shape["semiAngle"]
            if not _ANGLE_TOLERANCE < abs(angle.number()) <= np.pi / 2 + _ANGLE_TOLERANCE:
                raise angle.error("must be between -pi/2 and pi/2 radians, and not zero")
            return Cone(_read_frame(shape), read_number(shape["radius"], 0.0), angle.number())
        case "sphere":
            shape = shape["horizon"] or shape
            return Sphere(_read_frame(shape), read_length(shape["radius"]))
        case "torus" if shape["circle"]:
            circle = shape["circle"]
            frame = _read_frame(circle, shape["origin"])
            return Torus(frame, read_length(shape["radius"]), read_length(circle["radius"]))
        case "torus":
            return Torus(
                _read_frame(shape), read_length(shape["majorRadius"]), read_length(shape["minorRadius"])
            )
        case "nurbs":
            return _read_nurbs_surface(shape)
    return Unknown(node["kind"].text(type_name))


def _read_frame(shape: JsonNode, origin: JsonNode | None = None) -> Frame:
    """Reads a shape's coordinate frame, which older dialects give by a normal and newer ones by two axes."""
    point = read_vector(origin or shape["origin"] or shape["point"], _ZERO)
    if shape["normal"]:
        x = read_direction(shape["xbasis"]) if shape["xbasis"] else None
        return frame_around(shape, point, read_direction(shape["normal"]), x)
    x = read_vector(shape["xAxis"], (1, 0, 0))
    y = read_vector(shape["yAxis"], (0, 1, 0))
    is_orthonormal = np.allclose([x @ x, y @ y, x @ y], [1, 1, 0], rtol=0, atol=_AXIS_TOLERANCE)
    return Frame(point, x, y) if is_orthonormal else frame_around(shape, point, np.cross(x, y), x)


def _read_spline(shape: JsonNode) -> tuple[Array, Array, Array]:
    """Returns the control points, the weights and the knots of a NURBS curve or surface."""
    weights = check_magnitude(shape["weights"], np.array(shape["weights"].numbers()))
    knots = check_magnitude(shape["knotVector"], np.array(shape["knotVector"].numbers()))
    points, weights = split_weights(shape, read_rows(shape["controlPoints"], 3, 4), weights)
    return points, weights, knots


def _read_nurbs_surface(shape: JsonNode) -> NurbsSurface:
    points, weights, knots = _read_spline(shape)
    counts = [count.index() for count in shape["numControlPoints"]]
    orders = [order.index() for order in shape["order"]]
    if len(counts) != 2 or len(orders) != 2 or counts[0] * counts[1] != len(points):
        raise shape.error("must have two orders, and two counts that multiply to its control points")
    # One vector holds the knots along U and then those along V.
    knots_u, knots_v = np.split(knots, [counts[0] + orders[0]])
    bases = make_basis(shape, knots_u, orders[0], counts[0]), make_basis(shape, knots_v, orders[1], counts[1])
    return NurbsSurface(points.reshape(*counts, 3), weights.reshape(counts), bases)


def write_shape(shape: Curve | AnySurface) -> dict[str, Any]:
    """Returns the JSON object for a curve or a surface."""
    members: dict[str, Any]
    match shape:
        case Unknown():
            return {"type": "other", "kind": shape.kind}
        case Line():
            type_name = "line"
            members = {"origin": shape.origin.tolist(), "direction": shape.direction.tolist()}
        case NurbsCurve():
            type_name = "nurbs"
            members = _write_spline(shape, shape.basis.knots)
            members["order"] = shape.basis.order
        case NurbsSurface():
            type_name = "nurbs"
            members = _write_spline(shape, np.concatenate([basis.knots for basis in shape.bases]))
            members["numControlPoints"] = list(shape.weights.shape)
            members["numKnots"] = [len(basis.knots) for basis in shape.bases]
            members["order"] = [basis.order for basis in shape.bases]
        case _:
            # The classes of circles and analytic surfaces are named as the extension names their types.
            type_name = type(shape).__name__.lower()
            frame = shape.frame
            members = {"xAxis": frame.x.tolist(), "yAxis": frame.y.tolist(), "origin": frame.origin.tolist()}
            for attribute, key in _DIMENSION_KEYS.items():
                if dimension := getattr(shape, attribute, 0):
                    members[key] = float(dimension)
    return {"type": type_name, type_name: members}


def _write_spline(spline: NurbsCurve | NurbsSurface, knots: Array) -> dict[str, Any]:
    members = {"controlPoints": spline.points.reshape(-1, 3).tolist(), "knotVector": knots.tolist()}
    if (spline.weights != 1).any():
        members["weights"] = spline.weights.ravel().tolist()
    return members

"""Clears the stacks that are plainly cheap. Whatever is not known here to be cheap goes to the trial.

Sizes are in faces. A unit of work is about what it takes to make one face by subdivision.
"""

import math
from typing import Any

import bpy
import numpy as np

from ...mesh.bulk import get_array
from ...rna.handlers import names
from .worker import animation_curves

_MAX_WORK = 2**19
_MAX_WORK_IN_ALL = 2**21
# A large mesh has paid for this much work on each face, by its size in the file.
_FREE_WORK = 2
# This is the work of one pass over a face that makes no new geometry.
_PASS = 1 / 8
_MAX_NODES = 256
_MAX_INSTANCES = 2**12
# The cost of a face or a vertex grows faster than the number of its edges.
_MAX_VALENCE = 256
_GLYPH_POINTS = 32

_ONE_PASS = names(
    "ARMATURE CAST COLLISION CURVE DISPLACE HOOK LATTICE MESH_DEFORM NORMAL_EDIT SIMPLE_DEFORM SURFACE_DEFORM"
    " UV_PROJECT UV_WARP VERTEX_WEIGHT_EDIT VERTEX_WEIGHT_MIX WARP WAVE WEIGHTED_NORMAL"
)
_FIXED_GROWTH = {"BUILD": 1, "EDGE_SPLIT": 1, "MASK": 2, "MULTIRES": 1, "TRIANGULATE": 2, "WIREFRAME": 8}
# None of these makes geometry, reads another object or repeats its work.
_ONE_PASS_NODES = names(
    "NodeFrame NodeReroute NodeGroupInput NodeGroupOutput GeometryNodeGroup FunctionNodeBooleanMath"
    " FunctionNodeCompare FunctionNodeInputBool FunctionNodeInputInt FunctionNodeInputVector"
    " FunctionNodeRandomValue GeometryNodeInputEdgeSmooth GeometryNodeInputIndex"
    " GeometryNodeInputMeshEdgeAngle GeometryNodeInputNamedAttribute GeometryNodeInputNormal"
    " GeometryNodeInputPosition"
    " GeometryNodeInputShadeSmooth GeometryNodeSetMaterial GeometryNodeSetPosition GeometryNodeSetShadeSmooth"
    " GeometryNodeStoreNamedAttribute GeometryNodeSwitch GeometryNodeTransform ShaderNodeCombineXYZ"
    " ShaderNodeMapRange ShaderNodeMath ShaderNodeSeparateXYZ ShaderNodeValue ShaderNodeVectorMath"
)


def doubtful_objects(objects: list[bpy.types.Object]) -> list[bpy.types.Object]:
    """Returns the objects that are not plainly cheap, alone or in their sum."""
    doubtful = []
    paid_meshes = set()
    total = 0.0
    for obj in dict.fromkeys(objects):
        work = _stack_work(obj)
        if isinstance(obj.data, bpy.types.Mesh) and obj.data not in paid_meshes:
            paid_meshes.add(obj.data)
            work = max(work - _FREE_WORK * _data_size(obj), 0)
        if work <= _MAX_WORK and total + work <= _MAX_WORK_IN_ALL:
            total += work
        else:
            doubtful.append(obj)
    return doubtful


def has_cheap_data(obj: bpy.types.Object) -> bool:
    """Tells whether an object would be plainly cheap without its modifiers."""
    return obj.type not in ("CURVE", "SURFACE", "FONT", "META") or _data_size(obj) <= _MAX_WORK


def _stack_work(obj: bpy.types.Object) -> float:
    if any(curve.data_path.startswith("modifiers") for curve in animation_curves(obj)):
        return math.inf
    if obj.instance_type != "NONE":
        return _instance_work(obj)
    size = _data_size(obj)
    work = size * _PASS if obj.type in ("MESH", "LATTICE") else size
    shown = [modifier for modifier in obj.modifiers if modifier.show_viewport]
    for modifier in shown:
        if (passes := _passes(modifier)) is not None:
            work += size * passes * _PASS
        else:
            size = _size_after(modifier, size)
            work += size
    if any(_passes(modifier) is None for modifier in shown) and _has_high_valence(obj):
        return math.inf
    return work


def _instance_work(obj: bpy.types.Object) -> float:
    """Counts what an empty's collection draws. Instances of instances multiply."""
    work = 0.0
    waiting = [obj]
    while waiting:
        instancer = waiting.pop()
        if instancer.type != "EMPTY" or instancer.instance_type != "COLLECTION" or work > _MAX_INSTANCES:
            return math.inf
        members = instancer.instance_collection.all_objects if instancer.instance_collection else ()
        work += len(members)
        for member in members:
            if member.instance_type != "NONE":
                waiting.append(member)
            elif any(
                modifier.type == "NODES" and _passes(modifier) == math.inf for modifier in member.modifiers
            ):
                return math.inf  # It may have instances of its own.
    return work


def _passes(modifier: Any) -> float | None:
    """Returns how often a modifier passes over the geometry, or None if it may make more of it."""
    if modifier.type in _ONE_PASS:
        return 1
    if modifier.type in ("SMOOTH", "CORRECTIVE_SMOOTH"):
        return 1 + abs(modifier.iterations)
    if modifier.type == "NODES":
        return _node_count(modifier.node_group) / 4
    return None


def _size_after(modifier: Any, size: float) -> float:
    kind = modifier.type
    if kind == "SUBSURF":
        return size * 4 ** max(modifier.levels, 1)
    if kind == "MIRROR":
        return size * 2 ** sum(modifier.use_axis)
    if kind == "BEVEL":
        return size * (1 + modifier.segments) ** 2
    if kind == "SOLIDIFY" and modifier.solidify_mode == "EXTRUDE":
        return size * 4
    if kind == "SCREW":
        return size * 4 * max(modifier.steps, 2)
    if kind == "ARRAY" and modifier.fit_type == "FIXED_COUNT":
        return (size + _operand_size(modifier.start_cap) + _operand_size(modifier.end_cap)) * modifier.count
    if kind == "BOOLEAN" and modifier.operand_type == "OBJECT":
        return (size + _operand_size(modifier.object)) ** 2  # Every face may cut every other.
    return size * _FIXED_GROWTH.get(kind, math.inf)


def _node_count(tree: bpy.types.NodeTree | None) -> float:
    """Counts the nodes of a group and of those that it calls. It is infinite unless all are cheap."""
    count = 0
    waiting = [tree] if tree else []
    while waiting:
        group = waiting.pop()
        count += 1 + len(group.nodes)
        if count > _MAX_NODES or any(animation_curves(group)):
            return math.inf
        for node in group.nodes:
            if node.bl_idname not in _ONE_PASS_NODES:
                return math.inf
            if called := getattr(node, "node_tree", None):
                waiting.append(called)
    return count


def _operand_size(obj: bpy.types.Object | None) -> float:
    if obj is None:
        return 0
    return math.inf if obj.modifiers or obj.type != "MESH" else _data_size(obj)


def _data_size(obj: bpy.types.Object) -> float:
    data = obj.data
    if isinstance(data, bpy.types.Mesh):
        return max(len(data.loops) / 4, len(data.edges) / 2, len(data.vertices), 1)
    if isinstance(data, bpy.types.Lattice):
        return len(data.points)
    if isinstance(data, bpy.types.Curve):
        return _curve_size(data)
    return math.inf


def _curve_size(curve: bpy.types.Curve) -> float:
    points = _outline_points(curve)
    ring: float = 4 * (2 + curve.bevel_resolution) if curve.bevel_depth else 2
    for shape in (curve.bevel_object, curve.taper_object):
        if shape is None:
            continue
        if shape.modifiers or not isinstance(shape.data, bpy.types.Curve):
            return math.inf
        ring *= _outline_points(shape.data)
    size = points * ring + (ring**2 / 256 if curve.use_fill_caps else 0)
    if curve.dimensions == "2D" and not isinstance(curve, bpy.types.TextCurve):
        size += points**2 / 256  # Filling compares the points with each other.
    return size


def _outline_points(curve: bpy.types.Curve) -> float:
    """Returns how many points the splines or letters have once they are evaluated."""
    if isinstance(curve, bpy.types.SurfaceCurve):
        return math.inf
    if any(channel.data_path != "eval_time" for channel in animation_curves(curve)):
        return math.inf
    if isinstance(curve, bpy.types.TextCurve):
        fonts = (curve.font, curve.font_bold, curve.font_italic, curve.font_bold_italic)
        if any(font and font.filepath != "<builtin>" for font in fonts):
            return math.inf
        return 1 + _GLYPH_POINTS * len(curve.body) * curve.resolution_u
    total = 1.0
    for spline in curve.splines:
        count = len(spline.points) + len(spline.bezier_points)
        points = count if spline.type == "POLY" else count * max(spline.resolution_u, 1)
        # Each point of a NURBS takes a pass over all of its knots.
        total += points * (1 + count * spline.order_u / 1024) if spline.type == "NURBS" else points
    return total


def _has_high_valence(obj: bpy.types.Object) -> bool:
    mesh = obj.data
    if not isinstance(mesh, bpy.types.Mesh) or len(mesh.edges) <= _MAX_VALENCE:
        return False
    face_sizes = get_array(mesh.polygons, "loop_total", np.int32)
    valences = np.bincount(get_array(mesh.edges, "vertices", np.int32, 2).ravel())
    return bool(max(face_sizes.max(initial=0), valences.max()) > _MAX_VALENCE)

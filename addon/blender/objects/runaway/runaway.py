"""Switches off the stacks that could use up time or memory. It must run before Blender evaluates them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....mesh.arrays import Array, zero_non_finite
from ....scene.losses import Losses
from ...losses import BlenderLoss
from ...mesh.bulk import get_array, read_layer
from .estimates import Budget, Estimate, Runaway, joined, power
from .node_estimates import NodeEstimator

_MAX_FACES, _MAX_FACES_IN_ALL = 2**24, 2**26
# Nothing renders until the user asks, so that may be larger.
_RENDER_ALLOWANCE = 4
# A mesh that is large in the file may grow this much in any case.
_FREE_GROWTH = 8
_GROWTH = {"SOLIDIFY": 2.5, "WIREFRAME": 8, "SKIN": 16}
# The settings through which a modifier reads another object's geometry, and not only its place.
_OPERANDS = {
    "ARRAY": ("start_cap", "end_cap", "curve"),
    "SHRINKWRAP": ("target", "auxiliary_target"),
    "VERTEX_WEIGHT_PROXIMITY": ("target",),
    "SURFACE_DEFORM": ("target",),
    "BOOLEAN": ("object", "collection"),
} | dict.fromkeys(["DATA_TRANSFER", "MESH_DEFORM", "CURVE", "LATTICE"], ("object",))
_REACHES = ("strength", "thickness", "screw_offset", "height")
_SOLVER_PASSES = 64


def switch_off_runaways(results: Mapping[bpy.types.Object, float], losses: Losses) -> set[bpy.types.Object]:
    """`results` has, for each object, the number of faces that the file holds of its result."""
    found = set()
    for is_render in (False, True):
        estimator = _Estimator(results, is_render)
        for obj in results:
            estimator.of_block(obj)
        for obj, cause in estimator.causes.items():
            found.add(obj)
            losses.add(BlenderLoss.RUNAWAY_MODIFIERS, obj.name, cause)
            _switch_off(obj)
    return found


def _switch_off(obj: bpy.types.Object) -> None:
    for modifier in obj.modifiers:
        if modifier.type != "ARMATURE":
            modifier.show_viewport = modifier.show_render = False
    if isinstance(curve := obj.data, bpy.types.Curve) and _curve_size(curve) > _MAX_FACES:
        curve.bevel_object, curve.resolution_u, curve.render_resolution_u = None, 1, 0
        for spline in curve.splines:
            spline.resolution_u = 1


class _Cycle(Runaway):
    def __init__(self, start: bpy.types.Object) -> None:
        super().__init__("it depends on its own result")
        self.start = start


class _Estimator:
    def __init__(self, results: Mapping[bpy.types.Object, float], is_render: bool) -> None:
        self.causes: dict[bpy.types.Object, str] = {}
        self._results = results
        self._is_render = is_render
        self._allowance = _RENDER_ALLOWANCE if is_render else 1
        self._left = float(self._allowance * _MAX_FACES_IN_ALL)
        self._known: dict[bpy.types.Object, Estimate | None] = {}

    def of_block(self, block: Any) -> Estimate:
        if isinstance(block, bpy.types.Collection):
            total = joined(map(self.of_block, block.all_objects))
            return Estimate(
                instances=total.instances + len(block.all_objects),
                instanced_elements=total.elements + total.instanced_elements,
                curves=total.curves,
                extent=total.extent,
            )
        if not isinstance(block, bpy.types.Object):
            return Estimate()
        if block not in self._known:
            self._known[block] = None
            self._known[block] = self._of_object(block)
        if (found := self._known[block]) is None:
            raise _Cycle(block)
        return found

    def _of_object(self, obj: bpy.types.Object) -> Estimate:
        own, dimensions = _measure(obj)
        free = _FREE_GROWTH * max(own.elements * (obj.type == "MESH"), self._results.get(obj, 0))
        budget, result, name = (
            Budget(max(min(self._allowance * _MAX_FACES, self._left), free, 2**12)),
            own,
            obj.name,
        )
        try:
            budget.spend(own.size)
            has_bevel = False
            for modifier in obj.modifiers:
                if modifier.show_render if self._is_render else modifier.show_viewport:
                    name = modifier.name
                    result = self._after(modifier, result, dimensions, budget)
                    if (
                        isinstance(modifier, bpy.types.BevelModifier)
                        and modifier.limit_method != "NONE"
                        and not has_bevel
                    ):
                        has_bevel, result = True, result.times(1 / 4)  # It leaves most edges alone.
                    budget.spend(result.size)
        except (Runaway, RecursionError) as cause:
            self.causes[obj] = f"{name}: {cause if isinstance(cause, Runaway) else 'it is nested too deeply'}"
            if isinstance(cause, _Cycle) and cause.start != obj:
                self._known[obj] = own
                raise
            return own
        self._left -= max(result.size - free, 0)
        return result

    def _after(self, modifier: Any, given: Estimate, dimensions: Array, budget: Budget) -> Estimate:
        kind = modifier.type
        if kind == "NODES":
            return NodeEstimator(self.of_block, budget).run(modifier, given) if modifier.node_group else given
        operands = joined(self.of_block(getattr(modifier, name)) for name in _OPERANDS.get(kind, ()))
        given = replace(
            given, extent=given.extent + sum(abs(getattr(modifier, name, 0)) for name in _REACHES)
        )
        if "SMOOTH" in kind or kind == "LAPLACIANDEFORM":
            budget.spend(given.size, modifier.iterations * (_SOLVER_PASSES if "LAPLACIAN" in kind else 1))
        elif kind == "SHRINKWRAP":
            budget.spend(given.size * power(4, modifier.subsurf_levels))
        elif kind in ("BOOLEAN", "ARRAY"):
            count = _array_count(modifier, dimensions) if kind == "ARRAY" else 1
            copies = replace(given.times(count), extent=given.extent * count)
            return joined([copies, Estimate(elements=operands.elements + operands.instanced_elements)])
        elif kind == "REMESH":
            across = (
                given.extent / max(modifier.voxel_size, 1e-9)
                if modifier.mode == "VOXEL"
                else 2**modifier.octree_depth
            )
            return replace(given, elements=6 * power(across, 2))
        elif kind == "OCEAN":
            cells = (modifier.resolution if self._is_render else modifier.viewport_resolution) ** 4
            return replace(given, elements=given.elements + cells * modifier.repeat_x * modifier.repeat_y)
        return replace(given, elements=given.elements * self._growth(modifier))

    def _growth(self, modifier: Any) -> float:
        if modifier.type == "SUBSURF":
            return power(4, modifier.render_levels if self._is_render else modifier.levels)
        if modifier.type == "SCREW":
            return 2 * (modifier.render_steps if self._is_render else modifier.steps)
        if modifier.type == "MIRROR":
            return 2 ** sum(modifier.use_axis)
        return (1 + modifier.segments) ** 2 if modifier.type == "BEVEL" else _GROWTH.get(modifier.type, 1)


def _measure(obj: bpy.types.Object) -> tuple[Estimate, Array]:
    """Its own data, and how far that extends along each axis."""
    data = obj.data
    if isinstance(data, bpy.types.Mesh):
        points = read_layer(data, "position", "vector", np.float32, 3)
        own = Estimate(elements=len(data.loops) / 4 or len(points))
    elif isinstance(data, bpy.types.Curve):
        parts = [get_array(each.points, "co", np.float32, 4)[:, :3] for each in data.splines]
        parts += [get_array(each.bezier_points, "co", np.float32, 3) for each in data.splines]
        points, own = (
            np.concatenate([np.zeros((1, 3)), *parts]),
            Estimate(elements=_curve_size(data), curves=len(data.splines)),
        )
    else:
        return Estimate(), np.ones(3)
    dimensions = np.ptp(zero_non_finite(points).astype(float), axis=0) if len(points) else np.zeros(3)
    return replace(own, extent=float(dimensions.max())), dimensions


def _curve_size(curve: Any, has_profile: bool = True) -> float:
    steps = max(curve.resolution_u, curve.render_resolution_u, *(each.resolution_u for each in curve.splines))
    points = sum(len(each.points) + len(each.bezier_points) for each in curve.splines) + 2**5 * len(
        getattr(curve, "body", "")
    )
    if has_profile and curve.bevel_object:
        return points * steps * max(_curve_size(curve.bevel_object.data, has_profile=False), 1)
    return points * steps * (4 + 4 * curve.bevel_resolution if curve.bevel_depth else 1)


def _array_count(modifier: Any, dimensions: Array) -> float:
    if modifier.fit_type == "FIXED_COUNT":
        return modifier.count
    step = modifier.use_relative_offset * dimensions * modifier.relative_offset_displace[:]
    step = step + modifier.use_constant_offset * np.array(modifier.constant_offset_displace)
    if modifier.use_object_offset and modifier.offset_object:
        step += (
            modifier.id_data.matrix_world.inverted_safe() @ modifier.offset_object.matrix_world
        ).translation[:]
    length, path = modifier.fit_length, modifier.curve
    if modifier.fit_type == "FIT_CURVE":
        length = (
            sum(each.calc_length(resolution=2) for each in path.data.splines)
            * max(map(abs, path.matrix_world.to_scale()))
            if path
            else 0
        )
    distance = float(np.linalg.norm(step))
    return 1 + length / distance if distance > 1e-6 else 1  # With a shorter step, Blender makes no copies.

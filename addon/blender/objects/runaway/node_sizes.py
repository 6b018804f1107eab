"""What one node would give, from estimates of its inputs."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .estimates import Budget, Estimate, joined, largest, power

Inputs = dict[str, Estimate]

_EXACT: dict[str, Callable[..., float]] = {
    "ADD": operator.add,
    "SUBTRACT": operator.sub,
    "MULTIPLY": operator.mul,
    "MULTIPLY_ADD": lambda a, b, c: a * b + c,
    "DIVIDE": lambda a, b: a / b if b else 0,
    "MINIMUM": min,
    "MAXIMUM": max,
}
_AT_MOST_ONE = (
    "SINE",
    "COSINE",
    "SIGN",
    "FRACT",
    "FRACTION",
    "COMPARE",
    "LESS_THAN",
    "GREATER_THAN",
    "NORMALIZE",
)
# Inputs that say how many of something to make, and how many times to go over it.
_COUNTS = ("Count", "Resolution", "Vertices", "Segments", "Rings", "Points", "Rotations", "Amount", "Cuts")
_PASSES = ("Iterations", "Steps", "Substeps", "Width", "Band Width")
_LENGTHS = (
    "Size",
    "Radius",
    "Offset",
    "Position",
    "Translation",
    "Start",
    "End",
    "Depth",
    "Height",
    "Min",
    "Max",
)
_MAKES_CURVES = ("MeshToCurve", "PointsToCurves", "EdgePathsToCurves")
_GLYPH_POINTS = 2**8


def estimate_number(node: Any, values: list[Estimate]) -> Estimate:
    """What is measured from geometry counts as 1, so that only the file's own numbers can make it large."""
    operation, sizes = getattr(node, "operation", ""), [abs(each.number) for each in values]
    if (
        node.bl_idname in ("ShaderNodeMath", "FunctionNodeIntegerMath")
        and operation in _EXACT
        and all(each.is_exact for each in values)
    ):
        result = _EXACT[operation](*(each.number for each in values))
        return Estimate(min(max(result, 0), 1) if getattr(node, "use_clamp", False) else result, True)
    if operation in _AT_MOST_ONE or getattr(node, "use_clamp", False):
        return Estimate(1)
    if node.bl_idname == "ShaderNodeClamp":
        return largest(values[1:])
    if node.bl_idname == "GeometryNodeAttributeDomainSize":
        return Estimate(joined(values).size)
    if node.bl_idname == "FunctionNodeRandomValue":
        return largest(values[:-2])  # The last two are the ID and the seed.
    first, second, third = [*sizes, 0, 0, 0][:3]
    if operation in ("ADD", "SUBTRACT"):
        return Estimate(first + second)
    if operation in ("MULTIPLY", "MULTIPLY_ADD", "SCALE", "DOT_PRODUCT", "CROSS_PRODUCT", "LCM"):
        return Estimate(first * second + third)
    if operation.startswith("DIVIDE"):
        return Estimate(first / second if second else 0)
    if operation in ("POWER", "SHIFT"):
        return Estimate(power(first, second) if operation == "POWER" else first * power(2, second))
    if operation in ("EXPONENT", "SINH", "COSH"):
        return Estimate(power(math.e, first))
    if operation == "MINIMUM" or operation.endswith("MODULO"):
        return Estimate(min(first, second))
    return Estimate(max([*sizes, 1]))


def estimate_geometry(node: Any, inputs: Inputs, budget: Budget) -> Estimate:
    kind = node.bl_idname.removeprefix("GeometryNode")
    given = joined(inputs.values()) if "Boolean" in kind else largest(list(inputs.values()))
    lengths = [abs(each.number) for name, each in inputs.items() if name.startswith(_LENGTHS)]
    extent = (given.extent + max(lengths, default=0)) * (
        max(_number(inputs, "Scale"), 1) if kind == "Transform" else 1
    )
    result = _grown(kind, replace(given, number=1, extent=extent), inputs)
    if kind in _MAKES_CURVES:
        result = replace(result, curves=max(result.elements**0.5, 1))
    budget.spend(result.size, math.prod(max(_number(inputs, name), 1) for name in _PASSES))
    return result


def _number(inputs: Inputs, name: str) -> float:
    found = inputs.get(name, Estimate())
    return max(found.number, 0) if found.is_exact else found.number


def _grown(kind: str, given: Estimate, inputs: Inputs) -> Estimate:
    counts = [
        max(_number(inputs, name), 1)
        for name, each in inputs.items()
        if not each.size and any(word in name.split() for word in _COUNTS)
    ]
    count, curves = math.prod(counts), max(given.curves, 1)
    if kind == "InstanceOnPoints":
        points, copied = inputs["Points"].size, inputs["Instance"]
        if inputs.get("Pick Instance", Estimate()).number:  # Each point then takes one of them.
            copied = replace(copied.times(1 / max(copied.instances, 1)), instances=0)
        each = copied.elements + copied.instanced_elements
        return replace(
            given,
            elements=copied.elements,
            curves=points * copied.curves,
            instances=points * (1 + copied.instances),
            instanced_elements=points * each,
        )
    if kind == "RealizeInstances":
        return replace(
            given, elements=given.elements + given.instanced_elements, instances=0, instanced_elements=0
        )
    if kind == "CurveToMesh":
        return replace(
            given, elements=inputs["Curve"].elements * max(inputs["Profile Curve"].elements, 1), curves=0
        )
    if kind in ("ResampleCurve", "CurveToPoints"):
        is_by_length = "Length" in inputs and inputs.get("Mode", Estimate(choice="Length")).choice == "Length"
        points = _per(given.extent, inputs["Length"]) if is_by_length else count
        return replace(given, elements=curves * points if points > 1 else given.elements)
    if kind in ("SubdivideMesh", "SubdivisionSurface"):
        return given.times(power(4, _number(inputs, "Level")))
    if kind == "MeshIcoSphere":
        return replace(given, elements=5 * power(4, _number(inputs, "Subdivisions")))
    if kind == "MeshCube":
        return replace(given, elements=6 * count / min(counts))
    if kind == "StringToCurves":
        return replace(
            given,
            instances=_number(inputs, "String"),
            instanced_elements=_GLYPH_POINTS * _number(inputs, "String"),
        )
    if kind.startswith("DistributePoints"):
        dimensions = 2 if kind.endswith("OnFaces") else 3
        density = max(_number(inputs, "Density"), _number(inputs, "Density Max"))
        in_grid = power(_per(given.extent, inputs["Spacing"]), 3) if "Spacing" in inputs else 0
        return replace(given, elements=max(density * power(given.extent, dimensions), in_grid, 1))
    if "Voxel Size" in inputs or "Voxel Amount" in inputs:
        across = _per(given.extent, inputs["Voxel Size"]) if "Voxel Size" in inputs else 0
        # Blender keeps only the voxels near the surface.
        return replace(
            given, elements=given.elements + 6 * power(max(across, _number(inputs, "Voxel Amount")), 2)
        )
    if kind in ("ExtrudeMesh", "MeshBevel"):
        return given.times(2 * count)
    if not given.size:
        return replace(given, elements=count, curves=float("Curve" in kind))
    return (
        given.times(count) if kind == "DuplicateElements" else replace(given, elements=given.elements * count)
    )


def _per(extent: float, step: Estimate) -> float:
    return extent / max(abs(step.number), 1e-6)

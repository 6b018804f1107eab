"""Show each mesh's counts, n-gons, non-manifold edges, attributes and CAD surfaces. Needs no Blender."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..cad.geometry.nurbs_surface import NurbsSurface
from ..cad.geometry.surfaces import AnySurface, Unknown
from ..files import read_scene
from ..mesh import Domain, Mesh, Topology
from ..scene.losses import Losses
from .local import add_arguments, examine_files
from .outcome import ExitCode, Result, counted, report

__all__ = ["add_arguments", "run"]

# Every other type of surface is shown as the name of its class, in lower case.
_SURFACE_NAMES: dict[type, str] = {NurbsSurface: "nurbs", Unknown: "other"}


def run(options: Namespace) -> ExitCode:
    """Reads each file, and prints what its meshes and CAD solids hold."""
    return report(examine_files(options, _examine), options, _describe)


def _examine(path: Path, allow_outside_files: bool, losses: Losses) -> Result:
    """Returns the statistics of each mesh and each CAD solid in one file."""
    scene = read_scene(path, allow_outside_files, losses)
    return {
        "meshes": [_mesh_statistics(content.mesh, content.surfaces) for content in scene.meshes],
        "solids": [
            {
                "name": name,
                "faces": len(solid.faces),
                "edges": len(solid.edges),
                "cad_surfaces": _count_by_type(face.surface for face in solid.faces),
            }
            for name, solid in scene.solids
        ],
    }


def _mesh_statistics(mesh: Mesh, surfaces: Iterable[AnySurface]) -> dict[str, Any]:
    topology = Topology(mesh)
    sizes = mesh.face_sizes
    uses = topology.edge_uses
    return {
        "name": mesh.name,
        "vertices": mesh.count(Domain.VERTEX),
        "edges": mesh.count(Domain.EDGE),
        "faces": mesh.count(Domain.FACE),
        "corners": mesh.count(Domain.CORNER),
        "triangles": int((sizes == 3).sum()),
        "quads": int((sizes == 4).sum()),
        "ngons": int((sizes > 4).sum()),
        "boundary_edges": int((uses == 1).sum()),
        "loose_edges": int((uses == 0).sum()),
        "non_manifold_edges": int(((uses > 1) & ~topology.manifold_edges).sum()),
        "attributes": [
            {"name": name, "domain": attribute.domain.value, "type": attribute.type.name}
            for name, attribute in mesh.attributes.items()
        ],
        "material_slots": mesh.material_slots,
        "vertex_groups": [group.name for group in mesh.vertex_groups],
        "shape_keys": [key.name for key in mesh.shape_keys],
        "custom_normals": mesh.custom_normals is not None,
        "cad_surfaces": _count_by_type(surfaces),
    }


def _count_by_type(surfaces: Iterable[AnySurface]) -> dict[str, int]:
    """Returns the number of surfaces of each type, with the most common type first."""
    names = (_SURFACE_NAMES.get(type(surface), type(surface).__name__.lower()) for surface in surfaces)
    return dict(Counter(names).most_common())


def _describe(result: Result) -> Iterator[str]:
    """Yields the lines of text for one file."""
    summary = counted(len(result["meshes"]), "mesh", "meshes")
    if result["solids"]:
        summary += f", {counted(len(result['solids']), 'solid')}"
    yield f"{result['path']}: {summary}"
    for mesh in result["meshes"]:
        yield from _describe_mesh(mesh)
    for solid in result["solids"]:
        yield f"  solid {solid['name']}: {_format_counts(solid, 'faces', 'edges')}"
        yield f"    CAD surfaces: {', '.join(_format_surfaces(solid))}"


def _describe_mesh(mesh: dict[str, Any]) -> Iterator[str]:
    yield f"  {mesh['name']}: {_format_counts(mesh, 'vertices', 'edges', 'faces', 'corners')}"
    yield f"    {_format_counts(mesh, 'triangles', 'quads', 'ngons')}"
    yield f"    {_format_counts(mesh, 'boundary_edges', 'loose_edges', 'non_manifold_edges')}"
    lists = {
        "attributes": [
            f"{attribute['name']} ({attribute['domain']} {attribute['type'].lower()})"
            for attribute in mesh["attributes"]
            if not attribute["name"].startswith(".")
        ],
        "material slots": [name or "(empty)" for name in mesh["material_slots"]],
        "vertex groups": mesh["vertex_groups"],
        "shape keys": mesh["shape_keys"],
        "CAD surfaces": _format_surfaces(mesh),
    }
    for label, items in lists.items():
        if items:
            yield f"    {label}: {', '.join(items)}"


def _format_counts(statistics: dict[str, Any], *keys: str) -> str:
    """Returns the counts under the given keys as text, such as "quads 1,200, n-gons 3"."""
    return ", ".join(f"{_label(key)} {statistics[key]:,}" for key in keys)


def _label(key: str) -> str:
    return key.replace("ngons", "n-gons").replace("non_", "non-").replace("_", " ")


def _format_surfaces(statistics: dict[str, Any]) -> list[str]:
    return [f"{surface_type} {count:,}" for surface_type, count in statistics["cad_surfaces"].items()]

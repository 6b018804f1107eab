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
from .local import add_arguments, each_file
from .outcome import ExitCode, Result, counted, report

__all__ = ["add_arguments", "run"]


def run(options: Namespace) -> ExitCode:
    return report(each_file(options, _examine), options, _describe)


def _examine(path: Path, allow_outside_files: bool, losses: Losses) -> Result:
    scene = read_scene(path, allow_outside_files, losses)
    return {
        "meshes": [_facts(each.mesh) | {"cad_surfaces": _by_type(each.surfaces)} for each in scene.meshes],
        "solids": [
            {
                "name": name,
                "faces": len(solid.faces),
                "edges": len(solid.edges),
                "cad_surfaces": _by_type(face.surface for face in solid.faces),
            }
            for name, solid in scene.solids
        ],
    }


def _facts(mesh: Mesh) -> dict[str, Any]:
    topology, sizes = Topology(mesh), mesh.face_sizes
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
            {"name": name, "domain": each.domain.value, "type": each.type.name}
            for name, each in mesh.attributes.items()
        ],
        "material_slots": mesh.material_slots,
        "vertex_groups": [group.name for group in mesh.vertex_groups],
        "shape_keys": [key.name for key in mesh.shape_keys],
        "custom_normals": mesh.custom_normals is not None,
    }


def _by_type(surfaces: Iterable[AnySurface]) -> dict[str, int]:
    names: dict[type, str] = {NurbsSurface: "nurbs", Unknown: "other"}
    return dict(
        Counter(names.get(type(each), type(each).__name__.lower()) for each in surfaces).most_common()
    )


def _describe(result: Result) -> Iterator[str]:
    solids = f", {counted(len(result['solids']), 'solid')}" if result["solids"] else ""
    yield f"{result['path']}: {counted(len(result['meshes']), 'mesh', 'meshes')}{solids}"
    for mesh in result["meshes"]:
        yield f"  {mesh['name']}: {_counts(mesh, 'vertices', 'edges', 'faces', 'corners')}"
        yield f"    {_counts(mesh, 'triangles', 'quads', 'ngons')}"
        yield f"    {_counts(mesh, 'boundary_edges', 'loose_edges', 'non_manifold_edges')}"
        shown = (each for each in mesh["attributes"] if not each["name"].startswith("."))
        for label, items in (
            ("attributes", [f"{each['name']} ({each['domain']} {each['type'].lower()})" for each in shown]),
            ("material slots", [name or "(empty)" for name in mesh["material_slots"]]),
            ("vertex groups", mesh["vertex_groups"]),
            ("shape keys", mesh["shape_keys"]),
            ("CAD surfaces", _surfaces(mesh)),
        ):
            yield from [f"    {label}: {', '.join(items)}"] if items else []
    for solid in result["solids"]:
        yield f"  solid {solid['name']}: {_counts(solid, 'faces', 'edges')}"
        yield f"    CAD surfaces: {', '.join(_surfaces(solid))}"


def _counts(item: dict[str, Any], *keys: str) -> str:
    labels = (key.replace("ngons", "n-gons").replace("non_", "non-").replace("_", " ") for key in keys)
    return ", ".join(f"{label} {item[key]:,}" for label, key in zip(labels, keys, strict=True))


def _surfaces(item: dict[str, Any]) -> list[str]:
    return [f"{kind} {count:,}" for kind, count in item["cad_surfaces"].items()]

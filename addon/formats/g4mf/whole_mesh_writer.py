"""Writes `extras.polykeep` on a mesh and its surfaces: the data that standard G4MF cannot hold."""

from typing import Any

from ...mesh import Attribute, AttributeType, Domain, Mesh
from ...mesh.arrays import Floats, is_all_zero
from ...mesh.model import UV_SEAM, typed_attribute
from ...storage.patches import write_patch
from ..common.mesh_extras import write_mesh_extras
from ..common.space import uvs_that_change
from .options import MESH_VERSION
from .surface_layout import SurfaceLayout
from .target import Target


def main_uv_map(mesh: Mesh) -> str | None:
    """Returns the name of the UV map that becomes the surfaces' texture map, or None if there is none."""
    names = mesh.uv_maps
    if not names or not len(mesh.corner_vertices):
        return None
    return mesh.active.render_uv_map if mesh.active.render_uv_map in names else names[0]


def seam_attribute(mesh: Mesh) -> Attribute | None:
    """Returns the attribute that marks the mesh's UV seams, or None if there is none."""
    return typed_attribute(mesh, UV_SEAM, Domain.EDGE, AttributeType.BOOLEAN)


def write_surface_extras(target: Target, surface: SurfaceLayout) -> dict[str, int]:
    """Returns the extras that put a surface's faces, edges and corners back in the mesh's order."""
    extras = {} if surface.slot is None else {"slot": surface.slot}
    if target.options.topology:
        edges = surface.edges
        # The edges ascend, so the last one shows whether they simply count from 0 and can be left out.
        if edges is not None and len(edges) and edges[-1] != len(edges) - 1:
            extras["edges"] = target.store_indices(edges)
        if surface.is_turned:
            extras["turns"] = target.store_indices(surface.turns)
    return extras


def write_whole_mesh_extras(
    target: Target, mesh: Mesh, uvs_read_back: Floats | None, keys_read_back: dict[int, Floats]
) -> dict[str, Any]:
    """Returns the extras of a mesh.

    `uvs_read_back` and `keys_read_back` are the main UV map and the shape keys as a reader gets them from
    standard G4MF. The extras hold only the values that differ from those.
    """
    extras: dict[str, Any] = {
        "version": MESH_VERSION,
        "edgeCount": len(mesh.edges),
        "attributes": _write_attributes(target, mesh, uvs_read_back),
    }
    if mesh.vertex_groups:
        extras["vertexGroups"] = [
            {"name": group.name, "locked": group.locked} for group in mesh.vertex_groups
        ]
    if mesh.custom_normals is not None:
        extras["customNormals"] = True
    return extras | write_mesh_extras(mesh, target.store, keys_read_back)


def _write_attributes(target: Target, mesh: Mesh, uvs_read_back: Floats | None) -> list[dict[str, Any]]:
    """Returns a record for each attribute. Values are left out if the surfaces have them or all are zero."""
    main_uv_name = main_uv_map(mesh)
    seams = seam_attribute(mesh)
    records = []
    for name, attribute in mesh.attributes.items():
        record: dict[str, Any] = {"name": name, "domain": attribute.domain.value, "type": attribute.type.name}
        if name == main_uv_name and uvs_read_back is not None:
            record["from"] = "textureMap"
            is_changed = uvs_that_change(attribute.values, uvs_read_back)
            if is_changed.any():
                record["exact"] = write_patch(attribute.values, is_changed, target.store)
        elif attribute is seams:
            record["from"] = "seams"
        elif not is_all_zero(attribute.values):
            record["values"] = target.store(attribute.values)
        records.append(record)
    return records

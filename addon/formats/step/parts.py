"""Turns the triangles of one CAD part into an editable mesh."""

from dataclasses import replace

import numpy as np

from ...cad.editing.editable import make_editable
from ...cad.editing.recognition import drop_mismatched_surfaces, recognise_surfaces
from ...cad.editing.sewing import sew
from ...cad.tessellation.regrid import regrid
from ...mesh import Attribute, AttributeType, Domain, check_mesh
from ...mesh.model import MATERIAL_INDEX
from ...scene.materials import Material
from ...scene.model import SceneMesh
from ..common.cad_losses import CadLoss
from ..common.file_format import Request
from .converted import Part
from .options import StepOptions

# A fitted surface may miss a face's points by this fraction of the tessellation's distance.
_FIT_TOLERANCE = 0.25


def make_part_mesh(name: str, part: Part, materials: list[Material | None], request: Request) -> SceneMesh:
    """Sews a part's faces together, finds their exact surfaces, and merges their triangles into polygons."""
    options = StepOptions.of(request.options)
    triangles, _, _, open_edge_count = sew(
        part.points, part.normals, part.triangles, part.faces, part.slots, part.surfaces
    )
    if open_edge_count:
        request.losses.add(CadLoss.CAD_OPEN_PARTS, name, f"{open_edge_count} open edges")
    # The converter's surfaces are dropped where they do not fit their faces, and missing ones are fitted.
    triangles.surfaces = drop_mismatched_surfaces(triangles)
    fineness = replace(options.fineness, distance=options.fineness.distance * options.scale)
    triangles.surfaces = recognise_surfaces(triangles, fineness.distance * _FIT_TOLERANCE)
    if not options.keep_triangles:
        triangles, _ = regrid(triangles, fineness, request.triangulate)
    mesh, triangle_corners = make_editable(name, triangles, options.keep_triangles, with_uvs=True)
    if any(materials):
        # Each face takes the slot of the triangle that its first corner came from.
        face_triangles = triangle_corners[mesh.face_offsets[:-1]] // 3
        slots = triangles.materials[face_triangles].astype(np.int32)
        mesh.material_slots = [material.name if material else None for material in materials]
        mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, slots)
    check_mesh(mesh)
    return SceneMesh(mesh, materials if any(materials) else [], surfaces=triangles.surfaces)

"""Makes the editable mesh of one part."""

from dataclasses import replace

import numpy as np

from ...cad.editing.editable import make_editable
from ...cad.editing.recognition import recognise_surfaces, without_strays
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


def make_part(name: str, part: Part, materials: list[Material | None], request: Request) -> SceneMesh:
    options = StepOptions.of(request.options)
    source, _, _, open_edges = sew(
        part.points, part.normals, part.triangles, part.faces, part.slots, part.surfaces
    )
    if open_edges:
        request.losses.add(CadLoss.CAD_OPEN_PARTS, name, f"{open_edges} open edges")
    source.surfaces = without_strays(source)
    fineness = replace(options.fineness, distance=options.fineness.distance * options.scale)
    source.surfaces = recognise_surfaces(source, fineness.distance / 4)
    if not options.keep_triangles:
        source = regrid(source, fineness, request.triangulate)[0]
    mesh, corners = make_editable(name, source, options.keep_triangles, with_uvs=True)
    if any(materials):
        slots = source.materials[corners[mesh.face_offsets[:-1]] // 3].astype(np.int32)
        mesh.material_slots = [each.name if each else None for each in materials]
        mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, slots)
    check_mesh(mesh)
    return SceneMesh(mesh, materials if any(materials) else [], surfaces=source.surfaces)

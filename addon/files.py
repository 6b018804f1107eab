"""Reads, writes and validates mesh files without Blender. A file's suffix picks its format."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Literal

from .formats.common.file_format import OwnFormat, Request
from .formats.gltf.bmesh_encoding import Layout
from .formats.gltf.format import GLTF
from .formats.gltf.loaded import LoadedGltf, content_of, path_of
from .formats.registry import own_format_of
from .mesh import Attribute, AttributeType, Domain, Mesh, MeshError, check_mesh
from .mesh.shading import corner_normals
from .mesh.triangulation import triangulate_faces
from .scene.aspects import Aspect, Inventory
from .scene.losses import CheckLoss, Losses
from .scene.materials import Channel, Material
from .scene.model import Node, Scene, SceneMesh
from .storage.faults import Fault, Faults
from .storage.json_tree import FormatError
from .storage.staging import staged
from .text import printable

LayoutName = Literal["FULL", "COMPACT", "JSON", "SMALL", "FANS"]


def read(
    path: str | PathLike[str] | LoadedGltf,
    *,
    allow_outside_files: bool = False,
    rebuild_polygons: bool = False,
) -> list[Mesh]:
    """Returns the meshes of a glTF, G4MF, HSF, STEP or IGES file, each in its own space, with Z up.

        (chair,) = polykeep.read("chair.glb")

    In place of a path, it takes the GLTF2 object of pygltflib, with any changes that you have made to it.
    `rebuild_polygons` infers quads and n-gons for glTF meshes that have only triangles.
    Raises FormatError or OSError. What cannot be read is named in a UserWarning.
    """
    losses = Losses()
    content = None
    if isinstance(path, LoadedGltf):
        content = content_of(path)
        path = path_of(path)
    try:
        scene = read_scene(Path(path), allow_outside_files, losses, rebuild_polygons, content)
    except FormatError as error:
        raise FormatError(printable(f"Could not read '{path}': {error}")) from None
    losses.warn_caller()
    return [scene_mesh.mesh for scene_mesh in scene.meshes]


def read_scene(
    path: Path,
    allow_outside_files: bool,
    losses: Losses,
    rebuild_polygons: bool = False,
    gltf_content: memoryview | None = None,
) -> Scene:
    """Returns the scene in a file, with the material slots of its meshes named after their materials."""
    options = {"allow_outside_files": allow_outside_files, "rebuild_polygons": rebuild_polygons}
    file_format = own_format_of(path) if gltf_content is None else GLTF
    scene = file_format.read(path, Request(options, losses, content=gltf_content))
    for content in scene.meshes:
        if content.materials:
            names = [material.name if material else None for material in content.materials]
            content.mesh.material_slots = names
    return scene


def find_faults(path: Path, allow_outside_files: bool, losses: Losses) -> list[Fault]:
    """Returns every rule that a file breaks, except for faults that another fault hides.

    Whatever could not be checked is added to `losses`.
    """
    file_format = own_format_of(path)
    faults = Faults()
    options = {"allow_outside_files": allow_outside_files}
    with faults.collecting():
        if file_format.validate:
            file_format.validate(path, Request(options, losses), faults)
        else:
            file_format.read(path, Request(options))
    for refusal in faults.refusals:
        losses.add(CheckLoss.NOT_CHECKED, refusal)
    return list(faults.found)


def write(
    path: str | PathLike[str],
    meshes: Mesh | Iterable[Mesh],
    *,
    layout: LayoutName = "FULL",
    compress: bool = False,
) -> None:
    """Writes each mesh as an object at the origin. The suffix picks glTF, G4MF or HSF.

        polykeep.write("chair.g4b", chair, compress=True)

    `layout` is for glTF and `compress` for G4MF. Raises MeshError, FormatError or OSError, and then leaves
    any old file as it was. What the file cannot hold is named in a UserWarning.
    """
    request = Request({"export_topology_layout": Layout(layout), "use_compression": compress})
    try:
        file_format = own_format_of(Path(path), for_writing=True)
        assert file_format.write
        scene = _scene_of([meshes] if isinstance(meshes, Mesh) else meshes, file_format, request)
        with staged(Path(path)) as staged_path:
            file_format.write(staged_path, scene, request)
    except (FormatError, MeshError) as error:
        error_type = MeshError if isinstance(error, MeshError) else FormatError
        raise error_type(printable(f"Could not write '{path}': {error}")) from None
    request.losses.warn_caller()


def _scene_of(meshes: Iterable[Mesh], file_format: OwnFormat, request: Request) -> Scene:
    """Returns a scene with a node for each mesh. What the format cannot keep is added to the losses."""
    inventory = Inventory(file_format.keeps(request.options), request.losses)
    materials: dict[str, Material] = {}
    scene = Scene([Node(mesh.name, content=_scene_mesh(mesh, materials)) for mesh in meshes])
    for content in scene.meshes:
        inventory.add_mesh(content.mesh)
    for name in materials:
        inventory.add(Aspect.MATERIALS, name)
    return scene


def _scene_mesh(mesh: Mesh, materials: dict[str, Material]) -> SceneMesh:
    """Checks a mesh, and returns it with the materials, triangles and normals that are needed to draw it.

    `materials` is shared between meshes, and gains an entry for each new name.
    """
    try:
        check_mesh(mesh)
    except MeshError as error:
        raise MeshError(f"in mesh '{mesh.name}', {error}") from None
    slots = [
        None if name is None else materials.setdefault(name, _default_material(name))
        for name in mesh.material_slots
    ]
    normals = Attribute(Domain.CORNER, AttributeType.FLOAT_VECTOR, corner_normals(mesh))
    return SceneMesh(mesh, slots, triangulate_faces(mesh), normals)


def _default_material(name: str) -> Material:
    """Returns a material like Blender's default: light grey, not metallic, with a roughness of 0.5."""
    return Material(name, Channel((0.8, 0.8, 0.8, 1)), Channel((0, 0.5, 0)), uses_alpha=False)

"""Writes meshes as a file of any of our formats."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Literal

from ..formats import g4mf, hsf
from ..formats.gltf.bmesh_encoding import Layout
from ..formats.gltf.fan_layer import FANS_LOSS
from ..formats.registry import G4MF, GLTF
from ..mesh import Attribute, AttributeType, Domain, Mesh, MeshError, check_mesh
from ..mesh.shading import corner_normals
from ..mesh.triangulation import triangulate_faces
from ..scene.losses import Losses
from ..scene.materials import Channel, Material
from ..scene.model import Node, SceneMesh
from ..storage.json_tree import FormatError
from ..storage.staging import staged
from .reading import our_kind

LayoutName = Literal["FULL", "COMPACT", "JSON", "FANS"]


def write(
    path: str | PathLike[str],
    meshes: Mesh | Iterable[Mesh],
    *,
    layout: LayoutName = "FULL",
    compress: bool = False,
) -> None:
    """Write each mesh as an object at the origin. The suffix picks glTF, G4MF or HSF.

    `layout` is for glTF and `compress` for G4MF. Raises MeshError, FormatError or OSError, and then leaves
    any old file as it was. What the file cannot hold is named in a UserWarning.
    """
    losses = Losses()
    try:
        _write(
            Path(path),
            [meshes] if isinstance(meshes, Mesh) else list(meshes),
            Layout(layout),
            compress,
            losses,
        )
    except (FormatError, MeshError) as error:
        kind = MeshError if isinstance(error, MeshError) else FormatError
        raise kind(f"Could not write '{path}': {error}") from None
    losses.warn_caller()


def _write(path: Path, meshes: list[Mesh], layout: Layout, compress: bool, losses: Losses) -> None:
    kind, materials = our_kind(path), dict[str, Material]()
    contents = [_as_drawn(mesh, materials) for mesh in meshes]
    nodes = [Node(content.mesh.name, content=content) for content in contents]
    with staged(path) as aside:
        if kind is GLTF:
            from ..formats.gltf.standalone import write_meshes

            write_meshes(aside, contents, layout)
            for mesh in meshes if layout is Layout.FANS else ():
                losses.add(FANS_LOSS, mesh.name)
        elif kind is G4MF:
            container = next(each for each in g4mf.Container if each.suffix == path.suffix.lower())
            g4mf.write_scene(aside, nodes, g4mf.WriteOptions(container, compress=compress), losses)
        else:
            hsf.write_scene(aside, nodes, hsf.WriteOptions(), losses)


def _as_drawn(mesh: Mesh, materials: dict[str, Material]) -> SceneMesh:
    try:
        check_mesh(mesh)
    except MeshError as error:
        raise MeshError(f"in mesh '{mesh.name}', {error}") from None
    slots = [
        None if name is None else materials.setdefault(name, _plain_material(name))
        for name in mesh.material_slots
    ]
    normals = Attribute(Domain.CORNER, AttributeType.FLOAT_VECTOR, corner_normals(mesh))
    return SceneMesh(mesh, slots, triangulate_faces(mesh), normals)


def _plain_material(name: str) -> Material:
    """Blender's default."""
    return Material(name, Channel((0.8, 0.8, 0.8, 1)), Channel((0, 0.5, 0)), uses_alpha=False)

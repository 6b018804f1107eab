"""Writes a mesh in the format's own terms, with our extras beside them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from ...mesh import Attribute, Domain
from ...mesh.arrays import Array, Indices, Ragged, in_blocks, pick
from ...mesh.color import bytes_to_linear
from ...mesh.geometry import bent_faces
from ...mesh.split import split_faces
from ...scene.materials import Channel, Material, UvTransform
from ...scene.model import SceneMesh
from ..common.mesh_extras import EXTRAS_KEY
from ..common.space import flip_v, to_file_axes
from .binding_writer import CornerValues, as_read_back
from .deformation import write_blend, write_skin
from .losses import G4mfLoss
from .material_writer import MaterialWriter
from .surface_layout import SurfaceLayout, find_turns, lay_out_surfaces
from .target import Target
from .volumes import closed_faces, surface_volumes
from .whole_mesh import main_uv_map, seam_flags, write_surface_extras, write_whole

_NORMAL_STEPS = np.float32(2**14)


class MeshWriter:
    """One Blender mesh. It may become several G4MF meshes, which then share their accessors."""

    def __init__(
        self, target: Target, materials: MaterialWriter, content: SceneMesh, turns: Indices, source: int
    ) -> None:
        self._target = target
        self._materials = materials
        self._content = content
        self._source = source
        self._mesh = self._content.mesh
        self._layouts = lay_out_surfaces(self._mesh, content.triangles, turns)
        self._layers: dict[object, CornerValues] = {}
        self._variants: dict[object, int] = {}

    def index(self, group_names: list[str] | None, overrides: dict[int, Material | None]) -> int:
        """The G4MF mesh that numbers its groups by `group_names` and shows `overrides` in its slots."""
        key = (tuple(group_names or ()), tuple(overrides.items()))
        if key not in self._variants:
            self._variants[key] = self._target.append("meshes", self._write(group_names, overrides))
        return self._variants[key]

    def surface_materials(self, overrides: dict[int, Material | None]) -> list[int | None]:
        shown = [overrides.get(slot, own) for slot, own in enumerate(self._content.materials)] or [None]
        # Blender draws a face whose slot does not exist with the last one.
        return [
            None
            if layout.slot is None
            else self._materials.index(shown[min(layout.slot, len(shown) - 1)], partial(self._bind, layout))
            for layout in self._layouts
        ]

    def _write(self, group_names: list[str] | None, overrides: dict[int, Material | None]) -> dict[str, Any]:
        target, mesh = self._target, self._mesh
        parts = zip(self._layouts, self.surface_materials(overrides), self._volumes(), strict=True)
        surfaces = [self._write_surface(*each) for each in parts]
        self._add_binding(
            surfaces, "normals", CornerValues(target, mesh, self._content.normals, self._file_normals)
        )
        written_uvs = None
        if uv_map := main_uv_map(mesh):
            uvs = mesh.attributes[uv_map]
            self._add_binding(surfaces, "textureMap", CornerValues(target, mesh, uvs, flip_v))
            written_uvs = as_read_back(target, uvs.values, self._layouts)
        members: dict[str, Any] = {
            "vertices": target.store(to_file_axes(mesh.positions)),
            "surfaces": surfaces,
        }
        keys_read_back: dict[int, Array] = {}
        if len(mesh.shape_keys) > 1:
            members["blend"], keys_read_back = write_blend(target, mesh)
        if mesh.vertex_groups:
            members["skin"] = write_skin(
                target, mesh, group_names or [group.name for group in mesh.vertex_groups]
            )
        extras: dict[str, Any] = {}
        if target.options.topology:
            extras = write_whole(target, mesh, written_uvs, keys_read_back)
            extras["source"] = self._source
            extras["materialSlots"] = [
                each and self._materials.any_index(each) for each in self._content.materials
            ]
        return target.named(mesh.name, members, extras)

    def _file_normals(self, normals: Array) -> Array:
        """Those that follow from the faces are never read back, and compress far better when rounded."""
        if self._target.options.compress and self._mesh.custom_normals is None:
            normals = in_blocks(lambda block: np.rint(block * _NORMAL_STEPS) / _NORMAL_STEPS, normals)
        return to_file_axes(normals)

    def _add_binding(self, surfaces: list[dict[str, Any]], key: str, layer: CornerValues) -> None:
        for surface, layout in zip(surfaces, self._layouts, strict=True):
            members = layer.members(layout, key, key, "topology") if layout.slot is not None else {}
            if "topology" in members:
                surface["topology"][key] = members.pop("topology")
            surface |= members

    def _write_surface(
        self, layout: SurfaceLayout, material: int | None, cells: Ragged | None
    ) -> dict[str, Any]:
        target, mesh, is_old = self._target, self._mesh, self._target.options.is_old
        surface: dict[str, Any] = {} if material is None else {"material": material}
        if (target.options.topology or layout.slot is None) and len(edges := layout.of_edges(mesh.edges)):
            surface["edges"] = target.store_indices(edges)
        if layout.slot is not None:
            surface["cells" if is_old else "simplexes"] = target.store_indices(layout.simplexes)
        topology = self._write_topology(layout, cells) if target.options.topology else {}
        surface |= {"topology": topology} if is_old and topology else topology
        if extras := write_surface_extras(target, layout):
            surface["extras"] = {EXTRAS_KEY: extras}
        return surface

    def _write_topology(self, layout: SurfaceLayout, cells: Ragged | None) -> dict[str, Any]:
        target, mesh = self._target, self._mesh
        topology: dict[str, Any] = {}
        if layout.slot is not None:
            edges = layout.of_corners(mesh.corner_edges)
            if layout.edges is not None:
                own_numbers = np.empty(len(mesh.edges), np.int32)
                own_numbers[layout.edges] = np.arange(len(layout.edges))
                edges = pick(own_numbers, edges)
            faces = Ragged(layout.offsets, edges)
            topology["geometry"] = [
                target.store_lists(each) for each in (faces, cells) if each and len(each.values)
            ]
        if (flags := seam_flags(mesh)) and len(seams := np.flatnonzero(layout.of_edges(flags.values))):
            topology["seams"] = target.store_indices(seams)
        return topology

    def _volumes(self) -> list[Ragged | None]:
        options = self._target.options
        if not (options.volumes and options.topology and len(self._mesh.corner_vertices)):
            return [None] * len(self._layouts)
        volumes = [None if each.slot is None else surface_volumes(self._mesh, each) for each in self._layouts]
        if sum(len(each.values) for each in volumes if each) < closed_faces(self._mesh).sum():
            self._target.losses.add(G4mfLoss.G4MF_MIXED_VOLUMES, self._mesh.name)
        return volumes

    def _layer(self, key: object, attribute: Attribute, convert: Callable[[Array], Array]) -> CornerValues:
        if key not in self._layers:
            self._layers[key] = CornerValues(self._target, self._mesh, attribute, convert)
        return self._layers[key]

    def _uv_layer(self, name: str, transform: UvTransform | None = None) -> CornerValues:
        layer = self._mesh.attributes[name]
        return self._layer(
            (name, transform), layer, lambda uvs: flip_v(transform.apply(uvs) if transform else uvs)
        )

    def _bind(self, layout: SurfaceLayout, channel: Channel) -> dict[str, Any]:
        """The members that tie a material's channel to one surface."""
        mesh = self._mesh
        members: dict[str, Any] = {}
        name = None if channel.color is None else channel.color or mesh.active.render_color
        if name and name in mesh.colors:
            colors = self._layer(("color", name), mesh.attributes[name], _linear)
            members |= colors.members(layout, "elementMap", "perVertex", None)
        if (texture := channel.texture) and (main := main_uv_map(mesh)):
            uv_map = texture.uv_map if texture.uv_map in mesh.uv_maps else main
            if uv_map != main or texture.transform:
                uvs = self._uv_layer(uv_map, texture.transform)
                members |= uvs.members(layout, "textureMap", "textureMap", "topologyTextureMap")
        return members


def mesh_writers(
    target: Target, materials: MaterialWriter, contents: list[SceneMesh]
) -> Iterator[MeshWriter]:
    if target.options.split_bent_faces:
        contents = [_with_flat_faces(each, target) for each in contents]
    turns = find_turns([each.mesh for each in contents])
    return map(partial(MeshWriter, target, materials), contents, turns, count())


def _with_flat_faces(content: SceneMesh, target: Target) -> SceneMesh:
    mesh = content.mesh
    if not len(mesh.corner_vertices) or not (bent := bent_faces(mesh)).any():
        return content
    target.losses.add(G4mfLoss.G4MF_SPLIT_FACES, mesh.name, bent.sum())
    split = split_faces(mesh, content.triangles, bent)
    return replace(
        content,
        mesh=split.mesh,
        triangles=split.triangles,
        normals=replace(
            content.normals, domain=Domain.CORNER, values=content.corner_normals[split.corner_sources]
        ),
    )


def _linear(colors: Array) -> Array:
    return bytes_to_linear(colors) if colors.dtype == np.uint8 else colors

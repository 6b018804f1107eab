"""Writes a mesh as standard G4MF surfaces, with Polykeep's extras beside them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...mesh import Domain
from ...mesh.arrays import Array, Floats, Indices, Ragged, in_blocks
from ...mesh.color import bytes_to_linear
from ...mesh.geometry import non_planar_faces
from ...mesh.split import split_faces
from ...scene.materials import Channel, Material, UvTransform
from ...scene.model import SceneMesh
from ..common.mesh_extras import EXTRAS_KEY
from ..common.space import flip_v, to_file_axes
from .binding_writer import BindingWriter, values_as_read_back
from .blend_shapes import write_blend
from .losses import G4mfLoss
from .material_writer import MaterialWriter
from .skins import write_skin
from .surface_layout import SurfaceLayout, find_turns, lay_out_surfaces
from .target import Target
from .volumes import closed_faces, surface_volumes
from .whole_mesh_writer import main_uv_map, seam_attribute, write_surface_extras, write_whole_mesh_extras

# In a compressed file, normals are rounded to this many steps between 0 and 1.
_NORMAL_STEPS = np.float32(2**14)

# These are the materials that an object shows in place of its mesh's, by slot.
_Overrides = dict[int, Material | None]


class MeshWriter:
    """Writes one Blender mesh. It may become several G4MF meshes, which then share their accessors."""

    def __init__(
        self,
        target: Target,
        materials: MaterialWriter,
        content: SceneMesh,
        turns: Indices,
        source_number: int,
    ) -> None:
        """`turns` is from `find_turns`. `source_number` marks the G4MF meshes that came from this mesh."""
        self._target = target
        self._materials = materials
        self._content = content
        self._source_number = source_number
        self._mesh = content.mesh
        self._layouts = lay_out_surfaces(self._mesh, content.triangles, turns)
        self._color_writers: dict[str, BindingWriter] = {}
        self._uv_writers: dict[tuple[str, UvTransform | None], BindingWriter] = {}
        self._indices: dict[tuple[tuple[str, ...], tuple[tuple[int, Material | None], ...]], int] = {}

    def index(self, group_names: list[str] | None, overrides: _Overrides) -> int:
        """Returns the index of the G4MF mesh with this order of vertex groups and these materials.

        The mesh is written on first use. Without `group_names`, its vertex groups keep their own order.
        """
        key = (tuple(group_names or ()), tuple(overrides.items()))
        if key not in self._indices:
            self._indices[key] = self._target.append("meshes", self._write_mesh(group_names, overrides))
        return self._indices[key]

    def surface_materials(self, overrides: _Overrides) -> list[int | None]:
        """Returns the index of each surface's G4MF material, or None for a surface that needs none."""
        slots = [overrides.get(slot, material) for slot, material in enumerate(self._content.materials)]
        indices: list[int | None] = []
        for layout in self._layouts:
            if layout.slot is None:
                indices.append(None)
                continue
            # Blender draws a face whose slot does not exist with the last slot's material.
            material = slots[min(layout.slot, len(slots) - 1)] if slots else None
            indices.append(self._materials.index(material, partial(self._bind_channel, layout)))
        return indices

    def _write_mesh(self, group_names: list[str] | None, overrides: _Overrides) -> dict[str, Any]:
        target = self._target
        mesh = self._mesh
        materials = self.surface_materials(overrides)
        surfaces = [
            self._write_surface(layout, material, cells)
            for layout, material, cells in zip(self._layouts, materials, self._volumes(), strict=True)
        ]
        normals = BindingWriter(target, mesh, self._content.normals, self._normals_to_file)
        self._bind_to_surfaces(surfaces, "normals", normals)
        uvs_read_back = None
        if uv_map := main_uv_map(mesh):
            uvs = mesh.attributes[uv_map]
            self._bind_to_surfaces(surfaces, "textureMap", BindingWriter(target, mesh, uvs, flip_v))
            uvs_read_back = values_as_read_back(target, uvs.values, self._layouts)

        vertices = target.store(to_file_axes(mesh.positions))
        members: dict[str, Any] = {"vertices": vertices, "surfaces": surfaces}
        keys_read_back: dict[int, Floats] = {}
        if len(mesh.shape_keys) > 1:
            members["blend"], keys_read_back = write_blend(target, mesh)
        if mesh.vertex_groups:
            group_names = group_names or [group.name for group in mesh.vertex_groups]
            members["skin"] = write_skin(target, mesh, group_names)
        extras = self._write_extras(uvs_read_back, keys_read_back) if target.options.topology else None
        return target.named_item(mesh.name, members, extras)

    def _write_extras(
        self, uvs_read_back: Floats | None, keys_read_back: dict[int, Floats]
    ) -> dict[str, Any]:
        extras = write_whole_mesh_extras(self._target, self._mesh, uvs_read_back, keys_read_back)
        extras["source"] = self._source_number
        extras["materialSlots"] = [
            self._materials.any_index(material) if material else None for material in self._content.materials
        ]
        return extras

    def _normals_to_file(self, normals: Array) -> Array:
        # Only custom normals are read back. The others compress far better when they are rounded.
        if self._target.options.compress and self._mesh.custom_normals is None:
            normals = in_blocks(lambda block: np.rint(block * _NORMAL_STEPS) / _NORMAL_STEPS, normals)
        return to_file_axes(normals)

    def _bind_to_surfaces(self, surfaces: list[dict[str, Any]], key: str, writer: BindingWriter) -> None:
        """Adds the normals or the texture map, under `key`, to the JSON of each surface that has faces."""
        for surface, layout in zip(surfaces, self._layouts, strict=True):
            if not layout.has_faces:
                continue
            members = writer.write(layout, key, old_key=key, old_topology_key="topology")
            # The 2025-09 revision has the values of face corners inside the surface's `topology` object.
            if "topology" in members:
                surface["topology"][key] = members.pop("topology")
            surface.update(members)

    def _write_surface(
        self, layout: SurfaceLayout, material: int | None, cells: Ragged | None
    ) -> dict[str, Any]:
        target = self._target
        options = target.options
        surface: dict[str, Any] = {} if material is None else {"material": material}
        if options.topology or not layout.has_faces:
            edges = layout.select_edges(self._mesh.edges)
            if len(edges):
                surface["edges"] = target.store_indices(edges)
        if layout.has_faces:
            simplexes_key = "cells" if options.is_old_revision else "simplexes"
            surface[simplexes_key] = target.store_indices(layout.simplexes)
        topology = self._write_topology(layout, cells) if options.topology else {}
        if options.is_old_revision and topology:
            surface["topology"] = topology
        else:
            surface.update(topology)
        if extras := write_surface_extras(target, layout):
            surface["extras"] = {EXTRAS_KEY: extras}
        return surface

    def _write_topology(self, layout: SurfaceLayout, cells: Ragged | None) -> dict[str, Any]:
        """Returns a surface's `geometry`, which lists its faces and any cells, and its `seams`."""
        target = self._target
        topology: dict[str, Any] = {}
        if layout.has_faces:
            topology["geometry"] = [target.store_lists(layout.face_edges())]
            if cells is not None and len(cells.values):
                topology["geometry"].append(target.store_lists(cells))
        if attribute := seam_attribute(self._mesh):
            seams = np.flatnonzero(layout.select_edges(attribute.values))
            if len(seams):
                topology["seams"] = target.store_indices(seams)
        return topology

    def _volumes(self) -> list[Ragged | None]:
        """Returns each surface's closed shells if volumes are to be written, and otherwise None for each."""
        mesh = self._mesh
        options = self._target.options
        if not (options.volumes and options.topology and len(mesh.corner_vertices)):
            return [None] * len(self._layouts)
        volumes = [surface_volumes(layout) if layout.has_faces else None for layout in self._layouts]
        faces_in_volumes = sum(len(cells.values) for cells in volumes if cells is not None)
        if faces_in_volumes < closed_faces(mesh).sum():
            self._target.losses.add(G4mfLoss.G4MF_MIXED_VOLUMES, mesh.name)
        return volumes

    def _bind_channel(self, layout: SurfaceLayout, channel: Channel) -> dict[str, Any]:
        """Returns the JSON members that bind a material channel's colours and UVs to one surface."""
        mesh = self._mesh
        members: dict[str, Any] = {}
        if channel.color is not None:
            color_name = channel.color or mesh.active.render_color
            if color_name and color_name in mesh.colors:
                colors = self._color_writer(color_name)
                members |= colors.write(layout, "elementMap", old_key="perVertex", old_topology_key=None)
        texture = channel.texture
        if texture and (main_name := main_uv_map(mesh)):
            uv_name = texture.uv_map if texture.uv_map in mesh.uv_maps else main_name
            # The channel needs UVs of its own only if they differ from the surface's.
            if uv_name != main_name or texture.transform:
                members |= self._uv_writer(uv_name, texture.transform).write(
                    layout, "textureMap", old_key="textureMap", old_topology_key="topologyTextureMap"
                )
        return members

    def _color_writer(self, name: str) -> BindingWriter:
        if name not in self._color_writers:
            colors = self._mesh.attributes[name]
            self._color_writers[name] = BindingWriter(self._target, self._mesh, colors, _linear_colors)
        return self._color_writers[name]

    def _uv_writer(self, name: str, transform: UvTransform | None) -> BindingWriter:
        def to_file(uvs: Floats) -> Floats:
            return flip_v(transform.apply(uvs) if transform else uvs)

        key = (name, transform)
        if key not in self._uv_writers:
            uvs = self._mesh.attributes[name]
            self._uv_writers[key] = BindingWriter(self._target, self._mesh, uvs, to_file)
        return self._uv_writers[key]


def mesh_writers(
    target: Target, materials: MaterialWriter, contents: list[SceneMesh]
) -> Iterator[MeshWriter]:
    """Yields a writer for each mesh, in order. Each writer is created only when it is asked for."""
    if target.options.split_bent_faces:
        contents = [_split_bent_faces(content, target) for content in contents]
    all_turns = find_turns([content.mesh for content in contents])
    for number, (content, turns) in enumerate(zip(contents, all_turns, strict=True)):
        yield MeshWriter(target, materials, content, turns, number)


def _split_bent_faces(content: SceneMesh, target: Target) -> SceneMesh:
    """Returns the mesh with its non-planar faces split into triangles, and warns if there were any."""
    mesh = content.mesh
    if not len(mesh.corner_vertices):
        return content
    is_bent = non_planar_faces(mesh)
    if not is_bent.any():
        return content
    target.losses.add(G4mfLoss.G4MF_SPLIT_FACES, mesh.name, is_bent.sum())
    split = split_faces(mesh, content.triangles, is_bent)
    corner_normals = content.corner_normals[split.corner_sources]
    normals = replace(content.normals, domain=Domain.CORNER, values=corner_normals)
    return replace(content, mesh=split.mesh, triangles=split.triangles, normals=normals)


def _linear_colors(colors: Array) -> Array:
    """Returns float colours as they are, and converts byte colours from sRGB to linear floats."""
    return bytes_to_linear(colors) if colors.dtype == np.uint8 else colors

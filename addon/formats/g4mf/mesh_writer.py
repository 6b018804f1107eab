"""Writes a mesh in the format's own terms, with our extras beside them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...mesh import AttributeType, Domain, Mesh
from ...mesh.arrays import Array, Ragged
from ...mesh.color import bytes_to_linear
from ...mesh.geometry import bent_faces
from ...mesh.split import split_faces
from ..mesh_extras import EXTRAS_KEY
from ..scene import Channel, Material, SceneMesh, UvTransform
from ..space import flip_v, to_file_axes
from .binding_writer import CornerValues
from .deformation import write_blend, write_skin
from .material_writer import MaterialWriter
from .surface_layout import SurfaceLayout, lay_out_surfaces
from .target import Target
from .volumes import closed_faces, surface_volumes
from .whole_mesh import main_uv_map, seam_flags, write_surface_extras, write_whole


class MeshWriter:
    """One Blender mesh. It may become several G4MF meshes, which then share their accessors."""

    def __init__(self, target: Target, materials: MaterialWriter, content: SceneMesh, source: int) -> None:
        self._target = target
        self._materials = materials
        self._content = _with_flat_faces(content, target) if target.options.split_bent_faces else content
        self._source = source
        self._mesh = self._content.mesh
        self._layouts = lay_out_surfaces(self._mesh, self._content.triangles)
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
        uv_map = main_uv_map(mesh)
        uvs = self._uv_layer(uv_map) if uv_map else None
        normals = self._layer("normals", lambda: to_file_axes(self._content.corner_normals))
        volumes = self._volumes()
        members: dict[str, Any] = {
            "vertices": target.store(to_file_axes(mesh.positions)),
            "surfaces": [
                self._write_surface(layout, material, normals, uvs, cells)
                for layout, material, cells in zip(
                    self._layouts, self.surface_materials(overrides), volumes, strict=True
                )
            ],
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
            extras = write_whole(
                target, mesh, flip_v(uvs.as_read_back(self._layouts)) if uvs else None, keys_read_back
            )
            extras["source"] = self._source
            extras["materialSlots"] = [
                each and self._materials.any_index(each) for each in self._content.materials
            ]
        return target.named(mesh.name, members, extras)

    def _write_surface(
        self,
        layout: SurfaceLayout,
        material: int | None,
        normals: CornerValues,
        uvs: CornerValues | None,
        cells: Ragged | None,
    ) -> dict[str, Any]:
        target, mesh, is_old = self._target, self._mesh, self._target.options.is_old
        surface: dict[str, Any] = {} if material is None else {"material": material}
        topology: dict[str, Any] = {}
        if len(layout.edges) and (target.options.topology or layout.slot is None):
            surface["edges"] = target.store_indices(mesh.edges[layout.edges])
        if layout.slot is not None:
            surface["cells" if is_old else "simplexes"] = target.store_indices(
                mesh.corner_vertices[layout.triangles]
            )
            for key, layer in (("normals", normals), ("textureMap", uvs)):
                if layer:
                    surface |= layer.members(layout, key, key, "topology")
                    if "topology" in surface:
                        topology[key] = surface.pop("topology")
        if target.options.topology:
            topology |= self._write_topology(layout, cells)
        surface |= {"topology": topology} if is_old and topology else topology
        if extras := write_surface_extras(target, layout):
            surface["extras"] = {EXTRAS_KEY: extras}
        return surface

    def _write_topology(self, layout: SurfaceLayout, cells: Ragged | None) -> dict[str, Any]:
        target, mesh = self._target, self._mesh
        topology: dict[str, Any] = {}
        if layout.slot is not None:
            own_numbers = np.empty(len(mesh.edges), np.int32)
            own_numbers[layout.edges] = np.arange(len(layout.edges))
            faces = Ragged(layout.offsets, own_numbers[mesh.corner_edges[layout.corners]])
            topology["geometry"] = [
                target.store_lists(each) for each in (faces, cells) if each and len(each.values)
            ]
        if (flags := seam_flags(mesh)) and len(seams := np.flatnonzero(flags.values[layout.edges])):
            topology["seams"] = target.store_indices(seams)
        return topology

    def _volumes(self) -> list[Ragged | None]:
        options = self._target.options
        if not (options.volumes and options.topology and len(self._mesh.corner_vertices)):
            return [None] * len(self._layouts)
        volumes = [None if each.slot is None else surface_volumes(self._mesh, each) for each in self._layouts]
        if sum(len(each.values) for each in volumes if each) < closed_faces(self._mesh).sum():
            self._target.losses.add(
                "Closed shells with several materials cannot be volumes, in", self._mesh.name
            )
        return volumes

    def _layer(self, key: object, values: Callable[[], Array]) -> CornerValues:
        if key not in self._layers:
            # The format has no use for NaN; our extras keep the true values.
            self._layers[key] = CornerValues(
                self._target, self._mesh, np.nan_to_num(values(), posinf=0, neginf=0)
            )
        return self._layers[key]

    def _uv_layer(self, name: str, transform: UvTransform | None = None) -> CornerValues:
        uvs = self._mesh.attributes[name].values
        return self._layer((name, transform), lambda: flip_v(transform.apply(uvs) if transform else uvs))

    def _bind(self, layout: SurfaceLayout, channel: Channel) -> dict[str, Any]:
        """The members that tie a material's channel to one surface."""
        mesh = self._mesh
        members: dict[str, Any] = {}
        name = None if channel.color is None else channel.color or mesh.active.render_color
        if name and name in mesh.colors:
            colors = self._layer(("color", name), lambda: _corner_colors(mesh, name))
            members |= colors.members(layout, "elementMap", "perVertex", None)
        main = main_uv_map(mesh)
        if (texture := channel.texture) and main:
            uv_map = texture.uv_map if texture.uv_map in mesh.uv_maps else main
            if uv_map != main or texture.transform:
                uvs = self._uv_layer(uv_map, texture.transform)
                members |= uvs.members(layout, "textureMap", "textureMap", "topologyTextureMap")
        return members


def _with_flat_faces(content: SceneMesh, target: Target) -> SceneMesh:
    mesh = content.mesh
    if not len(mesh.corner_vertices) or not (bent := bent_faces(mesh)).any():
        return content
    target.losses.add("Bent faces were split into triangles", f"{mesh.name} ({bent.sum()})")
    split = split_faces(mesh, content.triangles, bent)
    return replace(
        content,
        mesh=split.mesh,
        triangles=split.triangles,
        corner_normals=content.corner_normals[split.corner_sources],
    )


def _corner_colors(mesh: Mesh, name: str) -> Array:
    attribute = mesh.attributes[name]
    colors = (
        bytes_to_linear(attribute.values) if attribute.type is AttributeType.BYTE_COLOR else attribute.values
    )
    return colors[mesh.corner_vertices] if attribute.domain is Domain.VERTEX else colors

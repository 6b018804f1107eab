"""Finds what the nodes behind an input depend on, which decides how many objects can share one bake."""

from dataclasses import dataclass, field
from enum import IntEnum

import bpy

from ..nodes import enabled_inputs
from .graph import GROUP_TYPES, Graph, Port


class Scope(IntEnum):
    """The most that a value depends on. Each scope includes those before it."""

    NOTHING = 0
    UVS = 1
    MESH = 2
    # A bump of one height is steeper on a smaller copy of a mesh.
    SCALE = 3
    # This is the object's place in the world, or its name, colour or properties.
    OBJECT = 4


# A key is a node's type, alone or with one of its outputs.
_SCOPES: dict[str | tuple[str, str], Scope] = {
    **dict.fromkeys(("RGB", "VALUE", "LIGHT_PATH", "HAIR_INFO", "POINT_INFO", "VOLUME_INFO"), Scope.NOTHING),
    **dict.fromkeys(("VERTEX_COLOR", "TEX_COORD", "FRESNEL", "LAYER_WEIGHT"), Scope.MESH),
    **{("NEW_GEOMETRY", name): Scope.MESH for name in ("Parametric", "Pointiness", "Random Per Island")},
    ("NEW_GEOMETRY", "Backfacing"): Scope.NOTHING,
    **dict.fromkeys(("BUMP", "BEVEL", "WIREFRAME", "AMBIENT_OCCLUSION"), Scope.SCALE),
    **dict.fromkeys(("DISPLACEMENT", "VECTOR_DISPLACEMENT"), Scope.SCALE),
    **dict.fromkeys(("VECT_TRANSFORM", "TEX_ENVIRONMENT", "TEX_SKY", "MATERIAL_RAYCAST"), Scope.OBJECT),
}
_VIEW_NODES = ("FRESNEL", "LAYER_WEIGHT", "LIGHT_PATH", "CAMERA")
_VIEW_OUTPUTS = {"TEX_COORD": ("Camera", "Window", "Reflection"), "NEW_GEOMETRY": ("Incoming", "Backfacing")}
# These give a direction in the world. A baked normal is relative to the surface again, but no other input is.
_NORMAL_NODES = ("NORMAL_MAP", "BUMP", "BEVEL")


@dataclass
class Dependencies:
    """What some nodes read. Effects are listed by the names that the user knows."""

    scope: Scope = Scope.NOTHING
    # An empty name stands for the UV map that is active for rendering.
    uv_maps: set[str] = field(default_factory=set)
    reads_generated: bool = False
    # This is the longest side of any image that they read.
    image_size: int = 0
    view_effects: set[str] = field(default_factory=set)
    # A bake has only its own object, so these see nothing around it.
    surroundings: set[str] = field(default_factory=set)
    # These read what an instancer gives to each of its instances.
    reads_instancer: bool = False
    # With any of these, Cycles gives no useful value.
    obstacles: set[str] = field(default_factory=set)

    def add(self, graph: Graph, port: Port, is_normal: bool = False) -> None:
        """Adds all that an input depends on."""
        waiting, seen = [port], set()
        while waiting:
            output = graph.source(waiting.pop())
            if output is None or output in seen:
                continue
            seen.add(output)
            self.scope = max(self.scope, self._scope_of(graph, output, is_normal))
            self._note_effects(output)
            waiting += [Port(socket, output.groups) for socket in enabled_inputs(output.node)]
        if len(self.uv_maps) > 1:
            self.scope = max(self.scope, Scope.MESH)

    def _scope_of(self, graph: Graph, output: Port, is_normal: bool) -> Scope:
        """Returns the scope of an output's own node, and notes the UV map if it reads one."""
        node, name = output.node, output.socket.name
        inputs = enabled_inputs(node)
        has_own_coordinates = node.type.startswith("TEX_") and any(
            socket.name == "Vector" and not graph.source(Port(socket, output.groups)) for socket in inputs
        )
        self.reads_generated |= name == "Generated" or (has_own_coordinates and node.type != "TEX_IMAGE")
        match node:
            case _ if node.type in _NORMAL_NODES and not is_normal:
                return Scope.OBJECT
            case bpy.types.ShaderNodeTexImage(projection="BOX"):
                self.uv_maps.add("")
                return Scope.MESH
            case bpy.types.ShaderNodeTexImage() if has_own_coordinates:
                return self._read_uvs("")
            case bpy.types.ShaderNodeTexCoord() if name == "UV":
                return self._read_uvs("")
            case bpy.types.ShaderNodeTexCoord() if name == "Object" and node.object:
                return Scope.OBJECT
            case bpy.types.ShaderNodeUVMap() | bpy.types.ShaderNodeNormalMap(space="TANGENT"):
                return self._read_uvs(node.uv_map)
            case bpy.types.ShaderNodeNormalMap():
                return Scope.OBJECT
            case bpy.types.ShaderNodeAttribute():
                return Scope.MESH if node.attribute_type == "GEOMETRY" else Scope.OBJECT
        for key in ((node.type, name), node.type):
            if key in _SCOPES:
                return _SCOPES[key]
        if not inputs:
            return Scope.OBJECT
        return Scope.MESH if has_own_coordinates else Scope.NOTHING

    def _read_uvs(self, name: str) -> Scope:
        self.uv_maps.add(name)
        return Scope.UVS

    def _note_effects(self, output: Port) -> None:
        node, name = output.node, output.socket.name
        if node.type in _VIEW_NODES:
            self.view_effects.add(node.bl_label)
        elif name in _VIEW_OUTPUTS.get(node.type, ()):
            self.view_effects.add(f"{node.bl_label}: {name}")
        match node:
            case bpy.types.ShaderNodeTexImage() | bpy.types.ShaderNodeTexEnvironment() if node.image:
                self.image_size = max(self.image_size, *node.image.size[:])
                if not node.image.size[0]:
                    self.obstacles.add(f"the missing image {node.image.name}")
            case bpy.types.ShaderNodeTexImage() | bpy.types.ShaderNodeTexEnvironment():
                self.obstacles.add("a texture with no image")
            case bpy.types.ShaderNodeAmbientOcclusion(only_local=False):
                self.surroundings.add("Ambient Occlusion from other objects")
            case bpy.types.ShaderNodeAttribute(attribute_type="VIEW_LAYER"):
                self.surroundings.add(f"the view layer's attribute {node.attribute_name}")
            case bpy.types.ShaderNodeAttribute(attribute_type="INSTANCER"):
                self.reads_instancer = True
            case _ if node.type == "MATERIAL_RAYCAST":
                self.surroundings.add("Raycast to other objects")
            case _ if node.type == "PARTICLE_INFO" or (node.type, name) == ("OBJECT_INFO", "Random"):
                self.reads_instancer = True
            case _ if getattr(node, "from_instancer", False):
                self.reads_instancer = True
            case _ if node.type in ("SHADERTORGB", "SCRIPT"):
                self.obstacles.add(node.bl_label)
            case _ if isinstance(node, GROUP_TYPES) or node.bl_idname == "NodeUndefined":
                self.obstacles.add(f"the missing node {node.name}")

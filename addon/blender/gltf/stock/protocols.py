"""Types for the members that Polykeep uses of the stock add-on's objects. The add-on has no type stubs.

The add-on uses the same classes for glTF objects at every stage, but their references differ. While the
exporter gathers, they refer to each other directly, as the `Gathered...` types do. In a parsed file, and
once the exporter has assembled its document, they refer to each other by index, as the `Gltf...` types do.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import bpy
from mathutils import Matrix, Quaternion, Vector

from ....mesh.arrays import Array

# The options and the working state of one export or import, by name.
Settings = dict[str, Any]
# The importer's key for a VNode: the index of its glTF node, or a string for a node that the importer adds.
VNodeKey = int | str


class Log(Protocol):
    """The log of one export or import. With `popup`, a message is also reported to the user."""

    def info(self, message: str, popup: bool) -> None: ...
    def warning(self, message: str, popup: bool) -> None: ...
    def messages(self) -> list[tuple[str, str]]: ...
    def flush(self) -> None: ...


class GltfProperty(Protocol):
    """Any glTF object."""

    extensions: dict[str, Any] | None
    extras: Any


class VariantEntry(Protocol):
    """The material that some variants put in one slot of a Blender mesh."""

    material_slot_index: int
    material: bpy.types.Material | None


class VariantDefault(Protocol):
    """The material that one slot of a Blender mesh has when no variant is shown."""

    material_slot_index: int
    default_material: bpy.types.Material | None


# glTF objects that refer to each other directly.


class BinaryData(Protocol):
    """The bytes that will become a buffer view."""

    data: bytes | memoryview
    bufferViewTarget: int | None


class GatheredAccessor(GltfProperty, Protocol):
    buffer_view: BinaryData
    component_type: int
    count: int
    sparse: object | None


class GatheredMaterial(GltfProperty, Protocol):
    name: str


class GatheredPrimitive(GltfProperty, Protocol):
    attributes: dict[str, GatheredAccessor]
    indices: GatheredAccessor | None
    material: GatheredMaterial | None
    mode: int | None
    targets: list[dict[str, GatheredAccessor]] | None


class GatheredMesh(GltfProperty, Protocol):
    name: str
    primitives: list[GatheredPrimitive]
    weights: list[float] | None


class GatheredNode(GltfProperty, Protocol):
    name: str
    children: "list[GatheredNode] | None"
    mesh: GatheredMesh | None
    camera: GltfProperty | None
    skin: GltfProperty | None
    weights: list[float] | None
    translation: list[float] | None
    rotation: list[float] | None
    scale: list[float] | None


class GatheredScene(GltfProperty, Protocol):
    nodes: list[GatheredNode]
    # We add the rest. The exporter writes whatever it finds on a scene's attributes, and replaces each
    # item in the list by its index.
    polykeep_materials: list[Any]
    polykeep_meshes: list[Any]
    polykeep_nodes: list[Any]
    polykeep_views: list[Any]


class ChannelTarget(Protocol):
    """What an animation channel drives."""

    node: GatheredNode | int | None
    path: str


class Channel(Protocol):
    target: ChannelTarget


class Animation(Protocol):
    """An animation of a parsed file."""

    name: str | None
    channels: list[Channel]


class GatheredChannel(Channel, Protocol):
    # This is an index into the samplers of its animation.
    sampler: int


class GatheredAnimation(Protocol):
    name: str | None
    channels: list[GatheredChannel]
    samplers: list[Any]


# glTF objects that refer to each other by index.


class GltfBuffer(Protocol):
    byte_length: int
    uri: str | None


class GltfBufferView(GltfProperty, Protocol):
    buffer: int
    byte_offset: int


class GltfMaterial(GltfProperty, Protocol):
    name: str | None
    pbr_metallic_roughness: GltfProperty | None
    # The importer adds the names of the Blender materials that it has made, by their colour attribute.
    blender_material: dict[str | None, str]


class GltfPrimitive(GltfProperty, Protocol):
    attributes: dict[str, int]
    mode: int | None


class GltfMesh(GltfProperty, Protocol):
    name: str | None
    primitives: list[GltfPrimitive]
    # The importer adds the name of the shape key for each morph target.
    shapekey_names: list[str | None]


class GltfNode(GltfProperty, Protocol):
    name: str | None
    children: list[int] | None
    mesh: int | None
    skin: int | None
    scale: list[float] | None
    # The importer adds the channels that drive the node, by animation.
    animations: dict[int, list[int]]


class GltfScene(GltfProperty, Protocol):
    # These are indices, until `StockImport.forget_object` puts the children of a root in its place.
    nodes: Sequence[Any] | None


class GltfSkin(Protocol):
    joints: list[int]
    inverse_bind_matrices: int | None


class AssembledDocument(GltfProperty, Protocol):
    """The root of the file that the exporter is about to write."""

    asset: GltfProperty
    accessors: list[GltfProperty]
    buffers: list[GltfBuffer]
    buffer_views: list[GltfBufferView]
    materials: list[GltfProperty]
    nodes: list[GltfNode]
    scenes: list[GltfScene]
    extensions_required: list[str]
    extensions_used: list[str]


class ParsedDocument(GltfProperty, Protocol):
    """The root of the file that the importer has read. An array that the file lacks is None."""

    asset: GltfProperty
    accessors: list[GltfProperty] | None
    animations: list[Animation] | None
    buffers: list[GltfBuffer] | None
    buffer_views: list[GltfBufferView] | None
    images: list[Any] | None
    materials: list[GltfMaterial] | None
    meshes: list[GltfMesh] | None
    nodes: list[GltfNode] | None
    scene: int | None
    scenes: list[GltfScene] | None
    skins: list[GltfSkin] | None
    extensions_used: list[str] | None


# The exporter's and the importer's own objects.


class VExportNode(Protocol):
    """A node of the exporter's tree: an object, a bone, a collection or a mesh from Geometry Nodes."""

    uuid: str
    parent_uuid: str | None
    children: list[str]
    children_type: dict[str, int]
    blender_type: int
    blender_object: bpy.types.ID | None
    matrix_world: Matrix
    keep_tag: bool
    arma_exported: bool
    # The uuid of the armature that deforms it, and the skin that was gathered for that armature.
    armature: str | None
    skin: GltfProperty | None
    # The uuids of an armature's bones, by name.
    bones: dict[str, str]
    # The glTF node, once it is gathered.
    node: GatheredNode | None


class VExportTree(Protocol):
    """The exporter's tree of one scene."""

    nodes: dict[str, VExportNode]
    roots: list[str]
    export_settings: Settings
    axis_basis_change: Matrix

    def node_filter_inheritable_is_kept(self, uuid: str) -> bool: ...
    def node_filter_not_inheritable_is_kept(self, uuid: str) -> bool: ...


class MeshChoice(Protocol):
    """The argument through which a hook tells the exporter whether to gather a node's mesh."""

    export_mesh: bool


class VNode(Protocol):
    """A node of the importer's tree, which becomes an object or a bone."""

    DummyRoot: int  # The `type` of a node that becomes neither.
    type: int
    name: str | None
    parent: VNodeKey | None
    children: list[VNodeKey]
    is_arma: bool
    mesh_node_idx: int | None
    blender_object: bpy.types.Object | None
    # Only a bone has the rest. `bone_arma` is the key of its armature.
    bone_arma: VNodeKey
    bone_length: float
    blender_bone_name: str
    bind_arma_mat: Matrix

    def trs(self) -> tuple[Vector, Quaternion, Vector]: ...


class Importer(Protocol):
    """The importer of one file, which the add-on calls `gltf`."""

    filename: str
    import_settings: Settings
    log: Log
    data: ParsedDocument
    glb_buffer: memoryview | None
    vnodes: dict[VNodeKey, VNode]
    # These convert from the file's axes and units to Blender's. The batch functions work in place.
    loc_gltf_to_blender: Callable[[Sequence[float]], Vector]
    quaternion_gltf_to_blender: Callable[[Sequence[float]], Quaternion]
    scale_gltf_to_blender: Callable[[Sequence[float]], Vector]
    matrix_gltf_to_blender: Callable[[Sequence[float]], Matrix]
    locs_batch_gltf_to_blender: Callable[[Array], None]
    normals_batch_gltf_to_blender: Callable[[Array], None]
    camera_correction: Quaternion | None

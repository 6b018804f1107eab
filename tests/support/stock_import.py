"""Compares what Polykeep's import draws with what the stock importer's draws, whatever the faces are."""

import bpy
import harness
import numpy as np
from mathutils.bvhtree import BVHTree
from mathutils.kdtree import KDTree

# A sample lies off the centre of its triangle, so that it is on no diagonal of another cut.
_SAMPLE = np.array([0.47, 0.32, 0.21])
_SAMPLE_COUNT = 200
_OBJECT_COUNT = 40
_TOLERANCES = {"normal": 0.03, "uv": 1e-3, "color": 0.02, "material": 0}


def _array(items, member, width, dtype=np.float32):
    values = np.empty(len(items) * width, dtype)
    items.foreach_get(member, values)
    return values.reshape(-1, width)


def _world_vertices(obj):
    matrix = np.array(obj.matrix_world)
    return _array(obj.data.vertices, "co", 3) @ matrix[:3, :3].T + matrix[:3, 3]


def _reach(points):
    """Points this close are in one place. Blender's floats are least precise far from the origin."""
    return 1e-4 * np.ptp(points, axis=0).max() + 1e-6 * np.abs(points).max()


def _are_among(points, others):
    tree = KDTree(len(others))
    for index, point in enumerate(others.tolist()):
        tree.insert(point, index)
    tree.balance()
    samples = np.random.default_rng(0).permutation(points)[:_SAMPLE_COUNT]
    return not len(points) or max(tree.find(point)[2] for point in samples) <= _reach(points)


class Surface:
    """An object's triangles at rest, in world space. Each layer has a value at each of their corners."""

    def __init__(self, obj):
        mesh, matrix = obj.data, np.array(obj.matrix_world)
        corners = _array(mesh.loop_triangles, "loops", 3, np.int32)
        vertices = _array(mesh.loop_triangles, "vertices", 3, np.int32)
        self.vertices = _world_vertices(obj)
        self.points = self.vertices[vertices]
        normals = _array(mesh.corner_normals, "vector", 3) @ np.linalg.pinv(matrix[:3, :3])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
        self.layers = {("normal", ""): normals[corners]}
        for layer in mesh.uv_layers:
            self.layers["uv", layer.name] = _array(layer.uv, "vector", 2)[corners]
        for layer in mesh.color_attributes:
            elements = corners if layer.domain == "CORNER" else vertices
            self.layers["color", layer.name] = _array(layer.data, "color", 4)[elements]
        slots = _array(mesh.loop_triangles, "material_index", 1, np.int32)
        self.layers["material", ""] = slots[:, None].repeat(3, axis=1)

    def differences(self, other, kinds):
        """Returns the kinds of value that `other` does not have at some sample of this surface."""
        if not len(self.points):
            return set()
        reach = _reach(self.vertices)
        sides = self.points - np.roll(self.points, 1, axis=1)
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        visible = np.flatnonzero(areas > 20 * reach * np.linalg.norm(sides, axis=2).max(axis=1))
        rows = np.arange(3 * len(other.points)).reshape(-1, 3)
        tree = BVHTree.FromPolygons(other.points.reshape(-1, 3).tolist(), rows.tolist())
        found = set()
        for triangle in np.random.default_rng(0).permutation(visible)[:_SAMPLE_COUNT]:
            point = _SAMPLE @ self.points[triangle]
            # The tree is imprecise for thin triangles, so it only picks the candidates.
            hits = [hit[2] for hit in tree.find_nearest_range(point, 30 * reach)]
            options = [self._differences_at(triangle, other, hit, kinds, reach) for hit in hits]
            found |= min(options, key=len, default={"surface"})
        return found

    def _differences_at(self, triangle, other, hit, kinds, reach):
        a, b, c = other.points[hit]
        offset = _SAMPLE @ self.points[triangle] - a
        shares = np.linalg.lstsq(np.array([b - a, c - a]).T, offset, rcond=None)[0]
        weights = np.append(1 - shares.sum(), shares)
        inside = weights.clip(0) / weights.clip(0).sum()
        if np.linalg.norm(inside @ other.points[hit] - a - offset) > reach:
            return {"surface", *kinds}
        found = set()
        for key, values in self.layers.items():
            if key[0] in kinds and key in other.layers:
                gap = np.abs(_SAMPLE @ values[triangle] - weights @ other.layers[key][hit]).max()
                if gap > _TOLERANCES[key[0]] + 1e-6:
                    found.add(key[0])
        return found


def _material_name(name):
    """The stock importer makes a default material for each mesh, where Polykeep makes one for all."""
    return "DefaultMaterial" if name.startswith("DefaultMaterial") else name


def _facts(obj):
    facts = {"type": obj.type, "parent": obj.parent and obj.parent.name, "data": obj.data and obj.data.name}
    if obj.type == "MESH":
        mesh, keys = obj.data, obj.data.shape_keys
        facts |= {
            "materials": [_material_name(slot.name) for slot in obj.material_slots],
            "variants": sorted(
                (entry.material_slot_index, entry.material and entry.material.name)
                for entry in getattr(mesh, "gltf2_variant_mesh_data", ())
            ),
            "uv maps": mesh.uv_layers.keys(),
            "colors": [name for name in mesh.color_attributes.keys() if name[0] != "_"],  # noqa: SIM118
            "groups": obj.vertex_groups.keys(),
            "shape keys": keys and (keys.name, [(key.name, key.value) for key in keys.key_blocks[1:]]),
            "properties": sorted(key for key in mesh.keys() if not key.startswith("gltf2")),  # noqa: SIM118
        }
    return facts


def _open(operator, path, options):
    """Returns the facts of each object, its surface, and its posed vertices at two frames."""
    harness.clear_scene()
    assert operator(filepath=str(path), **options) == {"FINISHED"}
    scene = bpy.context.scene
    scene.frame_set(0)
    facts = {obj.name: _facts(obj) for obj in bpy.data.objects}
    meshes = sorted((obj for obj in scene.objects if obj.type == "MESH"), key=lambda obj: obj.name)[
        :_OBJECT_COUNT
    ]
    surfaces = {obj.name: Surface(obj) for obj in meshes}
    poses = {}
    for frame in (0, 11):
        scene.frame_set(frame)
        depsgraph = bpy.context.evaluated_depsgraph_get()
        poses |= {(obj.name, frame): _world_vertices(obj.evaluated_get(depsgraph)) for obj in meshes}
    return facts, surfaces, poses


def differences_from_stock(path, **options):
    """Imports a file both ways, and returns a line for each difference. Polykeep's import stays open."""
    stock_facts, stock_surfaces, stock_poses = _open(bpy.ops.import_scene.gltf, path, options)
    facts, surfaces, poses = _open(
        bpy.ops.import_scene.gltf_bmesh, path, options | {"rebuild_polygons": True}
    )
    if facts.keys() != stock_facts.keys():
        return [f"the objects are {sorted(facts)}, not {sorted(stock_facts)}"]
    lines = [
        f"{name}: {fact} is {facts[name].get(fact)}, not {value}"
        for name, expected in stock_facts.items()
        for fact, value in expected.items()
        if facts[name].get(fact) != value
    ]
    for name, stock in stock_surfaces.items():
        found = stock.differences(surfaces[name], set(_TOLERANCES)) | surfaces[name].differences(stock, set())
        lines += [f"{name}: another {kind}" for kind in sorted(found)]
    for (name, frame), stock in stock_poses.items():
        if not (_are_among(stock, poses[name, frame]) and _are_among(poses[name, frame], stock)):
            lines.append(f"{name}: another pose at frame {frame}")
    return lines

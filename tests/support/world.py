"""What is drawn where: by Blender's depsgraph, and by a plain glTF viewer that knows no extras."""

import bpy
import numpy as np
from mathutils import Matrix, Quaternion


def drawn():
    """For each mesh in the viewport, instances included, its vertices in the world."""
    shapes = []
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        # The depsgraph also lists what a collection's eye hides.
        is_visible = instance.show_self and (instance.parent or instance.object).original.visible_get()
        if is_visible and instance.object.type == "MESH" and instance.object.data.vertices:
            points, world = (
                np.empty((len(instance.object.data.vertices), 3), np.float32),
                np.array(instance.matrix_world),
            )
            instance.object.data.vertices.foreach_get("co", points.ravel())
            shapes.append(points @ world[:3, :3].T + world[:3, 3])
    return shapes


def assert_same_points(found, expected, tolerance=2e-4):
    """As sets, since glTF splits vertices."""
    found, expected = (np.concatenate([np.empty((0, 3)), *arrays]) for arrays in (found, expected))
    assert bool(len(found)) == bool(len(expected))
    for one, other in ((found, expected), (expected, found)) if len(found) else ():
        gaps = [np.linalg.norm(other - point, axis=1).min() for point in one]
        assert max(gaps) <= tolerance * max(1, np.abs(expected).max())


def assert_drawn(expected):
    found = drawn()
    assert sorted(map(len, found)) == sorted(map(len, expected))
    assert_same_points(found, expected)


def _matrix(translation=(0, 0, 0), rotation=(0, 0, 0, 1), scale=(1, 1, 1), **_):
    return np.array(Matrix.LocRotScale(translation, Quaternion((rotation[3], *rotation[:3])), scale))


def viewed(file):
    """As `drawn`, from core glTF and GPU instances alone, at the default morph weights."""
    document, worlds = file.json, {}
    pending = [(index, np.eye(4)) for index in document["scenes"][document["scene"]].get("nodes", ())]
    for index, above in pending:
        worlds[index] = above @ _matrix(**document["nodes"][index])
        pending += [(child, worlds[index]) for child in document["nodes"][index].get("children", ())]
    shapes = []
    for index, world in worlds.items():
        node = document["nodes"][index]
        mesh = document["meshes"][node["mesh"]] if "mesh" in node else {"primitives": ()}
        for primitive in mesh["primitives"]:
            points = file.accessor(primitive["attributes"]["POSITION"]).astype(float)
            for weight, target in zip(mesh.get("weights", ()), primitive.get("targets", ()), strict=True):
                points += weight * file.accessor(target["POSITION"])
            points = np.pad(points, ((0, 0), (0, 1)), constant_values=1)
            for matrices in _placements(file, node, primitive, world, worlds):
                shapes.append((matrices @ points[..., None])[:, [0, 2, 1], 0] * (1, -1, 1))
    return shapes


def _placements(file, node, primitive, world, worlds):
    if instancing := node.get("extensions", {}).get("EXT_mesh_gpu_instancing"):
        columns = [
            file.accessor(instancing["attributes"][key]) for key in ("TRANSLATION", "ROTATION", "SCALE")
        ]
        return [world @ _matrix(*row) for row in zip(*columns, strict=True)]
    if "skin" not in node:
        return [world]
    skin, attributes = file.json["skins"][node["skin"]], primitive["attributes"]
    inverses = file.accessor(skin["inverseBindMatrices"]).reshape(-1, 4, 4).transpose(0, 2, 1)
    joints = np.array([worlds[joint] for joint in skin["joints"]]) @ inverses
    weights = file.accessor(attributes["WEIGHTS_0"])[..., None, None]
    return [(joints[file.accessor(attributes["JOINTS_0"])] * weights).sum(axis=1)]

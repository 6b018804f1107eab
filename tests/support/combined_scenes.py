"""Small random scenes that combine stacks, helpers, instances, shape keys, animation and units."""

from random import Random

import bpy

from .results import instancer, scatter
from .scenes import add_armature, add_cube, add_shape_key, new_collection, skin
from .stacks import add, modify, node, with_nodes

LAST_FRAME = 6
UNITS = (1, 1, 0.01, 0.3048)


def _is_below(obj, collection):
    return obj is not None and (obj.name in collection.objects or _is_below(obj.parent, collection))


class CombinedScene:
    """Builds the scene of a seed. An object refers only to earlier ones, so nothing depends on itself."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.objects = []
        self.collections = []
        scene = bpy.context.scene
        scene.unit_settings.scale_length = self.random.choice(UNITS)
        scene.frame_start, scene.frame_end = 1, LAST_FRAME
        if self.chance(0.6):
            self.add_asset()
        for _ in range(self.random.randint(2, 4)):
            self.add_object()
        self.hide_some()
        scene.frame_set(self.random.choice([1, 1, 4]))

    def chance(self, share):
        return self.random.random() < share

    def vector(self, low, high):
        return [self.random.uniform(low, high) for _ in range(3)]

    def name(self, kind):
        return f"{kind}{len(bpy.data.objects)}"

    def add_asset(self):
        """Adds a collection to instance or scatter, which may be outside the scene."""
        parent = self.random.choice([None, bpy.context.scene.collection])
        asset = new_collection(self.name("Asset"), parent)
        for _ in range(self.random.randint(1, 2)):
            self.add_object()
        for obj in self.objects:
            if self.chance(0.8) or obj == self.objects[-1]:
                bpy.context.scene.collection.objects.unlink(obj)
                asset.objects.link(obj)
        if self.chance(0.3):
            asset.instance_offset = self.vector(-1, 1)
        self.collections.append(asset)

    def add_object(self):
        builders = [self.mesh] * 4 + [self.curve, self.skinned_mesh, self.vertex_instancer]
        if self.collections:
            builders += [self.collection_instance] * 2
        obj = self.random.choice(builders)()
        if not obj.parent and self.objects and self.chance(0.3):
            parent = self.random.choice(self.objects)
            # Blender's glTF add-on cannot export an instance below a member of its own collection.
            if not (obj.instance_collection and _is_below(parent, obj.instance_collection)):
                obj.parent = parent
        self.place(obj)
        self.objects += [child for child in obj.children if child not in self.objects]

    def place(self, obj):
        obj.location, obj.rotation_euler = self.vector(-1, 1), self.vector(-3, 3)
        obj.scale = self.random.choice([(1, 1, 1), (1, 1, 1), (-1, 1, 1), self.vector(0.5, 2)])
        if self.chance(0.2):
            for frame in (1, LAST_FRAME):
                obj.location = self.vector(-1, 1)
                obj.keyframe_insert("location", frame=frame)
        self.objects.append(obj)
        bpy.context.view_layer.update()  # An Array reads the scale of its curve even if that is out of date.
        return obj

    def helper(self, kind, build):
        """Returns an earlier object of this type, or a new one."""
        earlier = [obj for obj in self.objects if obj.type == kind and not self.is_instanced_child(obj)]
        return self.random.choice(earlier) if earlier and self.chance(0.6) else self.place(build())

    def is_instanced_child(self, obj):
        return obj.parent and obj.parent.instance_type == "VERTS"

    def empty(self):
        return self.helper("EMPTY", lambda: add(self.name("Empty")))

    def solid(self):
        return self.helper("MESH", self.box)

    def path(self):
        return self.helper("CURVE", self.plain_curve)

    def box(self):
        obj = add_cube(self.name("Box"))
        for vertex in obj.data.vertices:
            vertex.co = [a * b for a, b in zip(vertex.co, self.vector(0.4, 0.7), strict=True)]
        return obj

    def plain_curve(self):
        name = self.name("Curve")
        curve = bpy.data.curves.new(name, "CURVE")
        curve.dimensions, curve.use_path, curve.bevel_resolution = "3D", False, 0
        points = curve.splines.new("POLY").points
        points.add(2)
        for index, point in enumerate(points):
            point.co = (index, *self.vector(-0.5, 0.5)[:2], 1)
        return add(name, curve)

    def lattice(self):
        name = self.name("Lattice")
        lattice = bpy.data.lattices.new(name)
        lattice.points[0].co_deform = self.vector(-1, 0)
        return add(name, lattice)

    def rig(self):
        rig = add_armature(2, self.name("Rig"))
        rig.data.bones[1].use_deform = self.chance(0.6)
        for bone in rig.pose.bones:
            is_animated = self.chance(0.4)
            for frame in (1, LAST_FRAME):
                bone.location = self.vector(-0.5, 0.5)
                if is_animated:
                    bone.keyframe_insert("location", frame=frame)
        return rig

    def mesh(self):
        shared = [obj.data for obj in self.objects if obj.type == "MESH" and not obj.vertex_groups]
        if shared and self.chance(0.15):
            obj = add(self.name("Twin"), self.random.choice(shared))
        else:
            obj = self.box()
            self.add_keys(obj)
        for _ in range(self.random.randint(0, 2)):
            self.add_modifier(obj)
        return obj

    def skinned_mesh(self):
        obj = self.box()
        self.add_keys(obj)
        if self.chance(0.3):
            modify(obj, "MIRROR")
        skin(obj, self.helper("ARMATURE", self.rig))
        if self.chance(0.3):
            self.add_modifier(obj)
        return obj

    def curve(self):
        obj = self.plain_curve()
        if self.chance(0.5):
            obj.data.bevel_mode, obj.data.bevel_object = "OBJECT", self.place(self.plain_curve())
        else:
            obj.data.bevel_depth = 0.1
        if self.chance(0.3):
            modify(obj, "ARRAY")
        elif self.chance(0.3):
            scatter(obj, self.solid())
        return obj

    def vertex_instancer(self):
        obj = self.box()
        obj.instance_type = self.random.choice(["VERTS", "FACES"])
        self.box().parent = obj
        return obj

    def collection_instance(self):
        return instancer(self.name("Instance"), self.random.choice(self.collections))

    def add_keys(self, obj):
        if not self.chance(0.3):
            return
        key = add_shape_key(obj, "Key", self.vector(-0.3, 0.3), value=self.random.choice([0, 0.5]))
        if self.chance(0.4):
            for frame, key.value in ((1, 0.25), (LAST_FRAME, 1)):
                key.keyframe_insert("value", frame=frame)
        if self.chance(0.15):
            obj.active_shape_key_index, obj.show_only_shape_key = 1, True

    def add_modifier(self, obj):
        choice = self.random.choice
        stacks = [
            lambda: modify(obj, choice(["SUBSURF", "SOLIDIFY", "BEVEL", "ARRAY", "DISPLACE", "WAVE"])),
            lambda: modify(obj, "MIRROR", mirror_object=self.empty()),
            lambda: modify(obj, "ARRAY", use_object_offset=True, offset_object=self.empty()),
            lambda: modify(obj, "ARRAY", fit_type="FIT_CURVE", curve=self.path()),
            lambda: modify(obj, "CURVE", object=self.path()),
            lambda: modify(obj, "LATTICE", object=self.helper("LATTICE", self.lattice)),
            lambda: modify(obj, "BOOLEAN", object=self.place(self.box())),
            lambda: modify(obj, "SHRINKWRAP", target=self.place(self.box()), offset=0.1),
            lambda: self.add_hook(obj),
            lambda: scatter(obj, choice([self.solid, self.empty])()),
            lambda: self.add_reader(obj),
        ]
        if self.collections:
            stacks.append(lambda: scatter(obj, choice(self.collections)))
        modifier = choice(stacks)()
        if self.chance(0.1):
            modifier.show_viewport = False

    def add_hook(self, obj):
        if self.chance(0.5):
            hook = modify(obj, "HOOK", object=self.helper("ARMATURE", self.rig), subtarget="Bone1")
        else:
            hook = modify(obj, "HOOK", object=self.empty())
        hook.vertex_indices_set([0, 1])
        return hook

    def add_reader(self, obj):
        """Adds nodes that move the mesh by another object's location."""
        target, space = self.empty(), self.random.choice(["ORIGINAL", "RELATIVE"])

        def build(tree, start):
            info = node(tree, "ObjectInfo", target)
            info.transform_space = space
            return node(tree, "SetPosition", start, Offset=info.outputs["Location"])

        return with_nodes(obj, build, f"Follow {obj.name}")

    def hide_some(self):
        view_layer = bpy.context.view_layer
        view_layer.update()
        for obj in self.objects:
            if obj.name in view_layer.objects and self.chance(0.08):
                obj.hide_set(True)
            obj.hide_viewport, obj.hide_render = self.chance(0.05), self.chance(0.05)
        for layer in view_layer.layer_collection.children:
            layer.exclude = self.chance(0.3)

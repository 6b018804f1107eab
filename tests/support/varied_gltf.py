"""Writes seeded variations of a plain glTF file, with the habits and the slips of many writers."""

import numpy as np

from .other_writer import OtherFile

_BOX = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
_TARGET_NAMES = [None, ["Smile", "Frown", "Blink"], ["Same", "Same", "Basis"], ["", 7], 5]


def fans(faces):
    return [(face[0], face[k], face[k + 1]) for face in faces for k in range(1, len(face) - 1)]


def grid(count, bend=0.0):
    """Returns points and quads. Every other point is raised by `bend`."""
    points = [(x, y, bend * ((x + y) % 2)) for y in range(count + 1) for x in range(count + 1)]
    starts = [y * (count + 1) + x for y in range(count) for x in range(count)]
    return points, [(a, a + 1, a + count + 2, a + count + 1) for a in starts]


def disc(count):
    angles = np.arange(count) * 2 * np.pi / count
    return [(np.cos(angle), np.sin(angle), 0) for angle in angles], [tuple(range(count))]


def touching_boxes():
    points = [(x + (k >> 2), k >> 1 & 1, k & 1) for x in (0, 1) for k in range(8)]
    return points, [tuple(first + k for k in side) for first in (0, 8) for side in _BOX]


def two_sided(shape):
    points, faces = shape
    return points * 2, faces + [tuple(len(points) + k for k in face[::-1]) for face in faces]


def joined(*shapes):
    """Returns the shapes side by side."""
    points, faces = [], []
    for number, (shape_points, shape_faces) in enumerate(shapes):
        faces += [tuple(len(points) + k for k in face) for face in shape_faces]
        points += [(x + 10 * number, y, z) for x, y, z in shape_points]
    return np.array(points, float), faces


class PlainFile(OtherFile):
    """A file without topology, whose one node is named Shape."""

    def __init__(self):
        super().__init__()
        del self.json["extensionsUsed"]

    def add_primitive(self, triangles, **attributes):
        """With `triangles` None, the primitive has no indices."""
        dtypes = {key: "uint16" if key.startswith("JOINTS") else "float32" for key in attributes}
        primitive = {
            "attributes": {key: self.accessor(rows, dtypes[key]) for key, rows in attributes.items()}
        }
        if triangles is not None:
            primitive["indices"] = self.accessor(np.ravel(triangles), "uint32")
        self.primitives.append(primitive)
        return primitive

    def add_skin(self, rest_angle=0.0):
        """Adds three joints in a chain, of which the second rests turned about x, and the third moves."""
        rotation = [np.sin(rest_angle / 2), 0, 0, np.cos(rest_angle / 2)]
        self.json["nodes"][0]["skin"] = 0
        self.json["nodes"] += [
            {"name": "A", "children": [2]},
            {"rotation": rotation, "children": [3]},
            {"name": "A"},
        ]
        self.json["scenes"][0]["nodes"].append(1)
        self.json["skins"] = [{"joints": [1, 2, 3]}]
        sampler = {"input": self.accessor([0, 1]), "output": self.accessor([(0, 0, 0), (0, 1, 2)])}
        channel = {"sampler": 0, "target": {"node": 3, "path": "translation"}}
        self.json["animations"] = [{"samplers": [sampler], "channels": [channel]}]


class VariedFile(PlainFile):
    def __init__(self, seed):
        super().__init__()
        self._random = np.random.default_rng(seed)
        self.json["materials"] += [{"name": name} for name in ("Plain", "Gold", "Iron", "Tin")]
        self._is_skinned = self._chance(0.5)
        # Beside a primitive with normals, the stock importer wrongly smooths one without.
        self._has_normals = self._chance(0.6)
        self._target_count = self._pick([0, 0, 1, 3])
        self._moves_nothing = self._pick([None, 0, 1])
        if self._is_skinned:
            self.add_skin(self._pick([0, 1]))
        else:
            self.json["nodes"][0]["scale"] = self._pick([[1, 1, 1], [1, 2, -3]])
        for number in range(self._pick([1, 1, 2, 3])):
            self._add_varied_primitive(number)
        mesh = self.json["meshes"][0]
        if self._target_count:
            mesh["weights"] = self._random.random(self._target_count).tolist()
            mesh["extras"] = {"targetNames": self._pick(_TARGET_NAMES), "note": 1}
        if self._chance(0.2):
            del mesh["name"]

    def _chance(self, share):
        return self._random.random() < share

    def _pick(self, options):
        return options[self._random.integers(len(options))]

    def _add_varied_primitive(self, number):
        shapes = [grid(4), grid(3, 0.4), disc(8), disc(5), touching_boxes(), two_sided(grid(2))]
        points, faces = joined(grid(4), self._pick(shapes), self._pick(shapes))
        points[:, 1] += 10 * number
        triangles = np.array(fans(faces))
        attributes = {"POSITION": points} | self._attributes(points)
        offsets = [self._field(points, 3) for _ in range(self._target_count)]
        if self._chance(0.3):
            triangles = self._random.permutation(triangles)
        if self._chance(0.3):
            attributes = {key: rows[triangles.ravel()] for key, rows in attributes.items()}
            offsets = [rows[triangles.ravel()] for rows in offsets]
            triangles = None
        primitive = self.add_primitive(triangles, **attributes)
        if offsets:
            keys = [
                "NORMAL" if target == self._moves_nothing else "POSITION" for target in range(len(offsets))
            ]
            primitive["targets"] = [
                {key: self.accessor(rows)} for key, rows in zip(keys, offsets, strict=True)
            ]
            self.json["accessors"][-1]["name"] = self._pick(["Last", "Basis"])
        if self._chance(0.7):
            primitive["material"] = self._pick([0, 1])
        if self._chance(0.2):
            self.json["extensions"] = {"KHR_materials_variants": {"variants": [{"name": "Other"}]}}
            # The stock importer confuses the slots of a material that is used with and without variants.
            primitive["material"] = 2
            mappings = [{"material": 3 + number, "variants": [0]}]
            primitive["extensions"] = {"KHR_materials_variants": {"mappings": mappings}}

    def _field(self, points, width):
        """Returns values from 0 to 1 that are constant, that change evenly, or that wave."""
        ramps = points @ self._random.random((3, width))
        return self._pick([ramps * 0 + 0.5, ramps / 100 + 0.1, np.sin(ramps) / 2 + 0.5])

    def _attributes(self, points):
        widths = {"TEXCOORD_0": 2, "COLOR_0": self._pick([3, 4]), "_HEAT": 1}
        attributes = {key: self._field(points, width) for key, width in widths.items() if self._chance(0.5)}
        if "_HEAT" in attributes:
            attributes["_HEAT"] = attributes["_HEAT"][:, 0]
        if "TEXCOORD_0" in attributes and self._chance(0.3):
            attributes["TEXCOORD_1"] = self._field(points, 2)
        if self._has_normals:
            normals = self._field(points, 3) + np.array([0.3, 0.3, 1])
            attributes["NORMAL"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        if self._is_skinned and self._chance(0.9):
            weights = self._field(points, 4) * self._pick([(1, 1, 1, 0), (0.2, 0.1, 0, 0), (3, 2, 0, 0)])
            weights[points[:, 0] == self._pick([1, -5])] = 0
            attributes["JOINTS_0"] = np.tile(
                self._pick([(0, 1, 2, 0), (2, 1, 0, 0), (1, 2, 1, 0)]), (len(points), 1)
            )
            attributes["WEIGHTS_0"] = weights
            if self._chance(0.2):
                attributes["JOINTS_1"] = attributes["JOINTS_0"]
        return attributes

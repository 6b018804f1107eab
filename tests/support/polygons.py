"""Faces as positions, so that meshes can be compared whatever the order of their elements."""

import os
import subprocess
from collections import Counter
from pathlib import Path

import bpy
import pytest

from .validator import NODE, NODE_MODULES


def outline(points):
    points = [tuple(round(float(coordinate), 4) + 0.0 for coordinate in point) for point in points]
    return min(tuple(points[start:] + points[:start]) for start in range(len(points)))


def outlines(mesh):
    return Counter(outline(mesh.vertices[index].co for index in face.vertices) for face in mesh.polygons)


def only_mesh():
    (mesh,) = [obj.data for obj in bpy.context.scene.objects if obj.type == "MESH"]
    return mesh


def node_package(name):
    """Its folder. The test is skipped where it is not installed."""
    folders = [NODE_MODULES, *filter(None, os.environ.get("NODE_PATH", "").split(os.pathsep))]
    found = [Path(folder, name) for folder in folders if Path(folder, name).is_dir()]
    return found[0] if found else pytest.skip(f"no {name}")


def run_node(*arguments):
    result = subprocess.run([NODE, *arguments], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout

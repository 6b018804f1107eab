"""Holds one handler for each kind of Blender data. docs/architecture.md shows how to add one."""

# Importing a module registers its handlers.
from . import (  # noqa: F401
    animation,
    armatures,
    bones,
    cameras_and_lights,
    collections,
    constraints,
    curves,
    fonts,
    images,
    lattices,
    materials,
    meshes,
    modifiers,
    node_trees,
    nodes,
    objects,
    poses,
    ramps,
    scenes,
    shader_nodes,
    shader_trees,
    textures,
    worlds,
)

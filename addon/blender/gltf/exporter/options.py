"""Defines the options that Polykeep adds to those of the stock exporter."""

from dataclasses import dataclass, field

from ....formats.gltf.bmesh_encoding import Layout
from .cad import CadRequest


@dataclass(frozen=True)
class ExportOptions:
    """The choices in Polykeep's own dialog, or in its panel in the stock dialog."""

    layout: Layout
    cad: CadRequest = field(default_factory=CadRequest)
    keep_modifiers: bool = False
    keep_source: bool = False
    bake_materials: bool = False
    bake_size: int = 0
    mesh_polygon: bool = False

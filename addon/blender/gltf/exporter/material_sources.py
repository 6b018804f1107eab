"""Stores the images of the source in the file's buffer, and the look that each material's nodes gave."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ....formats.common.looks import materials_with_source, store_look
from ....formats.common.stored_images import take_image_data
from ....formats.gltf.looks import LookReader
from ....formats.gltf.record import MaterialLink
from ....scene.state import SceneState
from ..stock.document import Accessors
from ..stock.export_images import ExportImages, material_tables
from ..stock.exporter import StockExport
from ..stock.protocols import AssembledDocument, GatheredNode


class MaterialSources:
    """Completes the states of an export that keeps the source. Make it once all is gathered."""

    def __init__(self, stock: StockExport, nodes: Iterable[GatheredNode], states: list[SceneState]) -> None:
        self._states = states
        primitives = (primitive for node in nodes if node.mesh for primitive in node.mesh.primitives)
        drawn = [primitive.material for primitive in primitives if primitive.material]
        self._images = ExportImages([*drawn, *stock.materials.gathered()], stock.path)

    def store_images(self, accessors: Accessors) -> None:
        """Stores the images that viewers do not get. Programs keep an accessor, but not a lone view."""
        for key, data in take_image_data(self._states).items():
            if key not in self._images.digests:
                accessors.store(np.frombuffer(data, np.uint8))

    def store_looks(self, document: AssembledDocument, links: list[MaterialLink]) -> None:
        reader = LookReader(material_tables(document), partial(self._images.digest_at, document))
        for entry in materials_with_source(self._states):
            index = None if entry.material is None else links[entry.material].material.index
            if index is not None:
                store_look(entry, reader.look(index))

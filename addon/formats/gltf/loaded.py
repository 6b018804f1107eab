"""Describes the GLTF2 object of pygltflib, so that it can be read without importing that package."""

from pathlib import Path
from typing import Protocol, runtime_checkable

from .container import glb_bytes


@runtime_checkable
class LoadedGltf(Protocol):
    """A glTF file that pygltflib holds in memory."""

    def gltf_to_json(self) -> str: ...
    def binary_blob(self) -> bytes | None: ...


def path_of(gltf: LoadedGltf) -> Path:
    """Returns the file that the object came from, beside which its buffers are found.

    An object that was built in memory gets a made-up name in the current folder.
    """
    return Path(getattr(gltf, "_path", ""), getattr(gltf, "_name", "GLTF2 object"))


def content_of(gltf: LoadedGltf) -> memoryview:
    """Returns the bytes that a file would have if the object were saved as it is now."""
    text = gltf.gltf_to_json().encode()
    binary = gltf.binary_blob()
    return memoryview(glb_bytes(text, binary) if binary else text)

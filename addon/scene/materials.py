"""Describes materials and their images, independently of any file format."""

from dataclasses import dataclass

import numpy as np

from ..mesh.arrays import Floats

# No baked texture is wider or higher than this many pixels.
MAX_BAKE_SIZE = 8192


@dataclass(frozen=True, eq=False)
class Image:
    """An image, as the bytes of its file."""

    name: str
    data: bytes
    mime_type: str
    size: tuple[int, int]


@dataclass(frozen=True)
class UvTransform:
    """A transform of UVs, which scales them, then rotates them, and then moves them."""

    offset: tuple[float, float]
    rotation: float
    scale: tuple[float, float]

    def apply(self, uvs: Floats) -> Floats:
        cosine, sine = np.cos(self.rotation), np.sin(self.rotation)
        return ((uvs * self.scale) @ [[cosine, sine], [-sine, cosine]] + self.offset).astype(np.float32)


@dataclass(frozen=True)
class Texture:
    """An image, and how it is mapped onto a surface."""

    image: Image
    # An empty name means the UV map that is active for rendering.
    uv_map: str = ""
    transform: UvTransform | None = None
    is_pixelated: bool = False
    # This is "repeat", "clamp" or "mirror".
    wrap: str = "repeat"


@dataclass(frozen=True)
class Channel:
    """The product of a factor, a texture and a colour attribute."""

    factor: tuple[float, ...]
    texture: Texture | None = None
    # An empty name means the colour attribute that is active for rendering.
    color: str | None = None


@dataclass(frozen=True, eq=False)
class Material:
    """A metallic-roughness material."""

    name: str
    base_color: Channel = Channel((1, 1, 1, 1))
    # Its three components are occlusion, roughness and metallic.
    orm: Channel = Channel((0, 1, 0))
    emissive: Channel = Channel((0, 0, 0))
    normal: Channel = Channel((1, 1, 1))
    normal_strength: float = 1.0
    # This says whether the alpha of the base colour's texture and attribute makes the surface transparent.
    uses_alpha: bool = True

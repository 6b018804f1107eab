"""Materials and their images, apart from any file format."""

from dataclasses import dataclass

import numpy as np

from ..mesh.arrays import Floats


@dataclass(frozen=True, eq=False)
class Image:
    name: str
    data: bytes  # the bytes of an image file
    mime_type: str
    size: tuple[int, int]


@dataclass(frozen=True)
class UvTransform:
    """Scale, then turn, then move."""

    offset: tuple[float, float]
    rotation: float
    scale: tuple[float, float]

    def apply(self, uvs: Floats) -> Floats:
        cosine, sine = np.cos(self.rotation), np.sin(self.rotation)
        return ((uvs * self.scale) @ [[cosine, sine], [-sine, cosine]] + self.offset).astype(np.float32)


@dataclass(frozen=True)
class Texture:
    image: Image
    uv_map: str = ""  # empty for the one that is active for rendering
    transform: UvTransform | None = None
    is_pixelated: bool = False
    wrap: str = "repeat"  # or "clamp" or "mirror"


@dataclass(frozen=True)
class Channel:
    """The product of a factor, a texture and a colour attribute."""

    factor: tuple[float, ...]
    texture: Texture | None = None
    color: str | None = None  # empty for the attribute that is active for rendering


@dataclass(frozen=True, eq=False)
class Material:
    name: str
    base_color: Channel = Channel((1, 1, 1, 1))
    orm: Channel = Channel((0, 1, 0))  # occlusion, roughness, metallic
    emissive: Channel = Channel((0, 0, 0))
    normal: Channel = Channel((1, 1, 1))
    normal_strength: float = 1.0
    # Whether the alpha of the base colour's texture and attribute makes the surface transparent.
    uses_alpha: bool = True

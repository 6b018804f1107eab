"""How finely to tessellate, and how to place the result."""

from dataclasses import dataclass
from math import radians

from ...cad.geometry.nurbs import Fineness
from ..common.file_format import Options

# Distances are in metres.
PRESETS = {
    "DRAFT": Fineness(5e-4, radians(30)),
    "NORMAL": Fineness(1e-4, radians(15)),
    "FINE": Fineness(2e-5, radians(7.5)),
}


@dataclass(frozen=True)
class StepOptions:
    fineness: Fineness
    scale: float
    is_y_up: bool
    keep_triangles: bool

    @classmethod
    def of(cls, options: Options) -> "StepOptions":
        quality = options.get("quality", "NORMAL")
        return cls(
            PRESETS.get(quality) or Fineness(options["distance"] / 1000, options["angle"]),
            options.get("scale", 1.0),
            options.get("up_axis") == "Y",
            options.get("keep_triangles", False),
        )

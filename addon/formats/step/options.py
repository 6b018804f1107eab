"""The options for importing STEP and IGES: how finely to tessellate, and how to place the result."""

from dataclasses import dataclass
from math import radians

from ...cad.geometry.nurbs import Tolerances
from ..common.file_format import Options
from .code_pages import CODE_PAGES

MILLIMETRES_PER_METRE = 1000

# The distances of these quality presets are in metres.
PRESETS = {
    "DRAFT": Tolerances(5e-4, radians(30)),
    "NORMAL": Tolerances(1e-4, radians(15)),
    "FINE": Tolerances(2e-5, radians(7.5)),
}


@dataclass(frozen=True)
class StepOptions:
    """The settings of one STEP or IGES import."""

    fineness: Tolerances
    scale: float
    is_y_up: bool
    keep_triangles: bool
    # Names that are not Unicode are read in this code page. If it is None, it is guessed.
    code_page: str | None

    @classmethod
    def of(cls, options: Options) -> "StepOptions":
        """Reads the import operator's keywords. A quality that is no preset needs `distance` and `angle`."""
        fineness = PRESETS.get(options.get("quality", "NORMAL"))
        if fineness is None:
            fineness = Tolerances(options["distance"] / MILLIMETRES_PER_METRE, options["angle"])
        code_page = options.get("code_page", "").lower()
        return cls(
            fineness,
            scale=options.get("scale", 1.0),
            is_y_up=options.get("up_axis") == "Y",
            keep_triangles=options.get("keep_triangles", False),
            code_page=code_page if code_page in CODE_PAGES else None,
        )

"""The main scenes as an SVG bar chart: a row of export time, import time and file size for each."""

from collections.abc import Iterator

from .plan import FORMATS, MAIN_SCENES, SCENES, STOCK, Result, Results

_COLUMNS = (("export_time", "Export (s)", 1), ("import_time", "Import (s)", 1), ("size", "File (MB)", 1e6))
_LABEL_WIDTH, _COLUMN_WIDTH, _LONGEST_BAR, _LINE = 170, 230, 175, 17
_OURS, _STOCK, _OTHERS = "#e8770e", "#3d5a80", "#b4bcc6"


def chart(results: Results) -> str:
    shapes: list[str] = []
    top = _LINE // 2
    for scene in (scene for scene in MAIN_SCENES if scene in results):
        shown = {
            key: each for key, each in results[scene].items() if key not in ("idle", "draco", "small-draco")
        }
        shapes += _scene(SCENES[scene], shown, top)
        top += (len(shown) + 3) * _LINE
    size = f'width="{_LABEL_WIDTH + len(_COLUMNS) * _COLUMN_WIDTH}" height="{top}"'
    header = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([header, f'<rect {size} fill="white"/>', *shapes, "</svg>\n"])


def _scene(title: str, results: dict[str, Result], top: int) -> Iterator[str]:
    yield _text(10, top, title, 'font-weight="bold"')
    for row, key in enumerate(results, start=2):
        yield _text(10, top + row * _LINE, FORMATS[key].label)
    for column, (field, heading, unit) in enumerate(_COLUMNS):
        left, figures = (
            _LABEL_WIDTH + column * _COLUMN_WIDTH,
            {key: getattr(each, field) / unit for key, each in results.items()},
        )
        yield _text(left, top + _LINE, heading, 'fill="#555"')
        for row, (key, figure) in enumerate(figures.items(), start=2):
            y, length = top + row * _LINE, _LONGEST_BAR * figure / max(figures.values())
            color = _STOCK if key == STOCK else _OURS if FORMATS[key].with_polykeep else _OTHERS
            yield f'<rect x="{left}" y="{y + 2}" width="{length:.1f}" height="12" fill="{color}"/>'
            yield _text(left + length + 4, y, f"{figure:.2f}" if unit == 1 else f"{figure:.1f}")


def _text(x: float, top: int, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{top + 12}" {style}>{words}</text>'

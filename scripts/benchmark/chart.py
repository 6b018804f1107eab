"""Draws the main scenes' results as an SVG bar chart of export time, import time and file size."""

from collections.abc import Iterator

from .plan import FORMATS, MAIN_SCENES, SCENES, STOCK, Result, Results

# Each column's field of `Result`, heading, unit and number of decimals.
_COLUMNS = (
    ("export_time", "Export (s)", 1, 2),
    ("import_time", "Import (s)", 1, 2),
    ("size", "File (MB)", 1e6, 1),
)
_HIDDEN_FORMATS = ("idle", "draco", "small-draco")
_LABEL_WIDTH = 170
_COLUMN_WIDTH = 230
_LONGEST_BAR = 175
_LINE_HEIGHT = 17
_POLYKEEP_COLOR = "#e8770e"
_STOCK_COLOR = "#3d5a80"
_OTHER_COLOR = "#b4bcc6"


def chart(results: Results) -> str:
    """Returns the text of the SVG file."""
    shapes: list[str] = []
    top = _LINE_HEIGHT // 2
    for scene in MAIN_SCENES:
        if scene not in results:
            continue
        shown = {key: result for key, result in results[scene].items() if key not in _HIDDEN_FORMATS}
        shapes += _draw_scene(SCENES[scene], shown, top)
        # The title, the headings and a gap take a line each.
        top += (len(shown) + 3) * _LINE_HEIGHT
    size = f'width="{_LABEL_WIDTH + len(_COLUMNS) * _COLUMN_WIDTH}" height="{top}"'
    header = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([header, f'<rect {size} fill="white"/>', *shapes, "</svg>\n"])


def _draw_scene(title: str, results: dict[str, Result], top: int) -> Iterator[str]:
    """Yields the SVG elements of one scene, with a row of bars for each format."""
    yield _text(10, top, title, 'font-weight="bold"')
    for row, key in enumerate(results, start=2):
        yield _text(10, top + row * _LINE_HEIGHT, FORMATS[key].label)
    for column, (field, heading, unit, decimals) in enumerate(_COLUMNS):
        left = _LABEL_WIDTH + column * _COLUMN_WIDTH
        values = {key: getattr(result, field) / unit for key, result in results.items()}
        yield _text(left, top + _LINE_HEIGHT, heading, 'fill="#555"')
        for row, (key, value) in enumerate(values.items(), start=2):
            y = top + row * _LINE_HEIGHT
            length = _LONGEST_BAR * value / max(values.values())
            yield f'<rect x="{left}" y="{y + 2}" width="{length:.1f}" height="12" fill="{_bar_color(key)}"/>'
            yield _text(left + length + 4, y, f"{value:.{decimals}f}")


def _bar_color(format_key: str) -> str:
    if format_key == STOCK:
        return _STOCK_COLOR
    return _POLYKEEP_COLOR if FORMATS[format_key].with_polykeep else _OTHER_COLOR


def _text(x: float, top: int, text: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{top + 12}" {style}>{text}</text>'

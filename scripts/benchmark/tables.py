"""Formats the benchmark's results as Markdown tables."""

from collections.abc import Iterable, Iterator
from statistics import median

from .plan import (
    EDITABLE_FORMATS,
    FORMATS,
    GROWTH_FORMATS,
    SCENES,
    STOCK,
    STOCK_APPLIED,
    TENFOLD,
    Result,
    Results,
    baseline_of,
    is_production,
)

_MB = 1e6
# The heading, the unit and the number of decimals for each field of `Result`.
_COLUMNS = (
    ("Export (s)", 1, 3),
    ("Import (s)", 1, 3),
    ("Export memory (MB)", _MB, 0),
    ("Import memory (MB)", _MB, 0),
    ("File (MB)", _MB, 1),
)
# Growth is shown for the first fields of `Result`.
_GROWTH_HEADINGS = ("Export time", "Import time", "Export memory", "Import memory")
_Row = list[str]


def tables(results: Results) -> str:
    """Returns a table of growth, a table for each scene of meshes, and those for the editable scenes."""
    growth_header = ["Larger scene", "Format", *_GROWTH_HEADINGS]
    sections = [_table("Growth for ten times the size", growth_header, _growth_rows(results))]
    scene_header = ["Format", *(heading for heading, _, _ in _COLUMNS)]
    for scene, scene_results in results.items():
        if baseline_of(scene) == STOCK:
            sections.append(_table(SCENES[scene], scene_header, _scene_rows(scene_results)))
    editable_header = ["Scene", "Format", "Export (s)", "Import (s)", "File (kB)"]
    sections.append(_table("Scenes that stay editable", editable_header, _editable_rows(results)))
    median_header = ["Format", "Files", "Export time", "Import time", "File size"]
    sections.append(_table("Artists' files: median ratios to stock", median_header, _median_rows(results)))
    return "\n".join(section for section in sections if section)


def _table(title: str, header: _Row, rows: Iterable[_Row]) -> str:
    """Returns a table under its title, or an empty string if there are no rows."""
    body = "".join(map(_line, rows))
    if not body:
        return ""
    rule = "|---" * len(header) + "|\n"
    return f"### {title}\n\n{_line(header)}{rule}{body}"


def _line(row: _Row) -> str:
    return f"| {' | '.join(row)} |\n"


def _growth_rows(results: Results) -> Iterator[_Row]:
    """Yields the factors by which time and memory grow when a scene is ten times as large."""
    for small_scene, large_scene in TENFOLD:
        for key in GROWTH_FORMATS + EDITABLE_FORMATS:
            small = results.get(small_scene, {}).get(key)
            large = results.get(large_scene, {}).get(key)
            if small and large:
                ratios = [large[field] / (small[field] or 1) for field in range(len(_GROWTH_HEADINGS))]
                yield [SCENES[large_scene], FORMATS[key].label, *(f"{ratio:.2f}" for ratio in ratios)]


def _scene_rows(results: dict[str, Result]) -> Iterator[_Row]:
    """Yields a row for each format. Each figure is followed by its ratio to that of stock glTF."""
    for key, result in results.items():
        row = [FORMATS[key].label]
        for value, stock_value, (_, unit, decimals) in zip(result, results[STOCK], _COLUMNS, strict=True):
            cell = f"{value / unit:,.{decimals}f}"
            if key != STOCK:
                cell += f" ({value / (stock_value or 1):.2f})"
            row.append(cell)
        yield row


def _editable_rows(results: Results) -> Iterator[_Row]:
    """Yields a row for each editable scene and format."""
    for scene, scene_results in results.items():
        if baseline_of(scene) == STOCK:
            continue
        for key, result in scene_results.items():
            times = (f"{seconds:.2f}" for seconds in (result.export_time, result.import_time))
            yield [SCENES.get(scene, scene), FORMATS[key].label, *times, f"{result.size / 1e3:,.0f}"]


def _median_rows(results: Results) -> Iterator[_Row]:
    """Yields, for each format, the medians over the production files of its ratios to stock."""
    files = [scene_results for scene, scene_results in results.items() if is_production(scene)]
    for key in FORMATS:
        pairs = [(file[key], file[STOCK_APPLIED]) for file in files if key in file]
        if key == STOCK_APPLIED or not pairs:
            continue
        row = [FORMATS[key].label, str(len(pairs))]
        for name in ("export_time", "import_time", "size"):
            row.append(f"{median(getattr(ours, name) / getattr(stock, name) for ours, stock in pairs):.2f}")
        yield row

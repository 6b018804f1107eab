"""The benchmark's results as Markdown, and each target beside its figure."""

from collections.abc import Iterable, Iterator

from .plan import (
    FORMATS,
    MAIN_SCENES,
    MAX_MEMORY_BY_SIZE,
    MAX_MEMORY_GROWTH,
    MAX_TIME_GROWTH,
    OTHER_TARGETS,
    SCENES,
    STOCK,
    TENFOLD,
    TORUS,
    TORUS_TARGETS,
    Result,
    Results,
)

_MB = 1e6
_Row = list[str]


def tables(results: Results) -> str:
    figures = ["Export (s)", "Import (s)", "Export memory (MB)", "Import memory (MB)", "File (MB)"]
    growth = ["Export time", "Import time", "Export memory", "Import memory"]
    sections = [
        _table("Time as a ratio to stock glTF", ["Scene", "Format", "Export", "Import"], _time_rows(results)),
        _table("Memory as a ratio to the file's size", ["Format", "Export", "Import"], _memory_rows(results)),
        _table("Growth for ten times the size", ["Larger scene", "Format", *growth], _growth_rows(results)),
        *(_table(SCENES[scene], ["Format", *figures], _figure_rows(each)) for scene, each in results.items()),
    ]
    return "\n".join(section for section in sections if section)


def _table(title: str, header: _Row, rows: Iterable[_Row]) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in (header, *rows)]
    return (
        "".join([f"### {title}\n\n", lines[0], "|---" * len(header), "|\n", *lines[1:]]) if lines[1:] else ""
    )


def _held_to(figure: float, most: float) -> str:
    return f"{figure:.2f} (at most {most})" if figure <= most else f"**{figure:.2f} (misses {most})**"


def _time_rows(results: Results) -> Iterator[_Row]:
    for scene in (scene for scene in MAIN_SCENES if scene in results):
        stock, targets = results[scene][STOCK], TORUS_TARGETS if scene == TORUS else OTHER_TARGETS
        for key, (max_export, max_import) in targets.items():
            if own := results[scene].get(key):
                export = _held_to(own.export_time / stock.export_time, max_export)
                yield [
                    SCENES[scene],
                    FORMATS[key].label,
                    export,
                    _held_to(own.import_time / stock.import_time, max_import),
                ]


def _memory_rows(results: Results) -> Iterator[_Row]:
    for key in ("gltf", "g4mf"):
        if own := results.get(TORUS, {}).get(key):
            peaks = (own.export_memory, own.import_memory)
            yield [FORMATS[key].label, *(_held_to(peak / own.size, MAX_MEMORY_BY_SIZE) for peak in peaks)]


def _growth_rows(results: Results) -> Iterator[_Row]:
    limits = [MAX_TIME_GROWTH] * 2 + [MAX_MEMORY_GROWTH] * 2
    for small, large in TENFOLD:
        for key in (STOCK, "gltf", "g4mf"):
            before, after = (results.get(scene, {}).get(key) for scene in (small, large))
            if before and after:
                ratios = [new / (old or 1) for old, new in zip(before[:4], after[:4], strict=True)]
                cells = map("{:.2f}".format, ratios) if key == STOCK else map(_held_to, ratios, limits)
                yield [SCENES[large], FORMATS[key].label, *cells]


def _figure_rows(results: dict[str, Result]) -> Iterator[_Row]:
    """Each figure, and in brackets its ratio to stock glTF's."""
    for key, own in results.items():
        units = zip(own, results[STOCK], (1, 1, _MB, _MB, _MB), (3, 3, 0, 0, 1), strict=True)
        cells = (
            f"{figure / unit:,.{digits}f}" + ("" if key == STOCK else f" ({figure / (stock or 1):.2f})")
            for figure, stock, unit, digits in units
        )
        yield [FORMATS[key].label, *cells]

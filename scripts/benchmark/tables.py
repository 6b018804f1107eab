"""The benchmark's results as Markdown."""

from collections.abc import Iterable, Iterator

from .plan import (
    FORMATS,
    GROWTH_FORMATS,
    SCENES,
    STOCK,
    TENFOLD,
    Result,
    Results,
)

_MB = 1e6
_Row = list[str]


def tables(results: Results) -> str:
    figures = ["Export (s)", "Import (s)", "Export memory (MB)", "Import memory (MB)", "File (MB)"]
    growth = ["Export time", "Import time", "Export memory", "Import memory"]
    sections = [
        _table("Growth for ten times the size", ["Larger scene", "Format", *growth], _growth_rows(results)),
        *(_table(SCENES[scene], ["Format", *figures], _figure_rows(each)) for scene, each in results.items()),
    ]
    return "\n".join(section for section in sections if section)


def _table(title: str, header: _Row, rows: Iterable[_Row]) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in (header, *rows)]
    return (
        "".join([f"### {title}\n\n", lines[0], "|---" * len(header), "|\n", *lines[1:]]) if lines[1:] else ""
    )


def _growth_rows(results: Results) -> Iterator[_Row]:
    for small, large in TENFOLD:
        for key in GROWTH_FORMATS:
            before, after = (results.get(scene, {}).get(key) for scene in (small, large))
            if before and after:
                ratios = [new / (old or 1) for old, new in zip(before[:4], after[:4], strict=True)]
                cells = map("{:.2f}".format, ratios)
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

"""That the benchmark runs and reckons rightly. Its figures are not tested."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from benchmark.chart import chart
from benchmark.plan import Result
from benchmark.tables import tables

RESULTS = {
    "torus-1m": {"stock": Result(2, 2, 900, 700, 50), "gltf": Result(4, 0.5, 1000, 500, 300)},
    "torus-100k": {"stock": Result(0.2, 0.2, 90, 70, 5), "gltf": Result(0.2, 0.05, 100, 50, 30)},
}


def test_ratios_and_growth():
    text = tables(RESULTS)
    assert "| Polykeep glTF | 4.000 (2.00) | 0.500 (0.25) |" in text
    assert "| Polykeep glTF | 20.00 | 10.00 | 10.00 | 10.00 |" in text


def test_medians_of_artists_files():
    stock = Result(1, 2, 1, 1, 100)
    results = {
        f"production/{factor}.blend": {"applied": stock, "source": Result(factor, factor, 1, 1, 110)}
        for factor in (1, 2, 9)
    }
    assert "| Polykeep glTF, editable | 3 | 2.00 | 1.00 | 1.10 |" in tables(results)


def test_bars_are_in_proportion():
    bars = [
        float(element.get("width"))
        for element in ElementTree.fromstring(chart(RESULTS))
        if "rect" in element.tag
    ]
    assert [ours / stock for stock, ours in zip(bars[1::2], bars[2::2], strict=True)] == pytest.approx(
        [2, 0.25, 6], rel=0.01
    )


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_one_small_scene():
    command = [sys.executable, "-m", "benchmark", "--scenes", "edge-10k", "--formats", "g4mf", "--runs", "1"]
    scripts = Path(__file__).resolve().parents[1] / "scripts"
    result = subprocess.run(command, cwd=scripts, capture_output=True, text=True, check=True)
    assert [line.split(" | ")[0] for line in result.stdout.splitlines()[4:6]] == [
        "| Stock glTF",
        "| Polykeep G4MF",
    ]

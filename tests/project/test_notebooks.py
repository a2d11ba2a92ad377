"""Static checks of the committed notebooks. `python notebooks/execute.py` executes them."""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
LARGEST = 350_000
MACHINE_PATH = re.compile(r"(?<![\w.])/(?:home|Users|root|tmp|var|usr|opt|work)/|\b[A-Z]:\\|site-packages|ipykernel_\d")
NOISE = re.compile(r"\r|\d%\||Sampling \d+ chain|Initializing NUTS|took \d+ seconds| at 0x[0-9a-f]+")


@pytest.fixture(params=NOTEBOOKS, ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture
def cells(path):
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


@pytest.fixture
def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def texts(outputs):
    for output in outputs:
        yield "".join(output.get("text", []))
        yield from ("".join(value) for kind, value in output.get("data", {}).items() if kind.startswith("text/"))


def test_the_index_lists_every_notebook():
    listed = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert listed
    assert listed == [path.name for path in NOTEBOOKS]


def test_executed_once_from_top_to_bottom(cells):
    counts = [cell["execution_count"] for cell in cells if cell["cell_type"] == "code"]
    assert counts == list(range(1, len(counts) + 1))


def test_has_a_title_and_a_figure(cells, outputs):
    assert cells[0]["cell_type"] == "markdown"
    assert cells[0]["source"][0].startswith("# ")
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_no_error_and_nothing_on_standard_error(outputs):
    assert [output for output in outputs if output["output_type"] == "error" or output.get("name") == "stderr"] == []


def test_no_machine_path(cells, outputs):
    sources = ["".join(cell["source"]) for cell in cells]
    assert [text for text in [*sources, *texts(outputs)] if MACHINE_PATH.search(text)] == []


def test_no_progress_bar_log_or_timing(cells, outputs):
    assert [text for text in texts(outputs) if NOISE.search(text)] == []
    assert [kind for output in outputs for kind in output.get("data", {}) if "widget" in kind] == []
    assert [cell["metadata"] for cell in cells if cell["metadata"]] == []


def test_links_lead_to_files(cells):
    prose = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    assert [link for link in links if not (FOLDER / link).exists()] == []


def test_small(path):
    assert path.stat().st_size < LARGEST

import pytest

from ssr_pymc import read_sample


@pytest.fixture
def read_text(tmp_path):
    """Reads text whose lines are separated by ' / '."""

    def read_text(text, **options):
        (tmp_path / "data.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_sample(tmp_path / "data.csv", **options)

    return read_text

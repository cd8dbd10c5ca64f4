import csv
import json

import numpy as np
import pytest

from estikit.io.write import atomic_file, write_csv, write_json
from estikit.report.content import Grid, Report
from estikit.report.page import render_page


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("earlier")

    def fail():
        with atomic_file(path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("result.csv", "earlier")]


def test_missing_values_are_empty_and_text_stays_text(tmp_path):
    write_csv(tmp_path / "a.csv", {"=name": ['a,"b"', "@SUM(1)"], "x": np.array([np.nan, -2.5])})
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert rows == [["'=name", "x"], ['a,"b"', ""], ["'@SUM(1)", "-2.5"]]
    write_json(tmp_path / "a.json", {"x": np.array([np.nan, 1])})
    assert json.loads((tmp_path / "a.json").read_text()) == {"x": [None, 1]}


def test_a_page_escapes_the_users_text():
    page = render_page(Report("<b>", "<b>", {}, [Grid("<b>", ["<b>"], [["<b>"]])]), ["<b>"])
    assert "<b>" not in page
    assert page.count("&lt;b&gt;") == 7


@pytest.mark.core
@pytest.mark.parametrize("form", ["%.9g", "%.15g", "%.4f"])
def test_numbers_are_written_as_python_formats_them(tmp_path, form):
    values = np.random.default_rng(0).normal(size=601) * 10.0 ** np.arange(-300, 301)
    write_csv(tmp_path / "a.csv", {"x": values, "n": np.arange(601)}, {"x": form})
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines[1:] == [f"{form % value},{n}" for n, value in enumerate(values)]

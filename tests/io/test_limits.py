"""Files that would fill the memory are refused before they do."""

import bz2
import gzip
import zipfile

import ncompress
import openpyxl
import pytest

from estikit import InputError, crack, nav, structure
from estikit.filter import KalmanFilter, LinearModel
from estikit.io import text
from estikit.io.columns import Column
from estikit.io.rows import MAX_LINE
from estikit.io.table import read_table
from support import ROOT

COLUMNS = [Column("a"), Column("b")]


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(text, "_ALWAYS_UNPACKED", 2**20)


@pytest.mark.usefixtures("small_limit")
@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lambda data: ncompress.compress(data), None]
)
def test_a_receivers_file_that_unpacks_too_far(tmp_path, pack):
    start = (ROOT / "tests/nav/samples/simulated.obs").read_bytes()
    path = tmp_path / "rover.obs"
    for content in (start, start + b"\n" * 2**23):
        if pack:
            path.write_bytes(pack(content))
        else:
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("rover.obs", content)
        if content is start:
            assert len(nav.read_observations(path)) > 10
    with pytest.raises(InputError, match=r"rover.obs: .*unpacks to more than"):
        nav.read_observations(path)


@pytest.mark.usefixtures("small_limit")
def test_a_table_that_unpacks_too_far(tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress(b"a,b\n" + b"1,2\n" * 2**21))
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet", bytes(2**23))
    for name in ("log.gz", "log.xlsx"):
        with pytest.raises(InputError, match="unpacks to more than 1 MiB"):
            read_table(tmp_path / name, COLUMNS)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "log.csv").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="more than 4,096 MiB; split it"):
        read_table(tmp_path / "log.csv", COLUMNS)


def test_a_sheet_with_a_cell_in_its_far_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["A1048576"] = 1
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="spans more than"):
        read_table(tmp_path / "log.xlsx", COLUMNS)


@pytest.mark.parametrize("rows_before", [0, 1000])
def test_an_endless_line(tmp_path, rows_before):
    (tmp_path / "log.csv").write_text("a,b\n" + "1,2\n" * rows_before + "1" * (MAX_LINE + 1))
    with pytest.raises(InputError, match="line of over"):
        read_table(tmp_path / "log.csv", COLUMNS)


@pytest.mark.parametrize(
    "make",
    [
        lambda: structure.MonitorConfig(particles=10**6 + 1),
        lambda: crack.PredictConfig(threshold_mm=30, particles=10**7 + 1),
        lambda: KalmanFilter(
            LinearModel(a=[[0] * 1001] * 1001, c=[[0] * 1001], q=[[1]], r=[[1]]), [0], [[1]]
        ),
    ],
)
def test_too_many_particles_or_states(make):
    with pytest.raises(InputError, match=r"10*0|1,000"):
        make()

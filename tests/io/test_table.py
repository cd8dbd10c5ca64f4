import gzip
import warnings
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from estikit import DataWarning, InputError
from estikit.io import streaming
from estikit.io.columns import Column
from estikit.io.table import parse_table, read_table, read_wide_table
from support import recording

COLUMNS = [Column("time_s", "s", clock="elapsed"), Column("acc_x", "m/s^2", missing=True)]
PLAIN = "time_s,acc_x\n0,1.5\n0.25,\n0.5,-9.80665\n"
EXPECTED = [[0, 1.5], [0.25, np.nan], [0.5, -9.80665]]


def read(tmp_path, content, rename=None):
    path = tmp_path / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, COLUMNS, rename).stack(["time_s", "acc_x"])


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("Prüfstand 3\n" + PLAIN).encode("cp1252"),
        gzip.compress(PLAIN.encode(), mtime=0),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n,\n")),
        *(PLAIN.replace(",", delimiter) for delimiter in (";", "\t", " , ")),
        PLAIN.replace(",", ";").replace(".", ","),
        "time_s   acc_x (m/s²)\n0  1.5\n0.25 NaN\n 0.5 -9.80665",
        '"Time_S","ACC X"\n"0","1,5"\n"0,25",""\n"0,5","-9,80665"',
        "Columns time_s and acc_x\n# logger 2\n" + PLAIN + "# end\n",
        "note,acc_x,time_s\nok,1.5,0\n,,0.25\nlate,-9.80665,0.5\n",
        f"time_s [ms],acc_x (g)\n0,{1.5 / 9.80665}\n250,\n500,-1\n",
        "time_s,acc_x\nms,-\n0,1.5\n250,\n500,-9.80665\n",
        "time_s,acc_x\nms,m/s^2\n0,1.5\n250,\n500,-9.80665\n",
        (
            "time_s,acc_x\n2026-01-31 23:59:59.75,1.5\n2026-02-01T00:00:00,\n2026/2/1"
            " 0:00:00.25,-9.80665\n"
        ),
    ],
    ids=lambda content: repr(content)[:40],
)
def test_every_way_of_saving_gives_the_same_numbers(tmp_path, content):
    assert_allclose(read(tmp_path, content), EXPECTED)


def test_a_workbook_and_the_users_own_names(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Test 4"], [], ["t", "Kanal 1"], [0, 1.5], [0.25, None], [0.5, -9.80665]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    content = (tmp_path / "log.xlsx").read_bytes()
    assert_allclose(read(tmp_path, content, {"time_s": "T", "acc_x": "Kanal 1"}), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("0,1\n1,2\n", "line 1: has no header"),
        ("time_s,acc_x\n", "no rows"),
        ("time_s,accel_x\n0,1\n", "line 1: no column named acc_x.*--column acc_x=accel_x"),
        ("time_s,acc_x,ACC_X\n0,1,2\n", "two columns are named acc_x"),
        ("time_s,acc_x\n0,1\n\n1,oops\n", "line 4: column acc_x: 'oops' is not a finite number"),
        ("time_s,acc_x\n0,1\n,2\n", "line 3: column time_s is empty or NaN"),
        ("time_s,acc_x\n0,1\n#DIV/0!,2\n", "line 3"),
        ("time_s,acc_x\n0,1e999\n", "line 2: column acc_x is infinite"),
        ("time_s,acc_x\n0,5,1,5\n", "line 2: has 4 cells"),
        ("time_s;acc_x\n0;1,500\n", "decimal comma or a thousands separator"),
        ("time_s;acc_x\n0,5;1.5\n", "line 2: column acc_x"),
        ("time_s,acc_x (g)\n,mg\n0,1\n", "has the unit 'mg' below it"),
        ("time_s,acc_x (V)\n0,1\n", "cannot convert 'V'"),
        ("time_s,acc_x\n01/02/2026 10:00:00,1\n", "line 2.*write it as 2026-01-31"),
        (b"\x89PNG\0\0\0\x01binary", "not a text file"),
    ],
)
def test_broken_tables_name_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        read(tmp_path, content)


def test_a_cut_off_last_row_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="line 5: the last row is cut off"):
        assert_allclose(read(tmp_path, PLAIN + "0.7"), EXPECTED)


def test_a_total_row_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="line 5: is a total"):
        assert_allclose(read(tmp_path, PLAIN + "Total,-8.3\n"), EXPECTED)


def test_a_real_logger_export():
    path = recording("structure/mini_shake_table_3storey/raw_xsens_export_example.csv")
    table = read_table(path, COLUMNS, {"time_s": "SampleTimeFine (us)"})
    assert np.median(np.diff(table["time_s"])) == pytest.approx(1 / 120, rel=1e-3)
    assert table["acc_x"][1] == pytest.approx(np.loadtxt(path, delimiter=",", skiprows=8)[1, 5])


@pytest.mark.core
@given(
    st.lists(
        st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=80
    ),
    st.sampled_from(["%r", "%.3f", "%+.9e", "%.15g", " %.1f ", '"%.4f"']),
    st.sampled_from([",.", ";,", "\t.", " ,"]),
    st.sampled_from(["\n", "\r\n", "\n# note\n"]),
)
def test_numbers_are_read_as_python_reads_them(rows, form, marks, end):
    cells = [[form % value for value in row] for row in [(0.25, 0.5), *rows]]
    body = end.join(marks[0].join(row).replace(".", marks[1]) for row in cells)
    expected = [[float(cell.strip('"')) for cell in row] for row in cells]
    assume(np.isfinite(expected).all())
    table = parse_table(f"time_s{marks[0]}acc_x{end}{body}", "log", COLUMNS)
    assert table.stack(["time_s", "acc_x"]).tolist() == expected


@pytest.mark.core
@given(st.text('0123456789.,;-+e" \t\n#aé', max_size=60), st.sampled_from(",; \t"))
def test_any_text_is_read_or_refused(body, delimiter):
    try:
        with warnings.catch_warnings(action="ignore"):
            table = parse_table(f"time_s{delimiter}acc_x\n{body}", "log", COLUMNS)
    except InputError:
        return
    assert len(table["time_s"]) == len(table["acc_x"]) == len(table) <= body.count("\n") + 1


def test_odd_rows_keep_their_places_and_a_late_cell_settles_the_decimal_mark(tmp_path):
    rows = [f"{k};1.500" for k in range(300)]
    rows[100], rows[200] = "100;NA", "200;0,5"
    values = read(tmp_path, "time_s;acc_x\n-;-\n" + "\n".join(rows))
    assert values[:, 0].tolist() == list(range(300))
    assert_allclose(values[[99, 100, 200, 299], 1], [1500, np.nan, 0.5, 1500])


@pytest.mark.parametrize(("zone", "leap_s"), [("", 0), ("Z", 18), ("+00:00", 18)])
def test_stamps_become_gps_seconds(zone, leap_s):
    text = f"t\n2026-01-05T00:00:01.25{zone}\n2026-01-11 00:00:00{zone}\n"
    times = parse_table(text, "log", [Column("t", clock="gps")])["t"]
    assert (times - leap_s).tolist() == [86401.25, 604800]


def test_points_that_may_part_thousands_draw_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="read as 1.5"):
        assert_allclose(read(tmp_path, "time_s;acc_x\n1.500;7\n"), [[1.5, 7]])


def test_a_wide_table_leaves_out_remarks_but_not_a_spoilt_column(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time_s,left,Remarks,right\n0,1,checked on 3 May,2\n1,3,,4\n")
    assert list(read_wide_table(path, COLUMNS[0], None).numbers) == ["time_s", "left", "right"]
    path.write_text("time_s,left\n0,oops\n1,3\n")
    with pytest.raises(InputError, match="line 2: column left"):
        read_wide_table(path, COLUMNS[0], None)


def test_a_workbooks_date_times_keep_their_microseconds(tmp_path):
    book, offsets_us = openpyxl.Workbook(), [0, 500, 2500, 10_000, 86_400_008_333]
    book.active.append(["time_s", "acc_x"])
    for offset in offsets_us:
        book.active.append([datetime(2026, 1, 1, 12) + timedelta(microseconds=offset), 1])
    book.save(tmp_path / "log.xlsx")
    assert_allclose(
        read(tmp_path, (tmp_path / "log.xlsx").read_bytes())[:, 0] * 1e6,
        offsets_us,
        rtol=0,
        atol=1.5,
    )


def test_pieces_name_the_files_own_lines_and_only_the_last_may_be_cut_off(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "CHUNK_BYTES", 64)
    rows, path = [f"{k},1.5" for k in range(60)], tmp_path / "log.csv"
    path.write_text("\r\n".join(["title", "time_s,acc_x", *rows, "60"]))
    with pytest.warns(DataWarning, match="line 63: the last row is cut off"):
        pieces = list(streaming.read_table_chunks(path, COLUMNS))
    assert len(pieces) > 3
    assert np.concatenate([piece.lines - piece["time_s"] for piece in pieces]).tolist() == [3] * 60
    for short in range(1, 59):
        path.write_text("\n".join(["time_s,acc_x", *rows[:short], "7", *rows[short:]]))
        with pytest.raises(InputError, match=f"line {short + 2}: has 1 cells"):
            list(streaming.read_table_chunks(path, COLUMNS))

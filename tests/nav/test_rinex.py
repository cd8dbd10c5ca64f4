import gzip
import subprocess
from pathlib import Path

import hatanaka
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estikit import DataWarning, InputError, nav
from estikit.nav.observations import observation_rows
from support import program, recording
from support.nav_gnss import quietly, walk

OBS, NAV = (Path(__file__).parent / "samples" / f"simulated.{kind}" for kind in ("obs", "nav"))


def test_every_public_sample_is_read():
    paths = [p for p in recording("nav/rinex_samples").iterdir() if p.suffix not in (".md", ".txt")]
    with quietly():
        found = {
            p.name[:8]: (
                nav.read_ephemerides
                if p.name[-1] in "nge" or "_MN" in p.name
                else nav.read_observations
            )(p)
            for p in paths
            if p.name != "14601736.18n"
        }
    assert [name for name, content in found.items() if not len(content)] == ["p1462100"]  # GLONASS
    assert len(found["CEDA00US"].epoch_time_s) > 4000
    assert len(found["14601736"].epoch_time_s) == 3
    for name in ("demo.10o", "demo3.10"):
        first = found[name][:1]
        assert (first.week, first.time_s[0], first.satellite[0]) == (1573, 5 * 86400, 13)
        assert (first.code_m[0], first.phase_cycles[0]) == (23095483.463, 121367582.205)


@pytest.mark.core
def test_the_stored_samples_give_the_simulated_place():
    found = nav.position(nav.Gnss(nav.read_observations(OBS), nav.read_ephemerides(NAV)))
    assert np.abs(nav.ned_offset(nav.figure_of_eight().origin, found.position)).max() < 4


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: gzip.compress(data[:999]) + gzip.compress(data[999:]),
        lambda data: hatanaka.compress(data, compression="Z"),
        lambda data: hatanaka.compress(data, compression="gz"),
        lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"3.04", b"4.01", 1).rstrip(),
    ],
)
def test_packings_and_line_ends_change_nothing(tmp_path, pack):
    (tmp_path / "rover").write_bytes(pack(OBS.read_bytes()))
    assert_array_equal(
        *(observation_rows(nav.read_observations(p)) for p in (tmp_path / "rover", OBS))
    )


@pytest.mark.core
def test_rinex_4_navigation(tmp_path):
    header, body = NAV.read_text().replace("3.04", "4.00", 1).split("END OF HEADER\n")
    lines = [line for line in f"{header}END OF HEADER".splitlines() if "IONO" not in line]
    cells = [f"{value:19.12E}" for value in (1e-8, 0, 0, 0, 1e5, 0, 0, 0)]
    lines += [
        "> ION G01 LNAV",
        "    2026 01 04 00 00 00" + "".join(cells[:3]),
        "    " + "".join(cells[3:7]),
        "    " + cells[7],
    ]
    lines += ["> STO G01 LNAV", "    2026 01 04 00 00 00 GPUT", "    " + "".join(cells[:4])]
    records = np.reshape(body.splitlines(), (-1, 8)).tolist()
    for record in records:
        lines += [f"> EPH {record[0][:3]} {'LNAV' if record[0][0] == 'G' else 'INAV'}", *record]
    lines += [f"> EPH {records[0][0][:3]} CNAV", *records[0], records[0][-1]]
    (tmp_path / "four").write_text("\n".join(lines) + "\n")
    four, three = nav.read_ephemerides(tmp_path / "four"), nav.read_ephemerides(NAV)
    assert_array_equal(four.rows, three.rows)
    assert_array_equal(four.klobuchar, three.klobuchar)


@pytest.mark.parametrize("pack", [bytes, hatanaka.rnx2crx, lambda data: gzip.compress(data, 0)])
@pytest.mark.parametrize("lost", [50, 131, 300])
def test_a_cut_off_file_gives_its_whole_epochs(tmp_path, pack, lost):
    (tmp_path / "cut").write_bytes(pack(OBS.read_bytes())[:-lost])
    with pytest.warns(DataWarning, match="cut off"):
        cut = nav.read_observations(tmp_path / "cut")
    whole = nav.read_observations(OBS)
    assert_array_equal(observation_rows(cut), observation_rows(whole[whole.time_s == 0]))


def test_faults_name_the_file_and_line(tmp_path):
    lines = OBS.read_text().splitlines()
    lines[9] = lines[9][:8] + "x" + lines[9][9:]
    (tmp_path / "bad").write_text("\n".join(lines))
    (tmp_path / "empty").touch()
    for read, path, cause in [
        (nav.read_observations, tmp_path / "bad", "bad, line 10: .* not a number"),
        (nav.read_observations, tmp_path / "empty", "is empty"),
        (nav.read_observations, NAV, "after --nav"),
        (nav.read_ephemerides, OBS, "no navigation messages"),
        (nav.read_fixes, OBS, "give it with --obs"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(path)


@pytest.mark.core
def test_mutated_files_are_read_or_refused():
    old = [recording("nav/rinex_samples") / name for name in ("demo.10o", "ab422100.18n")]
    accepted, refused = map(
        int, subprocess.check_output([program("nav_fuzz"), OBS, NAV, *old]).split()
    )
    assert min(accepted, refused) > 500


def test_ubx_agrees_with_rtklibs_conversion():
    path, (_, gnss, reference) = recording("nav/tc_walk_ublox") / "gnss_1730.ubx", walk()
    with pytest.warns(DataWarning, match="SBAS skipped"):
        ours = nav.read_observations(path)
    keys = [np.round(o.time_s * 100) * 1e4 + o.satellite * 10 + o.band for o in (ours, gnss.rover)]
    _, mine, theirs = np.intersect1d(*keys, return_indices=True)
    assert len(mine) > 0.98 * len(gnss.rover)
    assert_allclose(ours.code_m[mine], gnss.rover.code_m[theirs], rtol=0, atol=1e-3)
    assert np.nanmax(np.abs(ours.phase_cycles[mine] - gnss.rover.phase_cycles[theirs])) < 0.51
    assert np.abs(nav.ned_offset(reference.position, nav.read_fixes(path).position)).max() < 0.01


def test_nmea_across_midnight_and_the_weeks_end(tmp_path):
    bodies = [
        "GNRMC,235959.50,A,0030.000,S,00100.000,W,1.943844,90,030126,,",
        "GNGGA,235959.50,0030.000,S,00100.000,W,1,09,1.0,10.0,M,2.5,M,,",
        "GNGST,235959.50,1,1,1,0,0.1,0.2,0.3",
        "GNGGA,000000.50,0030.000,S,00100.000,W,4,09,1.0,10.0,M,2.5,M,,",
        "GNGGA,000001.50,,,,,0,00,,,,,,,",
    ]
    lines = [f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}" for body in bodies]
    (tmp_path / "log").write_text("\r\n".join([*lines, lines[3].replace("10.0", "99.0")]))
    with pytest.warns(DataWarning, match="1 sentences are damaged"):
        fixes = nav.read_fixes(tmp_path / "log")
    assert_allclose(fixes.time_s, [17.5, 18.5])
    assert_allclose(fixes.position, [[*np.radians([-0.5, -1]), 12.5]] * 2)
    assert_allclose(fixes.velocity_mps[0], [0, 1, np.nan], atol=1e-6)
    assert_allclose(fixes.position_sd_m, [[0.1, 0.2, 0.3], [0.02, 0.02, 0.04]])

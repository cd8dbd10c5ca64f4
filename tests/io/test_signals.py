from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from estikit import InputError
from estikit.io.signals import find_signal, read_signals
from support.signals import FORMATS, write_signals

VECTORS = {"Acc_1": np.sin(np.arange(401.0)), "force": np.cos(np.arange(401.0))}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_its_vectors_and_times(tmp_path, name):
    path = write_signals(tmp_path / name, VECTORS, 0.02)
    signals = read_signals(path)
    found = find_signal(signals, "acc 1", path)
    times = find_signal(signals, "time_s", path).values if found.time_s is None else found.time_s
    assert_allclose(found.values.ravel(), VECTORS["Acc_1"], atol=1e-9)
    assert_allclose(times.ravel(), np.arange(401) / 50)
    with pytest.raises(InputError, match="no column named acc_2"):
        find_signal(signals, "acc_2", path)


@pytest.mark.parametrize("name", ["a.tdms", "a.uff"])
def test_units_are_converted(tmp_path, name):
    path = write_signals(tmp_path / name, VECTORS, 0.02, {"Acc_1": "g", "force": "V"})
    signals = read_signals(path)
    assert_allclose(find_signal(signals, "Acc_1", path, "m/s^2").values, 9.80665 * VECTORS["Acc_1"])
    assert_allclose(find_signal(signals, "force (kN)", path, "N").values, 1e3 * VECTORS["force"])
    with pytest.raises(InputError, match="cannot convert 'V'"):
        find_signal(signals, "force", path, "N")


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_that_is_cut_short_or_foreign_is_refused(tmp_path, name):
    path = write_signals(tmp_path / name, VECTORS, 0.02)
    data = path.read_bytes()
    for broken in (data[: len(data) // 3], b"time,a\n0,1\n", b""):
        path.write_bytes(broken)
        with pytest.raises(InputError, match=name):
            read_signals(path)


def test_matlabs_own_v73_file_matches_its_v7_twin():
    folder = Path(scipy.__file__).parent / "io/matlab/tests/data"
    new, old = (read_signals(folder / f"test{kind}_7.4_GLNX86.mat") for kind in ("hdf5", "double"))
    assert np.array_equal(new["testdouble"].values, old["testdouble"].values)


def test_cells_and_sparse_matrices(tmp_path):
    matrix = np.array([[1.0, 0, 2], [0, 3, 0]])
    sparse, cells = scipy.sparse.csc_array(matrix), np.empty(2, object)
    cells[0], cells[1] = matrix, sparse
    scipy.io.savemat(tmp_path / "v5.mat", {"K": cells, "note": "text"})
    with h5py.File(tmp_path / "v73.mat", "w", userblock_size=512) as file:
        file["#refs#/a"] = matrix.T
        group = file.create_group("#refs#/b")
        group.attrs["MATLAB_sparse"] = 2
        group.update(data=sparse.data, ir=sparse.indices, jc=sparse.indptr)
        file["K"] = np.array([file["#refs#/a"].ref, group.ref], dtype=h5py.ref_dtype)
    for name in ("v5.mat", "v73.mat"):
        signals = read_signals(tmp_path / name)
        assert list(signals) == ["K/1", "K/2"]
        assert all(np.array_equal(signal.values, matrix) for signal in signals.values())


def test_a_name_that_two_groups_share_must_be_given_in_full(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"one": {"a": [1.0]}, "two": {"a": [2.0]}})
    assert find_signal(read_signals(path), "two/a", path).values == 2
    with pytest.raises(InputError, match="could be one/a or two/a"):
        find_signal(read_signals(path), "a", path)

import numpy as np
import pytest

from estikit import InputError
from estikit.io.store import load_arrays, save_arrays


@pytest.fixture
def path(tmp_path):
    save_arrays(tmp_path / "a.npz", "test table", 2, {"x": np.arange(300.0)})
    return tmp_path / "a.npz"


def test_arrays_come_back_with_their_version(path):
    stored = load_arrays(path, "test table", 3)
    assert (stored.version, stored.floats("x", (None,))[-1]) == (2, 299)


def test_a_newer_or_other_file_is_named(path):
    with pytest.raises(InputError, match="upgrade estikit"):
        load_arrays(path, "test table", 1)
    with pytest.raises(InputError, match="but an estikit test table"):
        load_arrays(path, "map", 2)


def test_damage_and_pickles_are_refused(path):
    whole = path.read_bytes()
    for damaged in (whole[:-40], whole[:600] + b"??" + whole[602:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="is damaged"):
            load_arrays(path, "test table", 2)
    np.savez(path, x=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="plain arrays"):
        load_arrays(path, "test table", 2)

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfilt

from estikit import DataWarning, InputError, crack
from estikit.io.write import write_csv

BASELINE = crack.simulate_waves([0], noise=0)[0]
RECORDS = crack.simulate_waves([0, 5, 10, 20, 30])


def equation_12(baseline, records):
    return 1 - np.abs(records @ baseline) / np.linalg.norm(baseline) / np.linalg.norm(
        records, axis=1
    )


@pytest.mark.core
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int16])
def test_the_index_is_equation_12_and_rises_with_the_crack(dtype):
    counts = (RECORDS * 9000).astype(dtype)
    found = crack.damage_index(BASELINE, counts).damage_index
    assert_allclose(found, equation_12(BASELINE, counts.astype(float)), atol=1e-12)
    assert np.all(np.diff(found) > 0)


@pytest.mark.core
def test_the_gate_and_the_band_match_scipy():
    config, spoilt = (
        crack.IndexConfig(gate_s=(25e-6, 60e-6), band_hz=(1e5, 6e5)),
        RECORDS + 5 + np.sin(np.arange(1024) / 200),
    )
    filtered = [
        sosfilt(butter(2, (1e5, 6e5), "bandpass", output="sos", fs=1e7), x - x[..., :1])[
            ..., 250:600
        ]
        for x in (BASELINE, spoilt)
    ]
    assert_allclose(
        crack.damage_index(BASELINE, spoilt, config).damage_index,
        equation_12(*filtered),
        atol=1e-10,
    )


@pytest.mark.core
def test_temperature_stretch_is_taken_out():
    warm = crack.simulate_waves([0, 0, 20], warming_k=[30, -20, 30])
    plain, mended = (
        crack.damage_index(BASELINE, warm, crack.IndexConfig(most_stretch=most))
        for most in (0, 0.03)
    )
    assert np.all(mended.damage_index[:2] < 0.15 * plain.damage_index[:2])
    assert_allclose(mended.stretch[:2], [0.006, -0.004], rtol=0.35)
    assert mended.damage_index[2] > 5 * mended.damage_index[0]


def test_clipping_and_silence_are_named():
    with pytest.warns(DataWarning, match="wrong in record 2;"):
        crack.damage_index(BASELINE, [RECORDS[0], np.clip(RECORDS[1], -0.5, 0.5)])
    with pytest.raises(InputError, match="record 1 is zero"):
        crack.damage_index(BASELINE, 0 * RECORDS)


def test_the_burst_has_five_cycles_at_its_frequency():
    burst = crack.tone_burst(np.arange(10_000) / 1e7)
    assert np.fft.rfftfreq(10_000, 1e-7)[np.argmax(np.abs(np.fft.rfft(burst)))] == pytest.approx(
        290e3, rel=0.01
    )
    assert np.flatnonzero(burst)[-1] == int(5 / 290e3 * 1e7)


@pytest.mark.parametrize("suffix", ["csv", "npz", "mat", "tdms"])
def test_the_command_reads_each_format(estikit, tmp_path, suffix):
    import nptdms

    path, cycles = tmp_path / f"waves.{suffix}", np.arange(5) * 1000.0
    named = {f"cycle_{at:.0f}": record for at, record in zip(cycles, RECORDS, strict=True)}
    if suffix == "csv":
        write_csv(path, {"time (us)": np.arange(1024) / 10} | named)
    elif suffix == "tdms":
        with nptdms.TdmsWriter(path) as writer:
            writer.write_segment(
                [nptdms.ChannelObject("pzt", name, record) for name, record in named.items()]
            )
    elif suffix == "mat":
        scipy.io.savemat(path, {"waves": RECORDS.T, "cycles": cycles})
    else:
        np.savez(path, waves=RECORDS, cycles=cycles)
    write_csv(tmp_path / "baseline.csv", {"volts": BASELINE})
    outcome = estikit(
        "crack",
        "index",
        path,
        "--baseline",
        tmp_path / "baseline.csv",
        *["--no-report"][suffix == "csv" :],
    )
    found = crack.read_inspections(outcome.out / "indices.csv")
    assert_allclose(found.cycles, cycles)
    assert_allclose(found.damage_index, equation_12(BASELINE, RECORDS), atol=1e-7)

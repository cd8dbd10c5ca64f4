import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal

from estikit import DataWarning, InputError, structure

MASSES = np.array([0.05, 0.08])
STIFFNESS = np.array([[350.0, -150], [-150, 150]])
CHAIN = structure.Chain(
    masses_kg=MASSES,
    stiffnesses_n_per_m=(200, 150),
    rayleigh_damping=(2, 0),
    accelerations={"a1": 1, "a2": 2},
    forces={"f1": 1, "f2": 2},
)
OUTPUT_ONLY = CHAIN.model_copy(update={"forces": {}})


@pytest.mark.parametrize("model", [CHAIN, OUTPUT_ONLY], ids=["inputs", "output-only"])
@pytest.mark.parametrize("model_error", [True, False])
def test_the_estimate_gives_the_best_filter_on_the_true_noise(model, model_error):
    record = structure.simulate(model, samples=50_000, output_snr_db=30, input_snr_db=40)
    c, d = np.hstack([-STIFFNESS / MASSES[:, None], -2 * np.eye(2)]), np.diag(1 / MASSES)
    continuous = (np.vstack([np.eye(2, 4, 2), c]), np.vstack([0 * d, d]), c, d)
    a, b = signal.cont2discrete(continuous, 0.02)[:2]
    load = 1e-4 if model.forces else 1
    q, r, s = (
        load * b @ b.T,
        load * d @ d + np.diag(1e-3 * record.outputs.var(axis=0)),
        load * b @ d,
    )

    def innovations(own_q, own_r, own_s):
        p = linalg.solve_discrete_are(a.T, c.T, own_q, own_r, s=own_s)
        gain = (a @ p @ c.T + own_s) @ np.linalg.inv(c @ p @ c.T + own_r)
        driving = q - gain @ s.T - s @ gain.T + gain @ r @ gain.T
        actual = c @ linalg.solve_discrete_lyapunov(a - gain @ c, driving) @ c.T + r
        return np.diag(actual), np.diag(c @ p @ c.T + own_r)

    noise = structure.estimate_noise(model, record, model_error=model_error)
    actual, claimed = innovations(noise.q, noise.r, noise.s)
    assert_allclose(actual, innovations(q, r, s)[0], rtol=0.02)
    assert_allclose(claimed, actual, rtol=0.08)
    assert noise.excited_modes == 2


def test_pieces_give_the_same_estimate_in_flat_memory():
    record = structure.simulate(CHAIN, samples=12_000)
    whole, peaks = structure.estimate_noise(CHAIN, record, horizon=8), []
    for length in (3000, 12_000):
        tracemalloc.start()
        pieces = (record[k : k + 1000] for k in range(0, length, 1000))
        noise = structure.estimate_noise(CHAIN, pieces, horizon=8)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert_allclose(np.diag(noise.r), np.diag(whole.r), rtol=0.01)
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("model", [CHAIN, OUTPUT_ONLY], ids=["inputs", "output-only"])
def test_a_single_tone_is_too_poor(model):
    record = structure.simulate(model, load=lambda t, white: np.sin(10 * t) + 0 * white)
    with pytest.warns(DataWarning, match="too poor to identify from"):
        assert not structure.estimate_noise(model, record).identifiable


def test_a_short_record_is_refused():
    with pytest.raises(InputError, match="give a longer record"):
        structure.estimate_noise(CHAIN, structure.simulate(CHAIN, samples=30))

"""What every `step` promises, whichever way its arguments come."""

import copy
import dataclasses
import gc
import weakref

import numpy as np
import pytest

from estikit import InputError
from support.estimators import CASES

pytestmark = [pytest.mark.core, pytest.mark.parametrize("name", CASES)]


@pytest.mark.parametrize(
    "form",
    [
        lambda value: value,
        lambda value: value.tolist(),
        lambda value: np.stack([value, value], -1)[..., 0],
        lambda value: np.asarray(value).astype(">f8"),
    ],
    ids=["arrays", "lists", "strided", "big-endian"],
)
def test_steps_give_what_run_gives(name, form):
    case = CASES[name]()
    estimator, whole = case.make(), case.make().run(case.data)
    # All are read only at the end, so each must have kept its own row.
    results = [estimator.step(*map(form, sample)) for sample in case.samples()]
    assert np.array_equal([getattr(r, case.series) for r in results], getattr(whole, case.series))


@pytest.mark.parametrize(
    "use", [vars, dataclasses.asdict, copy.deepcopy, dataclasses.replace, lambda r: r]
)
def test_a_result_is_an_ordinary_dataclass_from_its_first_use(name, use):
    case = CASES[name]()
    whole, used = case.make().run(case.data[:1]), use(case.make().step(*case.samples()[0]))
    fields = used if isinstance(used, dict) else vars(used)
    assert isinstance(used, dict) or type(used) is type(whole)
    assert list(fields) == list(vars(whole))
    assert np.array_equal(fields[case.series], getattr(whole, case.series)[0])


@pytest.mark.parametrize(
    "spoil",
    [lambda value: np.full_like(value, np.inf), lambda value: np.append(value, 1), lambda _: "a"],
)
def test_a_bad_sample_is_refused_and_changes_nothing(name, spoil):
    case = CASES[name]()
    estimator, (*first, last) = case.make(), case.samples()[0]
    with pytest.raises(InputError):
        estimator.step(*first, spoil(last))
    found, expected = (getattr(e.run(case.data), case.series) for e in (estimator, case.make()))
    assert np.array_equal(found, expected)


def test_an_estimator_is_freed_though_its_result_is_kept(name):
    case = CASES[name]()
    estimator = case.make()
    result, watched = estimator.step(*case.samples()[0]), weakref.ref(estimator)
    del estimator
    gc.collect()
    assert watched() is None
    assert np.isfinite(getattr(result, case.series)).all()


def test_a_masked_value_is_not_taken_for_a_reading(name):
    case = CASES[name]()
    *first, last = case.samples()[0]
    outcomes = []
    for value in (np.ma.masked_array(np.full_like(last, 9999), True), np.full_like(last, np.nan)):
        try:
            outcomes.append(getattr(case.make().step(*first, value), case.series).tolist())
        except InputError as error:
            outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]

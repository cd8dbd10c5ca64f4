"""One run, in whichever process it lands, with the same result in each."""

import contextvars
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from estikit import __version__
from estikit.campaign.results import Measure, Run
from estikit.errors import DataWarning, InputError

Trial = Callable[..., Mapping[str, Any]]
# Warnings and the BLAS's threads belong to the process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.RLock()


class Job(NamedTuple):
    number: int
    parameters: dict[str, Any]
    seed: int
    version: str = __version__


def execute(job: Job, trial: Trial) -> tuple[int, Run]:
    if job.version != __version__:
        other = f"a worker has estikit {__version__}; install {job.version} there"
        return job.number, Run(job.parameters, job.seed, error=other)
    error: str | None = None
    with (
        _ONE_AT_A_TIME,
        _thread_pools().limit(limits=1),
        _passing_on_ctrl_c(),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", DataWarning)
        try:
            # A context of its own keeps the trial's progress off the campaign's display.
            found = contextvars.Context().run(lambda: trial(job.seed, **job.parameters))
            measures = {str(name): _measure(name, value) for name, value in found.items()}
        except (Exception, SystemExit) as failure:  # one run must not end the others
            kind = "" if isinstance(failure, InputError) else f"{type(failure).__name__}: "
            measures, error = {}, f"{kind}{failure}"
    notices = dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, DataWarning))
    return job.number, Run(job.parameters, job.seed, measures, list(notices), error)


def _measure(name: str, value: Any) -> Measure:
    if isinstance(value, str):
        return value
    array = np.asarray(np.nan if value is None else value)
    if array.ndim > 1 or array.dtype.kind not in "fiub":
        raise InputError(f"the trial's {name} must be a number, a list of numbers or text")
    measure: Measure = array.astype(float).tolist()
    return measure


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  only a library that is loaded can be limited
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _passing_on_ctrl_c() -> Iterator[None]:
    """Vision's tracking ends early at Ctrl-C and returns, which must not pass for a whole run."""
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    watched = {n: handler for n, handler in handlers.items() if callable(handler) and in_main}
    seen = []

    def note(number: int, frame: Any) -> None:
        seen.append(number)
        watched[signal.Signals(number)](number, frame)

    for number in watched:
        signal.signal(number, note)
    try:
        yield
    finally:
        for number, handler in watched.items():
            signal.signal(number, handler)
    if seen:
        raise KeyboardInterrupt

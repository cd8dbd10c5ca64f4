"""Where the runs go: local processes, or a Dask cluster. Each gives them back as they finish."""

import os
import threading
import time
import warnings
from collections.abc import Generator, Sequence
from itertools import islice

from estikit.campaign.execution import Job, Trial, execute
from estikit.campaign.results import Run
from estikit.errors import InputError, warn

Finished = Generator[tuple[int, Run], None, None]
_IDLE_S, _CONNECT_S, _QUEUED = 10, 10, 2000


def on_this_machine(trial: Trial, jobs: Sequence[Job], workers: int | None) -> Finished:
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    count = min(workers or joblib.cpu_count(), len(jobs))
    with joblib.parallel_config(
        "loky",
        inner_max_num_threads=1,
        idle_worker_timeout=_IDLE_S,
        initializer=_end_with,
        initargs=(os.getpid(),),
    ):
        finished = joblib.Parallel(count, return_as="generator_unordered", batch_size=1)(
            joblib.delayed(execute)(job, trial) for job in jobs
        )
    try:
        for item in finished:  # noqa: UP028  `yield from` would close it before the finally does
            yield item
    except TerminatedWorkerError:
        raise InputError(
            "a worker was killed, perhaps for lack of memory; run it again with fewer --workers"
        ) from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # of the runs that an interruption cancels
            finished.close()


def _end_with(parent: int) -> None:
    """A worker would otherwise outlive a campaign that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_cluster(trial: Trial, jobs: Sequence[Job], scheduler: str) -> Finished:
    """Dask gives a lost worker's runs to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; pip install 'dask[distributed]'") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler answers ({error}); check it") from None
    with client:
        if not client.nthreads():
            warn(f"{scheduler} has no workers yet; the campaign waits for one")
        waiting, sent = iter(jobs), {}
        finished = distributed.as_completed(loop=client.loop)

        def send(count: int) -> None:
            for job in islice(waiting, count):
                future = client.submit(execute, job, trial, pure=False)
                sent[future.key] = job
                finished.add(future)

        send(_QUEUED)
        for future in finished:
            job = sent.pop(future.key)
            try:
                outcome = future.result()
            except Exception as error:  # it killed every worker that took it, or cannot be sent
                if client.status != "running" or future.status == "cancelled":
                    raise InputError(f"{scheduler}: the scheduler was lost; run it again") from None
                outcome = job.number, Run(job.parameters, job.seed, error=str(error))
            yield outcome
            send(1)

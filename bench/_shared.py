"""A study's rows, and its Monte Carlo runs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from estikit import campaign

CAMPAIGNS: dict[str, Any] = {"scheduler": None, "share": 1}


@dataclass(frozen=True)
class Row:
    what: str
    measured: str
    beside: str = ""
    """The peer's or the paper's figure."""
    target: str = ""
    met: bool | None = None

    def cells(self) -> tuple[str, ...]:
        return self.what, self.measured, self.beside, self.target, verdict(self.met)


def verdict(met: bool | None) -> str:
    return "" if met is None else ("met" if met else "MISSED")


def trials(
    trial: str | Callable[..., Mapping[str, Any]], runs: int, **sweep: Iterable[Any]
) -> campaign.Results:
    """A campaign in which every run must succeed."""
    results = campaign.run(
        trial,
        sweep,
        runs=max(1, round(runs * CAMPAIGNS["share"])),
        scheduler=CAMPAIGNS["scheduler"],
    )
    for run in results.failed:
        raise RuntimeError(f"{run.parameters}, seed {run.seed}: {run.error}")
    return results

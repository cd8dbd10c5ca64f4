"""Monte Carlo studies and parameter sweeps, on this machine's cores or on a Dask cluster."""

from estikit.campaign.results import Distribution, Results, Run
from estikit.campaign.running import run

__all__ = ["Distribution", "Results", "Run", "run"]

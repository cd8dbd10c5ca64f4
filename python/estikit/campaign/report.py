"""A campaign's tables and its report."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from estikit.arrays import Floats
from estikit.campaign.results import Distribution, Results
from estikit.io.text import PathArg
from estikit.io.write import Cells, write_csv
from estikit.report.content import Grid, Plot, Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_PANELS, _MOST_CASES_DRAWN = 120, 24, 30
_SHOWN = ("count", "mean", "least", "p05", "median", "p95", "most")
Cases = list[tuple[dict[str, Any], Results]]


def write_runs(path: PathArg, results: Results) -> None:
    runs = results.runs
    columns = _parameter_columns([run.parameters for run in runs])
    columns["seed"] = np.array([run.seed for run in runs])
    texts = dict.fromkeys(n for run in runs for n, v in run.measures.items() if isinstance(v, str))
    measured: dict[str, Cells] = {
        **results.columns(),
        **{name: [str(run.measures.get(name, "")) for run in runs] for name in texts},
    }
    columns |= {f"{n}_measured" if n in columns else n: cells for n, cells in measured.items()}
    columns["warnings"] = [" | ".join(run.warnings) for run in runs]
    columns["error"] = [run.error or "" for run in runs]
    write_csv(path, columns)


def write_distributions(path: PathArg, cases: Cases) -> None:
    rows = [(case, *item) for case, found in cases for item in found.distributions().items()]
    columns = _parameter_columns([case for case, _, _ in rows])
    columns["measure"] = [name for _, name, _ in rows]
    for name in Distribution.__dataclass_fields__:
        columns[name] = np.array([getattr(spread, name) for _, _, spread in rows])
    write_csv(path, columns)


def build_report(title: str, results: Results, cases: Cases) -> Report:
    varied = [n for n in cases[0][0] if len({_text(case[n]) for case, _ in cases}) > 1]
    labels = [", ".join(_text(case[name]) for name in varied) for case, _ in cases]
    spreads = [found.distributions() for _, found in cases]
    names = list(dict.fromkeys(name for spread in spreads for name in spread))
    rows = [
        (
            name,
            *([label] if varied else []),
            *(_number(getattr(spread[name], key)) for key in _SHOWN),
        )
        for name in names
        for label, spread in zip(labels, spreads, strict=True)
        if name in spread
    ]
    rest = f", the first {_MOST_ROWS} rows of distributions.csv" if len(rows) > _MOST_ROWS else ""
    header = ("measure", *([", ".join(varied)] if varied else []), *_SHOWN)
    report = Report(
        title,
        f"{len(results.runs):,} runs of {len(cases):,} case{'s' * (len(cases) > 1)}:"
        f" {len(results.failed):,} failed, and {results.reused:,} had been finished before.",
        {
            "runs": len(results.runs),
            "runs_failed": len(results.failed),
            "runs_reused": results.reused,
            "cases": [
                {"parameters": case, "measures": {n: vars(d) for n, d in spread.items()}}
                for (case, _), spread in zip(cases, spreads, strict=True)
            ],
        },
        [Grid(f"Distributions{rest}", header, rows[:_MOST_ROWS])],
    )
    for what, messages in (
        ("Failed runs", [run.error for run in results.failed if run.error]),
        ("Warnings", [message for run in results.runs for message in run.warnings]),
    ):
        if messages:
            commonest = [(str(count), text) for text, count in Counter(messages).most_common(10)]
            report.grids.append(Grid(what, ("runs", "message"), commonest))
    everything = results.columns()
    drawn = [name for name in names if Distribution.of(everything[name]).sd > 0][:_MOST_PANELS]
    if drawn:
        columns = [found.columns() for _, found in cases[:_MOST_CASES_DRAWN]]
        panel = max(2.0, 0.9 + 0.25 * len(columns))
        report.plots.append(
            Plot(
                "Distributions",
                partial(_draw, drawn, dict(zip(labels, columns, strict=False))),
                panel * -(-len(drawn) // 2),
                "The measures that vary."
                + f" By {', '.join(varied)}: the median, quartiles, 5 and 95%." * bool(varied),
            )
        )
    return report


def _draw(names: list[str], cases: Mapping[str, Mapping[str, Floats]], figure: "Figure") -> None:
    for i, name in enumerate(names):
        axes = figure.add_subplot(-(-len(names) // 2), 2, i + 1, xlabel=name)
        samples = [columns.get(name, np.empty(0)) for columns in cases.values()]
        _draw_measure(axes, [label[-36:] for label in cases], [v[np.isfinite(v)] for v in samples])


def _draw_measure(axes: "Axes", labels: list[str], samples: list[Floats]) -> None:
    if len(samples) == 1:
        axes.hist(samples[0], bins=int(np.clip(np.sqrt(len(samples[0])) * 1.5, 5, 40)), rwidth=0.9)
        axes.set_ylabel("runs")
        axes.locator_params("y", integer=True)
        return
    places = np.arange(len(samples), 0, -1)
    if all(np.isin(values, (0, 1)).all() for values in samples):
        axes.barh(places, [values.mean() if values.size else np.nan for values in samples], 0.6)
        axes.set_xlabel(f"{axes.get_xlabel()}: share of the runs")
    else:
        axes.boxplot(samples, positions=places, orientation="horizontal", whis=(5, 95), widths=0.6)
    axes.set_yticks(places, labels)


def _parameter_columns(cases: Sequence[Mapping[str, Any]]) -> dict[str, Cells]:
    columns: dict[str, Cells] = {}
    for name in cases[0] if cases else ():
        values = [case[name] for case in cases]
        numeric = all(type(value) in (int, float) for value in values)
        columns[name] = np.array(values, float) if numeric else list(map(_text, values))
    return columns


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _number(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:.3g}"

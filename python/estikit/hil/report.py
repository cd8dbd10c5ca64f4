"""The report of a run on a target."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from estikit.arrays import Floats
from estikit.hil.result import Emulation, HilResult, TaskTiming
from estikit.io.text import PathArg
from estikit.io.write import write_csv
from estikit.report import plots
from estikit.report.content import Grid, Plot, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TIMES = ("execution_us", "latency_us", "jitter_us")


def build_report(result: HilResult) -> Report:
    fastest, clock = result.tasks[0], "virtual time" if result.virtual_time else "real time"
    summary: dict[str, Any] = {
        "system": result.system,
        "passed": result.passed,
        "virtual_time": result.virtual_time,
        "duration_s": result.duration_s,
        "steps": len(fastest.execution_us),
        "overruns": result.overruns,
        "late_wakeups": len(result.wakeup_delays_us),
        **{f"step_{name}_us": value for name, value in _spread(fastest.execution_us).items()},
        "frames_lost": result.frames_lost,
        "frames_corrupt": result.frames_corrupt,
        "frames_repeated": result.frames_repeated,
        "load": result.load,
        "frames_dropped": result.frames_dropped,
        "watchdog_trips": result.watchdog_trips,
        "allocations": result.allocations,
        "memory_bytes": result.memory_bytes,
        "largest_difference": result.largest_difference,
        "checks": [vars(check) for check in result.checks],
        "tasks": [_task_summary(task) for task in result.tasks],
    }
    failed = ", ".join(check.name for check in result.checks if not check.passed)
    headline = (
        f"{'FAILED: ' + failed if failed else 'Passed'}. {summary['steps']:,} steps over "
        f"{result.duration_s:.1f} s of {clock}, with {result.overruns} overruns."
    )
    if result.wakeup_delays_us.size:
        headline += (
            f" Apart from that, the host woke the target late {summary['late_wakeups']:,} times,"
            f" by up to {result.wakeup_delays_us.max() / 1e3:.1f} ms."
        )
    header = ("task", "Hz", "steps", "execution", "latency", "jitter", "queue")
    report = Report(
        f"Firmware run: {result.system}",
        headline,
        summary,
        [
            Grid(
                "Checks",
                (),
                [(c.name, "ok" if c.passed else "FAILED", c.detail) for c in result.checks],
            ),
            Grid(
                "Tasks; times in us as median / 99% / most",
                header,
                [_task_row(task) for task in result.tasks],
            ),
        ],
        [
            Plot(
                f"Task {task.name}",
                partial(_draw_histograms, task),
                2.4,
                f"The dashed line is its budget of {task.budget_us:,.6g} us.",
            )
            for task in result.tasks
            if task.execution_us.size
        ],
    )
    if result.emulation:
        _add_emulation(report, result, result.emulation)
    return report


def build_joint_report(results: Sequence[HilResult]) -> Report:
    """Of several systems that ran at once. Its top-level figures are of the fastest task of all."""
    reports = {result.system: build_report(result) for result in results}
    summary = dict(
        reports[min(results, key=lambda result: result.tasks[0].period_us).system].summary
    )
    summary = {key: value for key, value in summary.items() if key.startswith("step")}
    summary |= {
        key: sum(report.summary[key] for report in reports.values())
        for key in ("overruns", "late_wakeups", "load")
    }
    failed = [result.system for result in results if not result.passed]
    return Report(
        "Firmware run: all systems",
        f"{'FAILED: ' + ', '.join(failed) if failed else 'Passed'}. Together the tasks take"
        f" {summary['load']:.0%} of one core.",
        {
            "passed": not failed,
            **summary,
            "systems": {name: report.summary for name, report in reports.items()},
        },
        [Grid("Systems", (), [(name, report.headline) for name, report in reports.items()])]
        + [
            replace(report.grids[1], title=f"{name}: {report.grids[1].title}")
            for name, report in reports.items()
        ],
        [
            replace(plot, title=f"{name}: {plot.title}")
            for name, report in reports.items()
            for plot in report.plots[:1]
        ],
    )


def _add_emulation(report: Report, result: HilResult, image: Emulation) -> None:
    worst = {
        task.name: int(task.instructions.max(initial=0))
        for task in result.tasks
        if task.instructions is not None
    }
    report.summary |= vars(image) | {
        "ram_bytes": result.ram_bytes,
        "stack_bytes": result.stack_bytes,
    }
    report.summary |= {"instructions_max": worst[result.tasks[0].name], "times_are_estimates": True}
    for task in report.summary["tasks"]:
        task["instructions_max"] = worst[task["name"]]
    rows = [
        *((f"Worst step of {name}", f"{count:,} instructions") for name, count in worst.items()),
        (
            "Load, an estimate like every time here",
            (
                f"{result.load:.1%} at {image.clock_mhz:g} MHz and {image.cycles_per_instruction:g}"
                " cycles an instruction"
            ),
        ),
        ("Flash", f"{image.flash_bytes / 1024:,.1f} kB"),
        (
            "RAM",
            (
                f"{result.ram_bytes / 1024:,.1f} kB, of which the stack reached"
                f" {result.stack_bytes / 1024:.1f} kB"
            ),
        ),
    ]
    report.grids.append(Grid(f"The {image.target} image", (), rows))


def write_steps(path: PathArg, result: HilResult) -> None:
    """Every step of every task."""
    names = [task.name for task in result.tasks for _ in task.execution_us]
    columns = {
        name: np.concatenate([getattr(task, name) for task in result.tasks])
        for name in (*_TIMES, "queue_depth")
    }
    write_csv(path, {"task": names, **columns})


def _spread(values: Floats) -> dict[str, float]:
    levels = np.percentile(values, (50, 99, 100)) if values.size else (np.nan,) * 3
    return dict(zip(("p50", "p99", "max"), map(float, levels), strict=True))


def _task_summary(task: TaskTiming) -> dict[str, Any]:
    return {
        "name": task.name,
        "period_us": task.period_us,
        "budget_us": task.budget_us,
        "steps": len(task.execution_us),
        "overruns": task.overruns,
        **{name: _spread(getattr(task, name)) for name in _TIMES},
        "queue_depth_max": task.queue_depth.max(initial=0),
        "queue_capacity": task.queue_capacity,
    }


def _task_row(task: TaskTiming) -> list[str]:
    times = [
        " / ".join(f"{v:.0f}" for v in _spread(getattr(task, name)).values()) for name in _TIMES
    ]
    queue = (
        f"{task.queue_depth.max(initial=0)} of {task.queue_capacity}" if task.queue_capacity else ""
    )
    return [task.name, f"{1e6 / task.period_us:.4g}", str(len(task.execution_us)), *times, queue]


def _draw_histograms(task: TaskTiming, figure: "Figure") -> None:
    execution, latency, jitter, queue = panels = figure.subplots(1, 4, sharey=True)
    low = max(min(task.execution_us.min(), task.budget_us) / 1.3, 1e-3)
    execution.hist(
        task.execution_us,
        np.geomspace(low, 1.3 * max(task.execution_us.max(), task.budget_us), 40).tolist(),
    )
    execution.axvline(task.budget_us, color="C3", linestyle="--")
    plots.plain_log_axis(execution, "x")
    for axes, values in ((latency, task.latency_us), (jitter, task.jitter_us)):
        axes.hist(values / 1e3, 30, range=(0, max(task.period_us, values.max()) / 1e3))
    queue.hist(task.queue_depth, (np.arange(max(task.queue_depth.max(), 4) + 2) - 0.5).tolist())
    for axes, label in zip(
        panels, ("execution, us", "latency, ms", "jitter, ms", "queue depth"), strict=True
    ):
        axes.set_xlabel(label)
    execution.set(ylabel="steps", ylim=(0.5, 1.5 * len(task.execution_us)))
    plots.plain_log_axis(execution)

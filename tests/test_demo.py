"""The demo, and the docs' examples, which run on the files that it leaves."""

import json
import re
import shlex
import tomllib
from contextlib import chdir

import pytest
import typer

from estikit.cli import build_app, main
from estikit.commands import systems
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pytestmark = pytest.mark.xdist_group("demo")


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    assert stop.value.code == 0, arguments


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    run("demo", "--out", str(folder / "out/demo"))
    return folder


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("estikit ")]


def test_the_demo_runs_every_system(home):
    summary = json.loads((home / "out/demo/summary.json").read_text())
    assert all(summary[name]["firmware_passed"] for name in systems.names())
    assert (summary["structure"]["damaged"], summary["warnings"]) == ([2], [])
    assert summary["satellite"]["faults"] == ["thruster_x", "gyro_y"]
    assert abs(summary["crack"]["failure_error"]) < 0.1
    assert summary["nav"]["horizontal_rms_m"] < 0.3
    assert summary["vision"]["refined_error_max_deg"] < 0.2


def test_its_page_needs_nothing_from_outside(home):
    page = (home / "out/demo/report.html").read_text()
    assert set(re.findall(r'(?:src|href)="([^,"]*)', page)) == {"data:image/png;base64"}
    assert not re.search(r"<script|<link|url\(|@import", page)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(home, page, capsys):
    names = {"__name__": "example"}
    with chdir(home):
        for block in blocks(page, "python"):
            exec(compile(block, page.name, "exec"), names)
    assert re.search(r"\d", capsys.readouterr().out)


def test_commands_on_the_demos_files(home):
    """A command that writes to out/ is whole as it stands. Others are tested where they belong."""
    whole = [
        words
        for page in PAGES
        for words in commands(page)
        if any(word.startswith("out/") for word in words)
        and not {"demo", "--target", "--scheduler"} & set(words)
    ]
    assert len(whole) > 3
    with chdir(home):
        for words in whole:
            # Against the wall clock, a busy machine could fail it.
            run(*words, "--no-report", *["--virtual-time"] * (words[0] == "hil"))


def test_every_command_shown_exists_with_its_options():
    top, unknown = typer.main.get_command(build_app()), []
    for words in (words for page in PAGES for words in commands(page)):
        command = top
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {option for p in command.params for option in (*p.opts, *p.secondary_opts)}
        unknown += set(re.findall(r"(?m)^\[?(--[\w-]+)", "\n".join(words))) - known
    assert unknown == []


def test_toml_examples_and_links():
    for page in PAGES:
        assert all(map(tomllib.loads, blocks(page, "toml")))
        for file, section in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if section:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                assert section in [title.replace(" ", "-") for title in titles], (
                    page.name,
                    section,
                )

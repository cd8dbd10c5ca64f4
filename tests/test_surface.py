"""Users' programs rely on all that public_surface.txt lists, so nothing may leave it."""

from pathlib import Path

from support import surface


def test_the_public_names_and_options_are_as_pinned():
    pinned, found = (
        Path(__file__).with_name("public_surface.txt").read_text().splitlines(),
        surface.lines(),
    )
    assert sorted(set(pinned) - set(found)) == [], (
        "gone or changed: only additions keep users' code working"
    )
    assert sorted(set(found) - set(pinned)) == [], (
        "new: make it private, or pin it with `make surface`"
    )

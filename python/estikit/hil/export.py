"""A core's config as a C++ header, for firmware of your own."""

from estikit import __version__
from estikit.arrays import Floats
from estikit.io.text import PathArg
from estikit.io.write import write_text

_PER_LINE = 4


def write_header(path: PathArg, system: str, config: Floats, source: str) -> None:
    """Defines `estikit::exported::load_<system>_config`, which fills its config struct."""
    numbers = [repr(number) for number in config.tolist()]
    lines = [
        "    " + ", ".join(numbers[i : i + _PER_LINE]) + ","
        for i in range(0, len(numbers), _PER_LINE)
    ]
    # The name goes into a comment, which a line end or a backslash could leave.
    origin = "".join(c if c.isalnum() or c in " ._-" else "_" for c in source)
    array = f"k{system.capitalize()}Config"
    write_text(
        path,
        f"// Written by estikit {__version__} from '{origin}'. It fits that version's headers.\n"
        '#pragma once\n\n#include "estikit/math/fields.hpp"\n\nnamespace estikit::exported {\n\n'
        f"inline constexpr double {array}[] = {{\n"
        + "\n".join(lines)
        + f"\n}};\n\ntemplate <class Config>\nbool load_{system}_config(Config& config) {{\n "
        f" return unpack_fields({array}, {len(numbers)}, config) && config.problem() =="
        " nullptr;\n}\n\n}  // namespace estikit::exported\n",
    )

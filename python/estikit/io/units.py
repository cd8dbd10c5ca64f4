"""Units that a column's heading may state, as in `acc_x (g)` or `Crack [in]`."""

import math
import re
import unicodedata

STANDARD_GRAVITY = 9.80665
_DEGREE = math.pi / 180
_INCH, _FOOT, _POUND_FORCE = 0.0254, 0.3048, 4.4482216152605

# For each quantity, its spellings and their size in SI units.
_QUANTITIES: tuple[dict[str, float], ...] = (
    {
        "s sec secs second seconds": 1,
        "ms msec": 1e-3,
        "us usec": 1e-6,
        "ns": 1e-9,
        "min": 60,
        "h hr": 3600,
    },
    {
        "m meter meters metre metres": 1,
        "km": 1e3,
        "cm": 1e-2,
        "mm": 1e-3,
        "um": 1e-6,
        "in inch inches": _INCH,
        "ft feet": _FOOT,
    },
    {
        "m/s mps ms-1 m/sec": 1,
        "km/s": 1e3,
        "cm/s": 1e-2,
        "mm/s": 1e-3,
        "km/h kph": 1 / 3.6,
        "kn kt knots": 1852 / 3600,
        "mph": 0.44704,
        "ft/s": _FOOT,
        "in/s": _INCH,
    },
    {
        "m/s2 m/s/s mps2 ms-2 m/sec2": 1,
        "g": STANDARD_GRAVITY,
        "mg": STANDARD_GRAVITY / 1e3,
        "cm/s2 gal": 1e-2,
        "mm/s2": 1e-3,
        "km/s2": 1e3,
        "ft/s2": _FOOT,
        "in/s2": _INCH,
    },
    {
        "rad radian radians": 1,
        "mrad": 1e-3,
        "urad": 1e-6,
        "deg degree degrees": _DEGREE,
        "arcsec": _DEGREE / 3600,
    },
    {
        "rad/s rad/sec radps": 1,
        "mrad/s": 1e-3,
        "deg/s deg/sec dps": _DEGREE,
        "mdps": _DEGREE / 1e3,
        "deg/h deg/hr": _DEGREE / 3600,
        "rpm": math.tau / 60,
    },
    {
        "n newton newtons": 1,
        "kn": 1e3,
        "lbf": _POUND_FORCE,
        "kip": 1e3 * _POUND_FORCE,
        "kgf": STANDARD_GRAVITY,
    },
    {"1 - cycle cycles count counts": 1, "kcycles kilocycles": 1e3, "%": 1e-2},
)
_SIZES = [
    {spelling: size for spellings, size in quantity.items() for spelling in spellings.split()}
    for quantity in _QUANTITIES
]
_HEADING = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*")


def split_heading(heading: str) -> tuple[str, str | None]:
    """The name and the bracketed unit, if there is one."""
    match = _HEADING.fullmatch(heading.strip())
    return (match[1], match[2].strip() or None) if match and match[1] else (heading.strip(), None)


def is_unit(text: str) -> bool:
    return any(_spelling(text) in sizes for sizes in _SIZES)


def conversion(stated: str, wanted: str) -> float | None:
    """The factor from one unit to the other; None if they do not measure the same thing."""
    source, target = _spelling(stated), _spelling(wanted)
    for sizes in _SIZES:
        if source in sizes and target in sizes:
            return sizes[source] / sizes[target]
    return 1.0 if source == target else None


def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("\u00ba", "\u00b0")).casefold()
    text = text.replace("\u00b0", "deg").replace("\u03bc", "u").replace("\u2212", "-")
    return re.sub(r"[\s^*\u00b7()\[\]]", "", text)

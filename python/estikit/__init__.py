"""Real-time estimation and health monitoring: the same C++ in Python and in firmware.

Import a system to use it: `estikit.nav`, `estikit.structure` and so on. The public names are those
in each package's `__all__`.
"""

from estikit.errors import DataWarning, InputError

__version__ = "0.1.0"
__all__ = ["DataWarning", "InputError", "__version__"]

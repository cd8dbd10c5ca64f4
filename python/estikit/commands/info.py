"""`estikit info`."""

import os
import platform

from estikit import __version__


def info() -> None:
    """Show the version, and the instruction set that the kernels use."""
    from estikit.math import _core, available_isas, selected_isa

    print(f"estikit          {__version__}")
    print(
        f"python           {platform.python_version()} on {platform.system()} {platform.machine()}"
    )
    print(f"compiler         {_core.COMPILER}")
    print(f"eigen            {_core.EIGEN_VERSION}")
    print(f"processors       {os.cpu_count()}")
    print(f"available        {', '.join(available_isas())} (choose with ESTIKIT_ISA)")
    print(f"instruction set  {selected_isa()}")

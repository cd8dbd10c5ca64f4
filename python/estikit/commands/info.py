"""`estikit info`."""

import os
import platform
from typing import Annotated

import typer

from estikit import __version__


def info(
    cmake_dir: Annotated[
        bool, typer.Option("--cmake-dir", help="Print only the folder for find_package(estikit).")
    ] = False,
) -> None:
    """Show the version, and the instruction set that the kernels use."""
    from estikit.math import _core, available_isas, selected_isa

    if cmake_dir:
        from estikit.hil.target import installed_folder

        print(installed_folder("sdk") / "cmake")
        return
    print(f"estikit          {__version__}")
    print(
        f"python           {platform.python_version()} on {platform.system()} {platform.machine()}"
    )
    print(f"compiler         {_core.COMPILER}")
    print(f"eigen            {_core.EIGEN_VERSION}")
    print(f"processors       {os.cpu_count()}")
    print(f"available        {', '.join(available_isas())} (choose with ESTIKIT_ISA)")
    print(f"instruction set  {selected_isa()}")

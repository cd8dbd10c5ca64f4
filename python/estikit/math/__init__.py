"""Rotations, random numbers and the choice of instruction set."""

from estikit.math import random, so3
from estikit.math.fixed import Fixed
from estikit.math.isa import available_isas, selected_isa

__all__ = ["Fixed", "available_isas", "random", "selected_isa", "so3"]

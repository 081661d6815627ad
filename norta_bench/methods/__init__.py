"""Ways of finding Sigma_Z. Pass one of these settings objects, or its name, as `method` to `fit`."""

from .bisection import Bisection
from .exact import Exact
from .false_position import FalsePosition
from .polynomial_transform import Polynomial
from .searches import NK, Adaptive, N, NiavaraniSmith

__all__ = ["NK", "Adaptive", "Bisection", "Exact", "FalsePosition", "N", "NiavaraniSmith", "Polynomial"]

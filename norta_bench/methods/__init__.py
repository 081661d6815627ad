"""Ways of finding Sigma_Z. Pass one of these settings objects, or its name, as `method` to `fit`."""

# An import here adds a method. Reports list the methods in this order.
# isort: skip_file

from typing import TYPE_CHECKING

from .._util.registry import subclasses_in
from .protocol import Method as _Method

from .exact import Exact as Exact
from .searches import Adaptive as Adaptive
from .searches import NiavaraniSmith as NiavaraniSmith
from .searches import N as N
from .searches import NK as NK
from .bisection import Bisection as Bisection
from .false_position import FalsePosition as FalsePosition
from .polynomial_transform import Polynomial as Polynomial
from .published.avramidis import Avramidis as Avramidis
from .published.chen import Chen as Chen
from .published.liu_der_kiureghian import LiuDerKiureghian as LiuDerKiureghian
from .published.gauss_hermite import GaussHermite as GaussHermite
from .published.yahav_shmueli import YahavShmueli as YahavShmueli
from .published.demirtas_hedeker import DemirtasHedeker as DemirtasHedeker
from .published.ferrari_barbiero import FerrariBarbiero as FerrariBarbiero
from .published.fitted_curve import FittedCurve as FittedCurve
from .published.xiao_zhou import XiaoZhou as XiaoZhou
from .published.ruscio_kaczetow import RuscioKaczetow as RuscioKaczetow

if not TYPE_CHECKING:  # a type checker cannot read this list, and takes the imports above
    __all__ = [method.__name__ for method in subclasses_in(globals(), _Method)]

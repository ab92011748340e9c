"""How kernels are compiled, cached and dispatched; the arrays that they take; random streams."""

from . import streams
from .arrays import Floats, Ints, Record, Records, Singles, SmallInts, own_copy
from .cache import ON_COMPILING
from .callbacks import Callback
from .interpreted import require_compiler
from .kernels import Bound, call, generic, implements, kernel
from .streams import new_key, random_below, random_bits, random_fraction

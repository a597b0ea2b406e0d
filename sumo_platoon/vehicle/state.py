"""How the cars' state is held for the compiled kernels.

The kernels run for every car at every control step, so they are compiled with numba. None calls
into another file: numba's cache would not notice that file change. A kernel for one car takes
records and no arrays, whose reference counts would double its time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_platoon.compiling import compiled

Records = Any  # an array of a record type; only numba knows its fields

# What a law's output is.
ACCELERATION, JERK, COMMAND_RATE = range(3)
OUTPUTS = {"acceleration": ACCELERATION, "jerk": JERK, "command rate": COMMAND_RATE}

# What came between the truth and a law, or between its output and the road, as bits.
ACCELERATION_LIMIT, SPEED_LIMIT, EMERGENCY_BRAKING, STANDSTILL, OVERRIDE, EASING = (
    1 << bit for bit in range(6)
)
GUARD = ACCELERATION_LIMIT | SPEED_LIMIT | EMERGENCY_BRAKING

kernel = compiled(error_model="numpy", forceinline=True)


def record(floats: str = "", integers: str = "", switches: str = "") -> np.dtype:
    kinds = ((floats, "f8"), (integers, "i4"), (switches, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def joined(*parts: np.dtype) -> np.dtype:
    """One record with the fields of all the parts, the widest first so that nothing is padded."""
    fields = [(name, part[name]) for part in parts for name in part.names or ()]
    return np.dtype(sorted(fields, key=lambda field: -field[1].itemsize), align=True)


def as_bytes(records: Records) -> NDArray[np.uint8]:
    """A view with a last axis of bytes. numpy would copy a record field by field, far slower."""
    return records[..., None].view(np.uint8)


def widened(array: NDArray, cars: int, axis: int = 0) -> NDArray:
    """`array` with zeros appended along `axis`, so that it has room for `cars`."""
    shape = list(array.shape)
    shape[axis] = cars - shape[axis]
    return np.concatenate([array, np.zeros(shape, array.dtype)], axis, dtype=array.dtype)

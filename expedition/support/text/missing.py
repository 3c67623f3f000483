"""The many ways in which a value is missing."""

import math
from numbers import Number
from typing import Any


def is_missing(value: object) -> bool:
    """None, any NaN, and pandas' and NumPy's NA and NaT."""
    return value is None or _is_nan(value) or type(value).__name__ in ("NAType", "NaTType")


def one_nan(item: Any) -> Any:
    """The item, with the one object `math.nan` for any NaN in it. No NaN equals another, but it is itself."""
    if type(item) is tuple:
        return tuple(map(one_nan, item))
    return math.nan if _is_nan(item) else item


def _is_nan(value: Any) -> bool:
    if type(value) in (str, int):
        return False
    return (isinstance(value, Number) or type(value).__name__ in ("datetime64", "timedelta64")) and bool(value != value)

"""The many ways in which a value is missing."""

from numbers import Number


def is_missing(value: object) -> bool:
    """None, any NaN, and pandas' and NumPy's NA and NaT."""
    name = type(value).__name__
    if isinstance(value, Number) or name in ("datetime64", "timedelta64"):
        return bool(value != value)
    return value is None or name in ("NAType", "NaTType")

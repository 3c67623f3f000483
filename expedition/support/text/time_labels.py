"""Documents' times as text, which is how a run keeps them, and back."""

import contextlib

import numpy as np

from expedition.support.errors import ExpeditionError

Array = np.ndarray


def labels_of_times(times: Array) -> list[str]:
    """Numbers as they are, and dates in ISO 8601, with no more than they need.

    >>> labels_of_times(np.array([1790.0, 1790.5])), labels_of_times(np.array(["2021-03-04"], "datetime64[us]"))
    (['1790', '1790.5'], ['2021-03-04'])
    """
    if times.dtype.kind == "M":
        return np.datetime_as_string(times, unit="auto").tolist()
    return [str(time).removesuffix(".0") for time in times.tolist()]


def times_of_labels(labels: list[str]) -> Array:
    for kind in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            return np.array(list(map(kind, labels)), kind)
    return np.array(labels, "datetime64[us]")


def check_drawable(times: Array) -> None:
    """Matplotlib's calendar ends with the year 9999, and an axis needs room around its dates."""
    if times.dtype.kind == "M" and (far := times[times > np.datetime64("5000")]).size:
        raise ExpeditionError(f"the date {labels_of_times(far[:1])[0]} cannot be drawn: mend it, and run anew")

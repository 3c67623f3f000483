"""Items and cases as JSON, for a model's file."""

import datetime
import json
from typing import Any

import numpy as np

from expedition.support.errors import ExpeditionError
from expedition.support.numbering import one_nan


def as_json(values: list[Any]) -> list[Any]:
    """A value that would come back as another is refused."""
    encoded = list(map(_encoded, values))
    for value, own in zip(map(one_nan, values), encoded, strict=True):
        if type(value) is str and value.isascii():
            continue
        try:
            same = _decoded(json.loads(json.dumps(own))) in {value}
        except (ValueError, TypeError):
            same = False
        if not same:
            raise ExpeditionError(
                f"cannot save a {type(value).__name__} that would be read back as another value: use text"
            )
    return encoded


def from_json(values: list[Any]) -> list[Any]:
    return list(map(_decoded, values))


def _moment(text: str) -> Any:
    """Only pandas has nanoseconds, and a missing time."""
    if text != "NaT" and not text.partition(".")[2][6:7].isdigit():
        return datetime.datetime.fromisoformat(text)
    import pandas as pd

    return pd.Timestamp(text)


_FROM_TEXT: dict[str, Any] = {
    "float": float, "bytes": bytes.fromhex, "datetime": _moment, "date": datetime.date.fromisoformat,
}  # fmt: skip


def _encoded(value: Any) -> Any:
    """As JSON, which keeps 1, 1.5 and "1" apart."""
    value = value.item() if isinstance(value, np.generic) and value.dtype.kind not in "mM" else value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, tuple | frozenset):
        return {"tuple" if isinstance(value, tuple) else "frozenset": list(map(_encoded, value))}
    if isinstance(value, datetime.date):
        return {"datetime" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    if isinstance(value, float | bytes):
        return {"float": repr(value)} if isinstance(value, float) else {"bytes": value.hex()}
    raise ExpeditionError(
        f"cannot save {value!r}, since a model's file holds no code: use text, numbers, dates or tuples"
    )


def _decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    [(kind, content)] = value.items()
    if kind in ("tuple", "frozenset"):
        return (tuple if kind == "tuple" else frozenset)(map(_decoded, content))
    return one_nan(_FROM_TEXT[kind](content))

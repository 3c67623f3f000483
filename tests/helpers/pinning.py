"""Fingerprints of a run's tables, to compare with those of a release."""

import hashlib
import json

import numpy as np
import pytest

from tests.helpers.common import tables


def fingerprint(column):
    """Floats are weighed by their place and compared closely, since a logarithm's last bit may vary by machine."""
    if column.dtype.kind == "f":
        return float(np.nansum(column.to_numpy() * np.arange(1, len(column) + 1)))
    return hashlib.sha256(json.dumps(column.tolist(), default=list).encode()).hexdigest()[:16]


def approximately(pinned):
    return {key: pytest.approx(v, rel=1e-12) if isinstance(v, float) else v for key, v in pinned.items()}


def fingerprints(folder):
    return {f"{name}:{key}": fingerprint(table[key]) for name, table in tables(folder).items() for key in table}

"""A forecaster's file: a zip of one JSON header and plain arrays. It holds no code, and is checked before use."""

import datetime
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from expedition.compiled import Array
from expedition.errors import ExpeditionError, whole
from expedition.forecasting.constants import CONTEXTS, MOST_SCORE, SLOTS
from expedition.forecasting.engine import Engine
from expedition.forecasting.memory import (
    CELL,
    CONTEXT,
    HEAD,
    ITEM,
    PAIR,
    PAST,
    VOTE_CELLS,
    pairs_in,
    restored,
    with_room,
)
from expedition.forecasting.phrases import PHRASE, Phrases
from expedition.sources.find.member import allowance_for
from expedition.text.missing import one_nan
from expedition.version import __version__
from expedition.writing.files import whole_file

FORMAT_VERSION = 1
LEAST_CAPACITY, MOST_CAPACITY = 1_024, 2**26  # An item's code must be exact as a float of 32 bits.
_HEADER = "forecaster.json"
_ARRAYS = {"head": HEAD, "contexts": CONTEXT, "pairs": PAIR, "items": ITEM, "pasts": PAST, "votes": CELL}
_FROM_TEXT: dict[str, Any] = {
    "float": float, "bytes": bytes.fromhex, "datetime": datetime.datetime.fromisoformat,
    "date": datetime.date.fromisoformat,
}  # fmt: skip


def save(engine: Engine, path: Path, force: bool) -> None:
    if not (force or is_free(path)):
        raise ExpeditionError(f"{path} holds something that is no forecaster: choose another name")
    memory, pairs = engine.memory, pairs_in(engine.memory)
    names = {"items": engine.items[1:], "cases": engine.cases[1:], "reserved": list(engine.reserved)}
    header = {
        "format_version": FORMAT_VERSION, "package_version": __version__, "capacity": engine.capacity,
        **{name: list(map(_encoded, values)) for name, values in names.items()},
    }  # fmt: skip
    arrays = {
        **{name: getattr(memory, name) for name in _ARRAYS},
        "contexts": memory.contexts[: memory.head["contexts"][0]],
        "pairs": pairs[np.argsort(pairs["key"])],
        "items": np.concatenate([np.zeros(1, ITEM), memory.items[1 : len(engine.items)]]),
        "pasts": np.concatenate([np.zeros(1, PAST), memory.pasts[1 : len(engine.cases)]]),
        "phrases": engine.phrases.records,
    }
    with whole_file(path) as unfinished, unfinished.open("wb") as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, values in {_HEADER: np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays}.items():
                with archive.open(name, "w", force_zip64=True) as entry:
                    plain = values.reshape(-1).view(np.uint8)
                    for first in range(0, len(plain), 1 << 24):
                        entry.write(plain[first : first + (1 << 24)].data)
        file.flush()
        os.fsync(file.fileno())


def is_free(path: Path) -> bool:
    """Whether a model may be saved there: it holds nothing, or a model."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def load(path: Path) -> Engine:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > allowance_for(path.stat().st_size):
                raise ValueError("it unpacks past the limit")
            header = json.loads(archive.read(_HEADER))
            if (version := whole("format_version", header["format_version"], 1)) <= FORMAT_VERSION:
                kinds = {**_ARRAYS, "phrases": PHRASE}
                arrays = {
                    name: _read(archive.open(name), archive.getinfo(name).file_size).view(kinds[name]) for name in kinds
                }
                return _engine(header, arrays)
    except OSError as error:
        raise ExpeditionError(f"cannot read the model {path}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ExpeditionError(
            f"{path} is no saved forecaster, or is damaged ({error}): restore it from a copy"
        ) from None
    raise ExpeditionError(
        f"{path} has the newer format version {version}, and this release reads up to {FORMAT_VERSION}: "
        "upgrade Expedition"
    )


def _read(entry: IO[bytes], size: int) -> Array:
    plain, done = np.zeros(size, np.uint8), 0
    with entry:
        while chunk := entry.read(1 << 24):
            plain[done : done + len(chunk)], done = np.frombuffer(chunk, np.uint8), done + len(chunk)
    return plain[:done]


def _engine(header: dict[str, Any], arrays: dict[str, Array]) -> Engine:
    items, cases, reserved = (list(map(_decoded, header[name])) for name in ("items", "cases", "reserved"))
    capacity = whole("capacity", header["capacity"], LEAST_CAPACITY, MOST_CAPACITY)
    arrays["votes"], phrases = arrays["votes"].reshape(CONTEXTS, VOTE_CELLS), arrays.pop("phrases")
    distinct = len(set(items)) == len(items) and len(set(cases)) == len(cases) and phrases["key"].all()
    if not (distinct and _is_sound(len(items) + 1, len(cases) + 1, **arrays)):
        raise ValueError("its values are out of range")
    engine = Engine(bool(arrays["head"]["text"][0]), capacity, {})
    engine.reserved, engine.phrases = {item: serial for serial, item in enumerate(reserved, 1)}, Phrases(phrases)
    engine.adopt(with_room(restored(**arrays), 1, 1, 1, len(arrays["contexts"]) + CONTEXTS), items, cases)
    return engine


def _is_sound(item_count: int, case_count: int, **arrays: Array) -> bool:
    """All that compiled code trusts."""

    def within(values: Array, low: float, high: float) -> bool:
        return not values.size or bool(low <= values.min() and values.max() <= high)

    head, contexts, pairs, items, pasts, votes = (arrays[name] for name in _ARRAYS)
    owners, owned = (pairs["key"] >> 32) - 1, pairs["key"] & 0xFFFFFFFF
    if (len(head), len(items), len(pasts)) != (1, item_count, case_count):
        return False
    ranges = [
        (head["clock"], 0, 2**62), (head["commonest"], 0, item_count - 1), (head["fast_rate"], 0, 1),
        (contexts["items"], 0, item_count - 1), (contexts["last"], 0, item_count - 1), (contexts["size"], 0, SLOTS),
        (contexts["run"], 0, 3), (contexts["seen"], 1, 2**30), (contexts["slow"], 0, 1.01), (contexts["fast"], 0, 1.01),
        (owners, 0, len(contexts) - 1), (owned, 1, item_count - 1), (pairs["count"], 1, 2**31),
        (items["count"][1:], 1, 2**62), (items["count"][:1], 0, 0),
        (votes["score"], -MOST_SCORE, MOST_SCORE), (votes["rate"], 0, 10), (head["misses"], 0, 3),
    ]  # fmt: skip
    return bool(
        all(within(*each) for each in ranges)
        and contexts["key"].all()
        and (np.diff(pairs["key"]) > 0).all()
        and np.count_nonzero(owners == 0) == item_count - 1
        and (np.bincount(owners, pairs["count"], len(contexts)) == contexts["counted"]).all()
    )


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

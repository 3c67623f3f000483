"""A forecaster's file: a zip of one JSON header and plain arrays. It holds no code, and is checked before use."""

import contextlib
import json
import operator
import os
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import numpy as np

from expedition.forecasting.bookmarks import ENDING, WINDOW, Bookmark, Bookmarks
from expedition.forecasting.constants import CONTEXTS, MOST_SCORE, PERIOD, SLOTS
from expedition.forecasting.engine import Engine
from expedition.forecasting.known_concepts import PHRASE, KnownConcepts
from expedition.forecasting.memory import (
    CONTEXT,
    HISTORY,
    ITEM,
    MIXER_WEIGHT,
    PAIR,
    SITUATIONS,
    TOTALS,
    new_rows,
    pairs_in,
    restored,
    with_room,
)
from expedition.forecasting.naming import as_json, from_json
from expedition.reading.find.archives import zstd
from expedition.reading.find.member import allowance_for
from expedition.support.compiled import Array, usual_jobs
from expedition.support.errors import ExpeditionError, whole
from expedition.support.version import __version__
from expedition.support.writing.files import whole_file
from expedition.support.writing.locks import my_turn

FORMAT_VERSION = 4
LEAST_CAPACITY, MOST_CAPACITY = 1_024, 2**26  # An item's code must be exact as a float of 32 bits.
_HEADER = "forecaster.json"
_FRAME = 1 << 22
# The names in the file. In memory, `head` is the totals, `pasts` are the histories, and `votes` are the mixer.
_MEMORY = {"head": TOTALS, "contexts": CONTEXT, "pairs": PAIR, "items": ITEM, "pasts": HISTORY, "votes": MIXER_WEIGHT}
_MARK = np.dtype([("source", "<u8"), ("events", "<i8"), ("opened", "<i8"), ("windows", "<i8")])
_ARRAYS = {**_MEMORY, "phrases": PHRASE, "bookmarks": _MARK, "windows": WINDOW}
_BLOCK = 1 << 12  # contexts, which then stay in the processor's cache for all their checks


def turn_at(path: Path, force: bool = False) -> contextlib.AbstractContextManager[None]:
    """What is no model is going to be refused, and so gets no lock file beside it."""
    return my_turn(path) if force or is_free(path) else contextlib.nullcontext()


def save(engine: Engine, path: Path, force: bool) -> None:
    """It must be the caller's turn at the file."""
    real = os.path.realpath(path)
    if not (force or is_free(path)):
        raise ExpeditionError(f"{path} holds something that is no forecaster: choose another name")
    if real in engine.versions and not force:
        with contextlib.suppress(OSError):
            if _version(os.stat(real)) != engine.versions[real]:
                raise ExpeditionError(
                    f"another process or model has saved {path} since this one was loaded, and its events would be "
                    "lost: load it again, or save with force=True"
                )
    with engine.lock, whole_file(path, private=True, durable=True) as unfinished, unfinished.open("wb") as file:
        _write(engine, file)
    engine.versions[real] = _version(os.stat(real))


def _version(status: os.stat_result) -> object:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _write(engine: Engine, file: IO[bytes]) -> None:
    """Each array is a row of Zstandard frames, which are several times as quick as the zip's own packing."""
    names = {"items": engine.items[1:], "cases": engine.cases[1:], "reserved": list(engine.reserved)}
    header = {"format_version": FORMAT_VERSION, "package_version": __version__, "capacity": engine.capacity}
    header |= {name: as_json(values) for name, values in names.items()}
    header |= {"templates": engine.templates}
    sizes = dict[str, int]()
    with zipfile.ZipFile(file, "w") as archive, ThreadPoolExecutor(usual_jobs()) as pool:
        for name, values in _arrays_of(engine).items():
            plain = values.reshape(-1).view(np.uint8)
            frames = (plain[first : first + _FRAME].data for first in range(0, len(plain), _FRAME))
            with archive.open(f"{name}.zst", "w", force_zip64=True) as entry:
                entry.writelines(pool.map(lambda frame: zstd.compress(frame, 1), frames))
            sizes[name] = len(plain)
        with archive.open(_HEADER, "w", force_zip64=True) as entry:
            entry.write(json.dumps({**header, "bytes": sizes, "lacks_bookmarks": engine.bookmarks.lacking}).encode())
    if sum(sizes.values()) > allowance_for(file.tell()):
        raise ExpeditionError("cannot save a model that would unpack past the limit: use a smaller capacity")


def _arrays_of(engine: Engine) -> dict[str, Array]:
    memory = engine.memory
    pairs = pairs_in(engine.memory)
    marks = engine.bookmarks.marks
    return {
        "head": memory.totals,
        "contexts": memory.contexts[: memory.totals["contexts"][0]],
        "pairs": pairs[np.argsort(pairs["key"])],
        "items": np.concatenate([np.zeros(1, ITEM), memory.items[1 : len(engine.items)]]),
        "pasts": np.concatenate([np.zeros(1, HISTORY), memory.histories[1 : len(engine.cases)]]),
        "votes": memory.mixer,
        "phrases": engine.phrases.records,
        "bookmarks": np.array([(*mark[:3], len(mark.windows)) for mark in marks], _MARK),
        "windows": np.concatenate([np.zeros(0, WINDOW), *(mark.windows for mark in marks)]),
    }


def is_free(path: Path) -> bool:
    """Whether a model may be saved there: it holds nothing, or a model."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except (OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def load(path: Path) -> Engine:
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            status = os.fstat(file.fileno())
            _check_size([entry.file_size for entry in archive.infolist()], status)
            header = json.loads(archive.read(_HEADER))
            if (version := whole("format_version", header["format_version"], 1)) <= FORMAT_VERSION:
                header = _upgraded(header, archive)
                engine = _engine(header, *_read_arrays(archive, header, status))
                engine.versions[os.path.realpath(path)] = _version(status)
                return engine
    except OSError as error:
        raise ExpeditionError(f"cannot read the model {path}: {error.strerror or error}") from None
    except (
        zipfile.BadZipFile, zlib.error, zstd.ZstdError, EOFError, LookupError, TypeError, ValueError, RuntimeError,
    ) as error:  # fmt: skip
        raise ExpeditionError(
            f"{path} is no saved forecaster, or is damaged ({error}): restore it from a copy"
        ) from None
    raise ExpeditionError(
        f"{path} has the newer format version {version}, and this release reads up to {FORMAT_VERSION}: "
        "upgrade Expedition"
    )


def _upgraded(header: dict[str, Any], archive: zipfile.ZipFile) -> dict[str, Any]:
    """Version 1 had no bookmarks, and the zip itself deflated its arrays. Templates came with version 3."""
    header = {"templates": None, "lacks_bookmarks": True, **header, "suffix": ".zst"}
    if header["format_version"] > 1:
        return header
    sizes = {name: archive.getinfo(name).file_size for name in (*_MEMORY, "phrases")}
    return header | {"bytes": dict.fromkeys(_ARRAYS, 0) | sizes, "suffix": ""}


def _check_size(sizes: list[int], status: os.stat_result) -> None:
    if sum(sizes) > allowance_for(status.st_size):
        raise ValueError("it unpacks past the limit")


def _read_arrays(
    archive: zipfile.ZipFile, header: dict[str, Any], status: os.stat_result
) -> tuple[dict[str, Array], Array]:
    """Also the contexts with room for more, which spares copying them at the first event."""
    sizes = {name: whole(name, header["bytes"][name], 0) for name in _ARRAYS}
    _check_size(list(sizes.values()), status)
    roomy = new_rows(CONTEXT, sizes["contexts"] // CONTEXT.itemsize + PERIOD * CONTEXTS)
    arrays = {name: np.zeros(0, kind) for name, kind in _ARRAYS.items()}
    for name, size in filter(operator.itemgetter(1), sizes.items()):
        plain = roomy.view(np.uint8)[:size] if name == "contexts" else np.zeros(size, np.uint8)
        with archive.open(name + header["suffix"]) as entry:
            stream = zstd.ZstdFile(entry) if header["suffix"] else entry
            done = 0
            while chunk := stream.read(_FRAME // 16):
                plain[done : done + len(chunk)] = np.frombuffer(chunk, np.uint8)
                done = done + len(chunk)
        if done != size:
            raise ValueError(f"its {name} are cut short")
        arrays[name] = plain.view(_ARRAYS[name])
    return arrays, roomy


def _engine(header: dict[str, Any], arrays: dict[str, Array], roomy: Array) -> Engine:
    items, cases, reserved = (from_json(header[name]) for name in ("items", "cases", "reserved"))
    capacity = whole("capacity", header["capacity"], LEAST_CAPACITY, MOST_CAPACITY)
    arrays["votes"] = arrays["votes"].reshape(CONTEXTS, SITUATIONS)
    phrases = arrays["phrases"]
    distinct = len(set(items)) == len(items) and len(set(cases)) == len(cases) and phrases["key"].all()
    if not (distinct and _is_sound(len(items) + 1, len(cases) + 1, arrays)):
        raise ValueError("its values are out of range")
    engine = Engine(bool(arrays["head"]["text"][0]), capacity, {})
    engine.reserved = {item: serial for serial, item in enumerate(reserved, 1)}
    engine.phrases = KnownConcepts(phrases)
    if header["templates"] is not None:
        engine.templates = [str(template) for template in header["templates"]]
    engine.bookmarks = _bookmarks(arrays, bool(header["lacks_bookmarks"]))
    arrays["head"]["contexts"] = len(arrays["contexts"])
    memory = restored(arrays["head"], roomy, arrays["pairs"], arrays["items"], arrays["pasts"], arrays["votes"])
    engine.adopt(with_room(memory, 1, 1, 1), items, cases)
    return engine


def _bookmarks(arrays: dict[str, Array], lacking: bool) -> Bookmarks:
    rows = arrays["bookmarks"]
    windows = np.split(arrays["windows"], np.cumsum(rows["windows"]))
    marks = [Bookmark._make((*row[:3], own)) for row, own in zip(rows.tolist(), windows, strict=False)]
    for mark in marks:
        ends = mark.windows["end"]
        lengths = mark.windows["length"]
        endings = mark.of_kind(ENDING)["length"]
        inside = ((lengths > 0) & (lengths <= ends) & (ends <= mark.events)).all()
        if not (inside and endings[0] == 1 and (np.diff(endings) > 0).all()):
            raise ValueError("its bookmarks are out of range")
    return Bookmarks(marks, lacking)


def _is_sound(item_count: int, case_count: int, arrays: dict[str, Array]) -> bool:
    """In all that compiled code trusts."""
    totals, contexts, pairs, items, mixer = (arrays[name] for name in ("head", "contexts", "pairs", "items", "votes"))
    owners = (pairs["key"] >> 32) - 1
    owned = pairs["key"] & 0xFFFFFFFF
    if (len(totals), len(items), len(arrays["pasts"])) != (1, item_count, case_count):
        return False
    ranges = [
        (totals["clock"], 0, 2**62), (totals["commonest"], 0, item_count - 1), (totals["fast_rate"], 0, 1),
        (owners, 0, len(contexts) - 1), (owned, 1, item_count - 1), (pairs["count"], 1, 2**31),
        (items["count"][1:], 1, 2**62), (items["count"][:1], 0, 0),
        (mixer["score"], -MOST_SCORE, MOST_SCORE), (mixer["rate"], 0, 10), (totals["misses"], 0, 3),
    ]  # fmt: skip
    if not (all(_within(*each) for each in ranges) and (np.diff(pairs["key"]) > 0).all()):
        return False
    counted = np.bincount(owners, pairs["count"], len(contexts))
    blocks = (slice(first, first + _BLOCK) for first in range(0, len(contexts), _BLOCK))
    return bool(np.count_nonzero(owners == 0) == item_count - 1) and all(
        _are_sound(contexts[block], counted[block], item_count) for block in blocks
    )


def _are_sound(contexts: Array, counted: Array, item_count: int) -> bool:
    ranges = {
        "items": (0, item_count - 1), "last": (0, item_count - 1), "size": (0, SLOTS), "run": (0, 3),
        "seen": (1, 2**30), "slow": (0, 1.01), "fast": (0, 1.01),
    }  # fmt: skip
    within = all(_within(np.ascontiguousarray(contexts[name]), *limits) for name, limits in ranges.items())
    return bool(within and contexts["key"].all() and (contexts["counted"] == counted).all())


def _within(values: Array, low: float, high: float) -> bool:
    return not values.size or bool(low <= values.min() and values.max() <= high)

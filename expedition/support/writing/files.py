"""A file is written whole or not at all, and never over something by accident."""

import contextlib
import glob
import gzip
import io
import os
import re
import secrets
import stat
import time
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

from expedition.support.errors import ExpeditionError

Result = TypeVar("Result")
PathLike = str | os.PathLike[str]

_PAUSES = [0.01 * 2**k for k in range(10)]  # ten seconds in all
_TOKEN_BYTES = 6
_NAME_KEPT = 200  # bytes
_PACKED_SUFFIX = re.compile(r"(\.(gz|gzip|bz2|xz|zst|zstd))+$", re.IGNORECASE)


def patiently(action: Callable[..., Result], *arguments: object) -> Result:
    """On Windows, a file cannot be replaced or removed while a reader or a virus scanner has it open."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


def output_path(out: PathLike, suffixes: Collection[str], force: bool) -> Path:
    """`out` as a path; or a refusal, before any work is done for it."""
    path = Path(out).expanduser()
    if not path.name.lower().endswith(tuple(suffixes)):
        raise ExpeditionError(f"cannot tell the format of {path}: end its name with {', '.join(suffixes)}")
    if path.is_dir():
        raise ExpeditionError(f"{path} is a folder: give --out the name of a file")
    if not force and path.exists() and path.stat().st_size:
        raise ExpeditionError(f"{path} already exists: choose another --out, or add --force to replace it")
    return path


@contextlib.contextmanager
def whole_file(path: Path, private: bool = False, durable: bool = False) -> Iterator[Path]:
    """A temporary path to write to, which becomes `path` only if the writing succeeds.

    A link is followed, and a file that is replaced hands on its owner and mode. A new one may be `private`.
    """
    target = Path(os.path.realpath(path))
    unfinished = target.with_name(f".{secrets.token_hex(_TOKEN_BYTES)}.{end_of_name(path)}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if (old := target.stat() if os.path.lexists(target) else None) and not target.is_file():
            raise ExpeditionError(f"cannot write {path}: it is not a plain file")
        unfinished.touch(0o600 if private or old else 0o666, exist_ok=False)
        with replacing(target, unfinished, durable):
            yield unfinished
            if old:
                give_like(unfinished, old, stat.S_IMODE(old.st_mode))
    except OSError as error:
        raise ExpeditionError(f"cannot write {path}: {error.strerror or error}") from None


def end_of_name(path: Path) -> str:
    """As much as leaves room, in a file system's limit of bytes, for what a temporary name adds."""
    name = path.name
    while len(os.fsencode(name)) > _NAME_KEPT:
        name = name[1:]
    return name


@contextlib.contextmanager
def replacing(path: Path, unfinished: Path, durable: bool) -> Iterator[Path]:
    """Once `unfinished` is written, it takes the place of `path`. If `durable`, that outlasts a power cut."""
    try:
        yield unfinished
        if durable:
            sync(unfinished)
        patiently(unfinished.replace, path)
        if durable:
            sync_folder(path.parent)
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()


def give_like(path: Path, other: os.stat_result, mode: int) -> None:
    """Give a file another's group and owner, and this mode. Only root may set the owner, and Windows neither."""
    for owner, group in (-1, other.st_gid), (other.st_uid, -1):
        with contextlib.suppress(OSError, AttributeError):
            os.chown(path, owner, group)
    path.chmod(mode)


def sync(path: Path) -> None:
    _flush(patiently(os.open, path, os.O_RDWR))


def _flush(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_folder(folder: Path) -> None:
    """Windows and some network shares cannot. That risks only the latest checkpoint, and only in a power cut."""
    if os.name == "posix":
        with contextlib.suppress(OSError):
            _flush(os.open(folder, os.O_RDONLY))


def remove_unfinished(path: Path) -> None:
    """What killed writers of `path` have left. No other may be at work."""
    pattern = f".{'[0-9a-f]' * 2 * _TOKEN_BYTES}.{glob.escape(end_of_name(path))}"
    for left in Path(os.path.realpath(path)).parent.glob(pattern):
        with contextlib.suppress(OSError):
            left.unlink()


@contextlib.contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    """For a path from `whole_file`. A packed file stores the name that it is to have."""
    name = path.name[2 * _TOKEN_BYTES + 2 :]
    with path.open("wb") as file:
        packed: Any = gzip.GzipFile(name, "wb", 6, file) if path.suffix.lower() == ".gz" else file
        with io.TextIOWrapper(packed, "utf-8", newline="") as text:
            yield text


def without_packing(name: str) -> str:
    return _PACKED_SUFFIX.sub("", name)


def suffix_of(name: str) -> str:
    """The suffix under any compression: `.csv` for `a.CSV.gz`."""
    return Path(without_packing(name)).suffix.lower()

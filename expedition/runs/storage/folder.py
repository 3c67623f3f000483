"""Reading and writing a run folder so that it always holds one whole checkpoint.

New data is written under hidden "pending" names. Replacing the manifest commits it, and only then do the
files take their plain names. A reader takes whichever of the two has the hash that the manifest gives.
"""

import contextlib
import hashlib
import itertools
import os
import re
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

from expedition.reading.find.folders import CLUTTER
from expedition.runs.storage.manifest import MANIFEST, Manifest, damaged, read_trial_manifest
from expedition.support.errors import ExpeditionError
from expedition.support.showing import shell
from expedition.support.writing.files import PathLike, patiently, replacing, sync, sync_folder
from expedition.support.writing.locks import locked

LOCK = ".lock"
STARTING = ".starting"  # While it is there and no manifest is, the trials beside it have not begun.
_STARTED = re.compile(r"(condition|trial)-[0-9]+|held-out\.txt|\..*\.held-out\.txt")
_COPY = re.compile(r"corpus-[0-9a-f]{12}\.txt|(origins|lines)/(corpus-)?[0-9]{10}\.parquet")
GROUP, OTHERS = stat.S_IRWXG, stat.S_IRWXO


class Stopped(Exception):
    pass


def pending(path: Path) -> Path:
    return path.with_name(f".{path.name}.pending")


def open_checked(folder: Path, manifest: Manifest, name: str) -> IO[bytes]:
    """One of the checkpoint's files, known to be exactly as it was written."""
    path = folder / name
    why = "it is missing"
    for candidate in (pending(path), path):  # In this order, a rename in between cannot hide it.
        try:
            file = candidate.open("rb")
        except FileNotFoundError:
            continue
        except OSError as error:
            raise ExpeditionError(f"cannot read {candidate}: {error.strerror}") from None
        if hashlib.file_digest(file, "sha256").hexdigest() == manifest.files.get(name):
            file.seek(0)
            return file
        file.close()
        why = "its hash is not the one in the manifest"
    raise damaged(path, why)


def resume_command(folder: Path) -> str:
    return shell.command("resume", folder)


def new_folder(prefix: str) -> Path:
    """Make the next free numbered folder under runs/."""
    for number in itertools.count(1):
        folder = Path("runs") / f"{prefix}-{number}"
        try:
            folder.mkdir(parents=True)
            break
        except OSError as error:
            if not os.path.lexists(folder):
                raise ExpeditionError(f"cannot make {folder} ({error.strerror}): give --out") from None
    return folder


def folder_to_make(out: PathLike | None) -> Path:
    return new_folder("run") if out is None else Path(out).expanduser()


def check_unused(folder: Path) -> None:
    """A folder is free if it holds nothing, or only what a file manager or a start that never committed left behind."""
    used = not all(map(_is_leftover, folder.iterdir())) if folder.is_dir() else os.path.lexists(folder)
    if used:
        hint = f", or continue it with `{resume_command(folder)}`" if (folder / MANIFEST).exists() else ""
        raise ExpeditionError(f"{folder} already holds something: choose another --out{hint}")


@contextlib.contextmanager
def starting(folder: Path) -> Iterator[None]:
    """Make the trials of a free folder, and last its manifest. If that fails or is killed, the folder stays free."""

    def clear() -> None:
        for path in filter(_is_unbegun, list(folder.iterdir())):
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    (folder / STARTING).touch()
    clear()
    try:
        yield
    finally:
        clear()
        (folder / STARTING).unlink()


def _is_unbegun(path: Path) -> bool:
    is_starting = (path.parent / STARTING).exists() and not (path.parent / MANIFEST).exists()
    return is_starting and bool(_STARTED.fullmatch(path.name))


def _is_leftover(path: Path) -> bool:
    if path.name in ("log", "lines") and path.is_dir():
        return all(map(_is_leftover, path.iterdir()))
    return (
        _is_unbegun(path)
        or path.name in {LOCK, STARTING, *CLUTTER}
        or bool(re.fullmatch(r"\..*\.pending|\._.*", path.name))
    )


@contextlib.contextmanager
def writing(folder: Path, give_up: Callable[[], bool] | None = None) -> Iterator[None]:
    """Be the folder's only writer. The operating system frees the lock if the process dies.

    Another writer is an error; or with `give_up`, is waited for until that says to raise `Stopped`.
    """

    def on_waiting() -> None:
        if not give_up:
            raise ExpeditionError(f"another process is writing to {folder}: wait for it, or stop it")
        if give_up():
            raise Stopped

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder / LOCK, folder, on_waiting):
            yield
    except OSError as error:
        kept = f"it keeps its last checkpoint, so mend that and run `{resume_command(_whole_of(folder))}`"
        remedy = kept if os.path.exists(folder / MANIFEST) else "choose another --out"
        cause = os.strerror(error.errno) if error.errno else error
        raise ExpeditionError(f"cannot write to {_whole_of(folder)} ({cause}): {remedy}") from None


def _whole_of(folder: Path) -> Path:
    """The sweep or the many trials that a trial is one of; or else itself."""
    while _STARTED.fullmatch(folder.name) and (folder.parent / MANIFEST).exists():
        folder = folder.parent
    return folder


@contextlib.contextmanager
def updating(folder: Path, give_up: Callable[[], bool] | None = None) -> Iterator[Manifest]:
    """Write to an existing trial, with whatever an earlier writer left half done settled first."""
    with writing(folder, give_up):
        try:
            yield _settle(folder)
        finally:
            with contextlib.suppress(OSError, ExpeditionError):
                _settle(folder)


def _settle(folder: Path) -> Manifest:
    manifest = read_trial_manifest(folder)
    for path in [*folder.glob(".*.pending"), *folder.glob("*/.*.pending")]:
        final = path.with_name(path.name[1:].removesuffix(".pending"))
        if _sha256(path) == manifest.files.get(final.relative_to(folder).as_posix()):
            patiently(path.replace, final)
        else:
            patiently(path.unlink)
    _remove_replaced(folder, manifest)
    return manifest


def _remove_replaced(folder: Path, manifest: Manifest) -> None:
    """The copies of corpora that the manifest no longer names."""
    for path in [*folder.glob("corpus-*.txt"), *folder.glob("origins/*.parquet"), *folder.glob("lines/*.parquet")]:
        name = path.relative_to(folder).as_posix()
        if name not in manifest.files and _COPY.fullmatch(name):
            patiently(path.unlink)
    with contextlib.suppress(OSError):
        (folder / "origins").rmdir()


def commit(folder: Path, manifest: Manifest, written: Iterable[str]) -> None:
    """Make the pending files `written`, and `manifest`, the folder's checkpoint."""
    paths = {name: folder / name for name in written}
    for name, path in paths.items():
        sync(pending(path))
        manifest.files[name] = _sha256(pending(path))
    for parent in {path.parent for path in paths.values()}:
        sync_folder(parent)
    replace_manifest(folder, manifest.encode())
    for path in paths.values():
        patiently(pending(path).replace, path)


def replace_manifest(folder: Path, content: bytes) -> None:
    with replacing(folder / MANIFEST, pending(folder / MANIFEST), durable=True) as unfinished:
        unfinished.write_bytes(content)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def restrict(folder: Path, sources: Sequence[Path] | None) -> None:
    """A run holds its corpus, so nobody may read it who may not read these `sources`. If None, only its owner may."""
    own = folder.stat()
    closed = GROUP | OTHERS if sources is None else _closed_to(sources, folder.resolve(), own.st_gid)
    if own.st_mode & closed:
        with contextlib.suppress(PermissionError):  # Some file systems have no modes.
            folder.chmod(stat.S_IMODE(own.st_mode) & ~closed)


def _closed_to(sources: Sequence[Path], folder: Path, group: int) -> int:
    """Those who cannot read some file, or enter a folder on the way to it that is not on the way to the run."""
    files = {Path(os.path.realpath(source)) for source in sources}
    on_the_way = {parent for file in files for parent in file.parents}.difference(folder.parents)
    closed = 0
    for path in files | on_the_way:
        try:
            status = path.stat()
        except OSError:
            return GROUP | OTHERS
        for_group, for_others = (
            (stat.S_IRGRP, stat.S_IROTH) if stat.S_ISREG(status.st_mode) else (stat.S_IXGRP, stat.S_IXOTH)
        )
        closed |= 0 if status.st_mode & for_others else OTHERS
        closed |= 0 if status.st_mode & (for_group if status.st_gid == group else for_others) else GROUP
    return closed

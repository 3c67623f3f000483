"""From a path, a folder or a glob to files, in an order that is the same on every system."""

import contextlib
import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from typing import Any, TypeVar

from expedition.reading.find.opening import SQLITE_HEADER, opened
from expedition.support.errors import ExpeditionError, notes

Name = TypeVar("Name", bound=PurePath)

CLUTTER = {"__MACOSX", "Thumbs.db", "desktop.ini", ".DS_Store", ".directory"}  # what file managers leave behind
# What describes a data set, and is not its data.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|copying|citation|changelog)([._-][a-z]{2})?(\.(md|txt|rst|cff|bib))?"
    r"|(dataset_(info|infos|dict)|state|dataset-metadata|datapackage)\.json|_success|_(common_)?metadata"
    r"|(md5|sha\d+)sums(\.txt)?",
    re.IGNORECASE,
)
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".gif", ".graphml", ".gexf", ".dot")
PASSAGES = ".lines.js"  # the explorer's file beside its page
_JOURNAL = re.compile(r"(.+)-(wal|shm|journal)")


class NoSuchFile(ExpeditionError):
    pass


class Paths(list[str]):
    """Names that are surely paths. A plain list of strings may be text, or a sequence of items."""


def is_run(path: Path) -> bool:
    """Whether this is a run folder, even a damaged one."""
    try:
        manifest = (path / "manifest.json").read_bytes()
    except OSError:
        return False
    is_ours = b'"format_version"' in manifest and b'"package_version"' in manifest
    return is_ours or (path / "concepts.parquet").exists()


def natural(name: str) -> list[Any]:
    """A sorting key that puts 2 before 10."""
    return [[int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,18})", name))], name]


def in_order(paths: Iterable[Name]) -> list[Name]:
    return sorted(paths, key=lambda path: natural(path.as_posix()))


def is_hidden(path: PurePath) -> bool:
    return any((part.startswith(".") and part != "..") or part in CLUTTER for part in path.parts)


def matches(source: str | os.PathLike[str]) -> list[Path]:
    """What a path or a glob names. Brackets that match nothing as a pattern are taken as they are."""
    path = Path(os.path.expanduser(source))
    if not os.fspath(source):
        raise NoSuchFile("a file name is empty: give a file, a folder or a glob")
    if os.path.exists(path):
        return [path]
    if os.path.islink(path):
        raise ExpeditionError(f"{source} is a broken link, to {os.readlink(path)}: mend it, or leave it out")
    folder = next((parent for parent in path.parents if os.path.isdir(parent)), Path())
    rest = str(path.relative_to(folder)) if path.is_relative_to(folder) else str(path)
    for pattern in (rest, rest.replace("[", "[[]")):
        if "\0" not in rest and (found := glob.glob(pattern, root_dir=folder, recursive=True)):
            return in_order([folder / name for name in found])
    raise NoSuchFile(f"{str(source)[:200]}: no such file or folder; check the path")


def expand(source: str | os.PathLike[str]) -> list[Path]:
    """The files that a path, a folder or a glob stands for. A run folder stands for itself."""
    found = matches(source)
    entries = list[Path]()
    seen = set[Path]()
    named = found == [Path(os.path.expanduser(source))]
    for entry in found:
        if run := next((each for each in (entry, *entry.parents[: 3 * (not named)])[::-1] if is_run(each)), None):
            entries.append(run)
        elif entry.is_dir():
            entries += in_order(_walk(entry, seen))
        elif entry.exists():
            entries.append(entry)
        else:
            notes.warning(f"Left out {entry}: it is a broken link.")
    entries = list(dict.fromkeys(entries))
    if entries != [Path(os.path.expanduser(source))]:
        entries = _without_pictures(entries, source)
    if not entries:
        raise ExpeditionError(f"{source}: the folder is empty; give one that holds text files")
    return without_paperwork(entries, source)


def is_picture(path: Path) -> bool:
    """Any picture; or a graph or a page of the kinds that Expedition writes."""
    if path.suffix.lower() not in (".html", ".htm"):
        return path.name.lower().endswith((*_PICTURES, PASSAGES))
    with contextlib.suppress(OSError), path.open("rb") as file:
        return " · Expedition</title>".encode() in file.read(2_000)
    return False


def is_journal(path: Path) -> bool:
    """One of the files that SQLite keeps beside a database. It is never opened here, since it may hold locks."""
    if not ((own := _JOURNAL.fullmatch(str(path))) and os.path.isfile(own[1])):
        return False
    with opened(Path(own[1])) as file:
        file.seek(0)
        return file.read(len(SQLITE_HEADER)) == SQLITE_HEADER


def _without_pictures(paths: list[Path], where: object) -> list[Path]:
    """A database's journal goes too, since it is read with its database."""
    known = set(map(str, paths))
    paths = [path for path in paths if not ((own := _JOURNAL.fullmatch(str(path))) and own[1] in known)]
    pictures = {path for path in paths if not path.is_dir() and is_picture(path)}
    if not 0 < len(pictures) < len(paths):
        return paths
    listed = ", ".join(sorted(path.name for path in pictures)[:5]) + " …" * (len(pictures) > 5)
    notes.warning(f"{where}: left out {listed}, as pictures or pages and not data.")
    return [path for path in paths if path not in pictures]


def _walk(top: Path, seen: set[Path]) -> Iterator[Path]:
    """A folder that a link leads to as well is read once, under its own name."""

    def note_unreadable(error: OSError) -> None:
        notes.warning(f"Left out {error.filename}: it cannot be read ({error.strerror}).")

    for name, folders, files in os.walk(top, onerror=note_unreadable, followlinks=True):
        folder = Path(name)
        real = folder.resolve()
        if real in seen or (folder != top and folder.is_symlink() and real.is_relative_to(top.resolve())):
            if folder.is_symlink():
                notes.info(f"Left out {folder}: it links to a folder that is read already.")
            folders.clear()
            continue
        seen.add(real)
        runs = [own for own in folders if is_run(folder / own)]
        folders[:] = sorted((own for own in folders if own not in runs and not is_hidden(Path(own))), key=natural)
        for child in (folder / own for own in [*files, *runs] if not is_hidden(Path(own))):
            if os.path.isfile(child) or os.path.isdir(child):
                yield child
            else:
                why = "not a plain file" if os.path.exists(child) else "a broken link, or cannot be read"
                notes.warning(f"Left out {child}: it is {why}.")


def without_paperwork(names: list[Name], where: object) -> list[Name]:
    """Leave out a README and the like, unless it is all that there is, or one of many Markdown pages."""
    paperwork = {name for name in names if _PAPERWORK.fullmatch(name.name)}
    data = [name for name in names if name not in paperwork]
    if not paperwork or all(name.suffix.lower() in (".md", ".rst") for name in data):
        return names
    listed = ", ".join(sorted({name.name for name in paperwork}))
    notes.warning(f"{where}: left out {listed}, as not part of the data. Name such a file to have it read.")
    return data

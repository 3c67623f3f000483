"""From a path, a folder or a glob to files, in an order that is the same on every system."""

import contextlib
import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any, TypeVar

from expedition.errors import ExpeditionError, notes
from expedition.sources.find.opening import SQLITE_HEADER, opened
from expedition.sources.rules import LATEST, Rules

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


def in_order(paths: Sequence[Name], legacy: bool = False) -> list[Name]:
    return sorted(paths, key=lambda path: natural(str(path) if legacy else path.as_posix()))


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


def expand(source: str | os.PathLike[str], rules: Rules = LATEST) -> list[Path]:
    """The files that a path, a folder or a glob stands for. A run folder stands for itself."""
    found, entries, seen, legacy = matches(source), list[Path](), set[str](), not rules.leaves_out_paperwork
    named = found == [Path(os.path.expanduser(source))]
    for entry in in_order(found, legacy):
        if run := next((each for each in (entry, *entry.parents[: 3 * (not named)])[::-1] if is_run(each)), None):
            entries.append(run)
        elif entry.is_dir():
            entries += in_order(list(_walk(entry, seen, legacy)), legacy)
        elif entry.exists():
            entries.append(entry)
        else:
            notes.warning(f"Left out {entry}: it is a broken link.")
    entries = list(dict.fromkeys(entries))
    if rules.leaves_out_pictures and entries != [Path(os.path.expanduser(source))]:
        entries = _without_pictures(entries, source)
    if not entries:
        raise ExpeditionError(f"{source}: the folder is empty; give one that holds text files")
    return entries if legacy else without_paperwork(entries, source)


def is_picture(path: Path) -> bool:
    """Any picture; or a graph or a page of the kinds that Expedition writes."""
    if path.suffix.lower() not in (".html", ".htm"):
        return path.suffix.lower() in _PICTURES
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


def _walk(top: Path, seen: set[str], legacy: bool) -> Iterator[Path]:
    """Real folders come before linked ones, so a folder that both lead to is read under its own name."""
    real, linked = [top], list[Path]()
    while real or linked:
        folder = (real or linked).pop()
        if (target := os.path.realpath(folder)) in seen:
            if folder.is_symlink():
                notes.info(f"Left out {folder}: it links to a folder that is read already.")
            continue
        seen.add(target)
        try:
            children = in_order([child for child in folder.iterdir() if not is_hidden(Path(child.name))])
            kinds = [(child.is_dir(), child.is_file()) for child in children]
        except OSError as error:
            notes.warning(f"Left out {folder}: it cannot be read ({error.strerror}).")
            continue
        for child, (is_dir, is_file) in zip(children, kinds, strict=True):
            if is_file or (is_dir and is_run(child)):
                yield child
            elif not is_dir:
                notes.warning(f"Left out {child}: it is {'not a plain file' if child.exists() else 'a broken link'}.")
            elif not (legacy and child.is_symlink()):
                (linked if child.is_symlink() else real).append(child)


def without_paperwork(names: list[Name], where: object) -> list[Name]:
    """Leave out a README and the like, unless it is all that there is, or one of many Markdown pages."""
    paperwork = {name for name in names if _PAPERWORK.fullmatch(name.name)}
    data = [name for name in names if name not in paperwork]
    if not paperwork or all(name.suffix.lower() in (".md", ".rst") for name in data):
        return names
    listed = ", ".join(sorted({name.name for name in paperwork}))
    notes.warning(f"{where}: left out {listed}, as not part of the data. Name such a file to have it read.")
    return data

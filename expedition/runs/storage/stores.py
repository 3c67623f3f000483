"""Where a checkpoint's files are: in a run folder, or held in memory by a trial that has not been saved."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO

import pyarrow as pa

from expedition.runs.storage.folder import open_checked, pending
from expedition.runs.storage.manifest import Manifest, damaged, read_trial_manifest
from expedition.runs.storage.parquet import Columns, arrow_table, row_groups, table_in, write_groups

Content = (
    bytes | list[Columns] | Callable[[], Iterable[Columns]]
)  # a file's bytes, or its row groups, or what gives those
Files = dict[str, Content]  # by their names in a run folder


class OnDisk:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_trial_manifest(folder)
        self._held = dict[str, bytes]()

    def hold(self, names: Iterable[str]) -> None:
        """Read now the files that a writer may replace. The others are only ever added."""
        for name in names:
            self._held[name] = self.content(name)

    def check_present(self, names: Iterable[str]) -> None:
        for path in (self.folder / name for name in names):
            if not (pending(path).exists() or path.exists()):
                raise damaged(path, "it is missing")

    def content(self, name: str) -> bytes:
        with self._open(name) as file:
            return file.read()

    def groups(self, name: str) -> Iterator[pa.Table]:
        with self._open(name) as file:
            yield from row_groups(self.folder / name, file, table_in(name))

    def _open(self, name: str) -> IO[bytes]:
        return io.BytesIO(self._held[name]) if name in self._held else open_checked(self.folder, self.manifest, name)


class InMemory:
    folder = Path("the trial")  # as messages call it

    def __init__(self, manifest: Manifest, files: Files) -> None:
        self.manifest = manifest
        self.files = files

    def content(self, name: str) -> Content:
        return self.files[name]

    def groups(self, name: str) -> Iterator[pa.Table]:
        content = self.files[name]
        if isinstance(content, bytes):
            return row_groups(self.folder / name, pa.BufferReader(content), table_in(name))
        return (arrow_table(table_in(name), columns) for columns in _row_groups(content))


def _row_groups(content: list[Columns] | Callable[[], Iterable[Columns]]) -> Iterable[Columns]:
    return content if isinstance(content, list) else content()


def write_files(folder: Path, files: Files, twins: Mapping[str, Path] = {}) -> list[str]:
    """Write them as pending files, and return their names. A file that has a twin becomes a link to it, if it can."""
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        if name in twins and _linked(twins[name], pending(folder / name)):
            continue
        if isinstance(content, bytes):
            pending(folder / name).write_bytes(content)
        else:
            write_groups(folder, name, _row_groups(content))
    return list(files)


def _linked(old: Path, new: Path) -> bool:
    try:
        new.hardlink_to(old)
    except OSError:
        return False
    return True


def table_files(tables: Mapping[str, Columns]) -> Files:
    return {f"{name}.parquet": [columns] for name, columns in tables.items()}

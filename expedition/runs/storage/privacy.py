"""A run folder holds its corpus, so nobody may read it who may not read that."""

import contextlib
import os
import stat
from collections.abc import Sequence
from pathlib import Path

GROUP, OTHERS = stat.S_IRWXG, stat.S_IRWXO


def restrict(folder: Path, sources: Sequence[Path] | None) -> None:
    """`sources` are the corpus's files. If they are not known, the folder is for its owner alone."""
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

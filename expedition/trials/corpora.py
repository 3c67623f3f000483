"""How a run folder remembers its corpora, and notices when one has changed."""

import contextlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from expedition.corpus.in_memory import corpus_of
from expedition.corpus.reading import Corpus, read_corpus
from expedition.errors import ExpeditionError
from expedition.storage.folder import open_checked, write_pending
from expedition.storage.manifest import CorpusUse, Manifest
from expedition.text.files import Source, is_stream
from expedition.text.folders import NoSuchFile, Paths


class GivenCorpus(NamedTuple):
    """A corpus, with how the user named it."""

    corpus: Corpus
    paths: list[str]  # empty if it cannot be read a second time
    encoding: str | None
    column: str | None
    legacy: bool = False

    def record(self, folder: Path, first_episode: int) -> tuple[CorpusUse, list[str]]:
        """Its entry for the manifest, and the name of a pending copy if the folder must keep one."""
        paths, encoding, column, written = self.paths, self.encoding, self.column, []
        if not paths:
            paths = written = [f"corpus-{self.corpus.sha256[:12]}.txt"]
            write_pending(folder / paths[0], self.corpus.chunks())
            encoding, column = "utf-8", None
        return CorpusUse(
            first_episode, self.corpus.sha256, len(self.corpus), paths, encoding, column, self.legacy
        ), written


def read_given(
    corpus: Source | Sequence[Source] | None,
    lines: Iterable[str] | None,
    encoding: str | None,
    column: str | None,
    current: CorpusUse | None = None,
) -> GivenCorpus:
    """`current` is what the trial reads now, which this corpus may be, moved."""
    if lines is not None:
        if corpus is not None or encoding or column:
            raise ExpeditionError("lines is the whole text: leave out corpus, encoding and column")
        return GivenCorpus(corpus_of(lines), [], None, None)
    try:
        return _read_files(corpus, encoding, column, current)
    except NoSuchFile as error:
        hint = "" if isinstance(corpus, Paths | os.PathLike) else ", or pass text that is in memory as lines="
        raise ExpeditionError(f"{error}{hint}") from None


def _read_files(
    corpus: Source | Sequence[Source] | None, encoding: str | None, column: str | None, current: CorpusUse | None
) -> GivenCorpus:
    single = isinstance(corpus, str | os.PathLike) or is_stream(corpus)
    sources: list[Source] = [] if corpus is None else [corpus] if single else list(corpus)  # type: ignore[arg-type,list-item]
    if corpus is not None and not sources:
        raise ExpeditionError("the list of corpus files is empty: name at least one")
    if not all(isinstance(source, str | os.PathLike) or is_stream(source) for source in sources):
        raise NoSuchFile("a corpus is made of paths and open files; give those")
    named = [os.path.expanduser(s) for s in sources if isinstance(s, str | os.PathLike) and s != "-"]
    lasting = len(named) == len(sources) and not any(_is_fleeting(path) for path in named)
    paths = [os.path.abspath(path) for path in named] if lasting else []
    if paths and current and current.legacy:
        with contextlib.suppress(ExpeditionError):
            if (old := read_corpus(sources, encoding, column, legacy=True)).sha256 == current.sha256:
                return GivenCorpus(old, paths, encoding, column, legacy=True)
    return GivenCorpus(read_corpus(sources, encoding, column), paths, encoding, column)


def _is_fleeting(path: str) -> bool:
    """A pipe or a file descriptor, as the shell's `<(...)` gives."""
    special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return special or path.startswith(("/dev/stdin", "/dev/fd/", "/proc/"))


def reopen(folder: Path, manifest: Manifest, use: CorpusUse, known: dict[str, Corpus]) -> Corpus:
    """The corpus that `use` recorded. `known` holds those already read, by hash, and gains this one."""
    if use.sha256 in known:
        return known[use.sha256]
    if use.paths[0] in manifest.files:
        with open_checked(folder, manifest, use.paths[0]) as copy:
            # Read as it was written: a copy is already clean, and may begin with anything.
            blocks = iter(lambda: copy.readlines(1 << 20), [])
            corpus = Corpus(([line.decode(errors="replace") for line in block] for block in blocks), use.paths[0])
    else:
        try:
            corpus = read_corpus(use.paths, use.encoding, use.column, use.legacy)
        except ExpeditionError as error:
            cause = str(error).removesuffix("; check the path")
            raise ExpeditionError(
                f"the corpus of {folder} is missing or unreadable ({cause}): say where it is with --corpus"
            ) from None
    if corpus.sha256 != use.sha256:
        raise ExpeditionError(
            f"the corpus {', '.join(use.paths)} has changed since {folder} read it: "
            "put it back, or switch to the new text on purpose with --corpus"
        )
    known[use.sha256] = corpus
    return corpus


def needed(manifest: Manifest) -> list[CorpusUse]:
    """The corpora that resuming reads. A trial that logs only some concepts must read all of them again."""
    return manifest.corpora[-1:] if manifest.settings.tracks_all else manifest.corpora

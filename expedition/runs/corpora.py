"""The corpora of a trial: as the user gives them, and as a run folder keeps them."""

import contextlib
import functools
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from expedition.reading.corpus.corpus import Corpus, read_corpus
from expedition.reading.corpus.in_memory import corpus_of
from expedition.reading.find.files import Source, is_stream
from expedition.reading.find.folders import NoSuchFile, Paths, expand
from expedition.reading.options import Reading
from expedition.reading.texts import numbered
from expedition.runs.copies import copy_of, stored_copy, stored_corpus
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.manifest import CorpusUse, Manifest
from expedition.runs.storage.settings import DATED, GROUPED, Settings
from expedition.runs.storage.stores import Files, table_files
from expedition.support.errors import ExpeditionError, notes, without_notes

_ENTRIES = re.compile(r"(?m)^[0-9]+[ \t]+(\S+)$"), re.compile(r"(?m)^(\S+)[ \t]+[0-9]+$")
_COMMENT = re.compile(r"(?m)^# .*\n")


class GivenCorpus(NamedTuple):
    """A corpus, with how the user named it."""

    corpus: Corpus
    paths: list[str]  # empty if it cannot be read a second time
    reading: Reading
    alphabet: list[str] | None = None  # for events
    templates: tuple[str, ...] = ()
    documents: str | None = None  # DATED or GROUPED, if it was read with --order-by
    is_public: bool = False  # It is built in.
    copy: Callable[[], Iterable[Any]] | None = None  # its row groups, if they are not simply those of `corpus`
    replaces: bool = False  # These two are as in `CorpusUse`.
    carried: int = 0

    def record(self, first_episode: int) -> tuple[CorpusUse, Files]:
        """Its entry for the manifest, and the files that the run keeps of it."""
        corpus = self.corpus
        use = CorpusUse(first_episode, corpus.sha256, len(corpus), self.paths, self.reading, stamp_of(self.paths))
        files: Files = {use.copy: self.copy or functools.partial(copy_of, corpus)}
        if self.alphabet is not None:
            files |= table_files({"items": {"item": self.alphabet}})
        return replace(use, replaces=self.replaces, carried=self.carried, templates=list(self.templates)), files

    def files(self) -> list[Path] | None:
        """None if it came from none that are known."""
        return [] if self.is_public else files_in(self.paths) or None


def files_in(paths: Sequence[str]) -> list[Path]:
    with contextlib.suppress(ExpeditionError), without_notes():
        return [file for path in paths for file in expand(path) if file.is_file()]
    return []


def stamp_of(paths: Sequence[str]) -> str:
    statuses = ((str(file), file.stat()) for file in files_in(paths))
    return hashlib.sha256(repr([(name, own.st_size, own.st_mtime_ns) for name, own in statuses]).encode()).hexdigest()


def read_given(corpus: Any, lines: Iterable[str] | None, reading: Reading, words: bool) -> GivenCorpus:
    """A learner of `words` reads whole sentences, and a list of words without its counts."""
    if lines is None:
        try:
            given = _read_files(corpus, reading, words)
        except NoSuchFile as error:
            hint = "" if isinstance(corpus, Paths | os.PathLike) else ", or pass text that is in memory as lines="
            raise ExpeditionError(f"{error}{hint}") from None
    elif corpus is not None or reading.keys() - {"prose"}:
        raise ExpeditionError("lines is the whole text: leave out corpus and its options, such as column")
    else:
        given = GivenCorpus(corpus_of(lines, reading.get("prose"), words), [], reading)
    found = (words and not given.documents and without_counts(given.corpus)) or given.corpus
    return given._replace(corpus=found.without_repeats() if reading.get("prose") else found)


def _read_files(corpus: Source | Sequence[Source] | None, reading: Reading, joins: bool) -> GivenCorpus:
    single = isinstance(corpus, str | os.PathLike) or is_stream(corpus)
    sources: list[Source] = [] if corpus is None else [corpus] if single else list(corpus)  # type: ignore[arg-type,list-item]
    if corpus is not None and not sources:
        raise ExpeditionError("the list of corpus files is empty: name at least one")
    if not all(isinstance(source, str | os.PathLike) or is_stream(source) for source in sources):
        raise NoSuchFile("a corpus is made of paths and open files; give those")
    if "order_by" not in reading:
        return GivenCorpus(
            read_corpus(sources, joins, **reading), lasting_paths(sources), reading, is_public=not sources
        )
    from expedition.reading.corpus.documents import read_documents  # with the grammar of times, which is slow to load

    found, dated = read_documents(sources, reading)
    return GivenCorpus(found, lasting_paths(sources), reading, documents=DATED if dated else GROUPED)


def lasting_paths(sources: Sequence[object]) -> list[str]:
    """Empty unless every source can be read again."""
    named = [os.path.expanduser(s) for s in sources if isinstance(s, str | os.PathLike) and s != "-"]
    lasting = len(named) == len(sources) and not any(_is_fleeting(path) for path in named)
    return [os.path.abspath(path) for path in named] if lasting else []


def _is_fleeting(path: str) -> bool:
    """A pipe or a file descriptor, as the shell's `<(...)` gives."""
    special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return special or path.startswith(("/dev/stdin", "/dev/fd/", "/proc/"))


def reopen(checkpoint: Checkpoint, use: CorpusUse) -> Corpus:
    """The run's copy of a corpus. That of an old run may have blanks for lines."""
    if not use.whole:
        return stored_corpus(checkpoint, use)
    if use.sha256 not in checkpoint.corpora:
        checkpoint.corpora[use.sha256] = stored_corpus(checkpoint, use)
    return checkpoint.corpora[use.sha256]


def note_change(folder: Path, manifest: Manifest) -> None:
    """Say if the files of the latest corpus are no longer what the run has a copy of."""
    use = manifest.corpora[-1]
    if use.paths and not manifest.settings.events and use.stamp != stamp_of(use.paths):
        now = _read_again(use, manifest.settings)
        if isinstance(now, str):
            notes.warning(f"{now}. {folder} goes on with its own copy; --corpus switches to another text.")


def _read_again(use: CorpusUse, settings: Settings) -> GivenCorpus | str:
    """The same corpus from its files; or else why it cannot be had."""
    named = ", ".join(use.paths)
    try:
        with without_notes():
            given = read_given(Paths(use.paths), None, use.reading, settings.words)
    except ExpeditionError as error:
        return f"{named} cannot be read now ({str(error).removesuffix('; check the path')})"
    if given.corpus.sha256 != use.sha256:
        return f"{named} has changed" + ("" if use.stamp else ", or this release reads it otherwise")
    return given


def missing_copies(checkpoint: Checkpoint, manifest: Manifest, needed: Sequence[CorpusUse], written: Files) -> Files:
    """Give an old run the copies that today's format has, but for those that are `written`.

    They come from its corpora's files, where those still read the same. `manifest` is changed to suit.
    """
    files: Files = {}
    is_old = bool(checkpoint.manifest.former)
    for use in manifest.corpora:
        if use.copy in written or not (is_old or (use in needed and not use.whole)):
            continue
        files[use.copy] = list(stored_copy(checkpoint, use))
        if use.whole:
            continue
        now = _read_again(use, manifest.settings)
        if isinstance(now, GivenCorpus):
            files[use.copy] = functools.partial(copy_of, now.corpus)
            use.stamp = stamp_of(use.paths)
        use.whole = isinstance(now, GivenCorpus) or stored_corpus(checkpoint, use).sha256 == use.sha256
        if use in needed and not use.whole:
            raise ExpeditionError(
                f"{checkpoint.folder} is from an earlier release and has no copy of its corpus, and {now}: "
                "say with --corpus where the text is, or which to go on with"
            )
    copies = {use.copy for use in manifest.corpora}
    others = ("lines/", "origins/", "corpus-")
    manifest.files = {
        name: own for name, own in manifest.files.items() if name in copies or not name.startswith(others)
    }
    manifest.former = []
    return files


def note_unicode(folder: Path, manifest: Manifest, where: str, now: dict[str, str]) -> None:
    if manifest.unicode and manifest.unicode != now:
        began, here = (
            f"Unicode {own.get('python')} in Python and {own.get('regex')} in regex" for own in (manifest.unicode, now)
        )
        notes.warning(f"{folder} began with {began}, but {where} has {here}; some characters may be read otherwise.")


def needed(manifest: Manifest) -> list[CorpusUse]:
    """The corpora that resuming reads."""
    return manifest.corpora if manifest.settings.reads_again else manifest.corpora[-1:]


def without_counts(corpus: Corpus) -> Corpus | None:
    """The words alone, if every line is such an entry or a comment."""
    for entry in _ENTRIES:
        texts = (_COMMENT.sub("", chunk.decode()) for chunk in corpus.chunks())
        fits = all(len(entry.findall(text)) == text.count("\n") for text in texts)
        if fits and any(entry.search(chunk.decode()) for chunk in corpus.chunks()):
            notes.info("Read the corpus as a list of words with counts. Each word counts once.")
            blocks = (entry.findall(_COMMENT.sub("", chunk.decode())) for chunk in corpus.chunks())
            words = Corpus.of(numbered(blocks), "of words")
            comments = [line.startswith(b"# ") for chunk in corpus.chunks() for line in chunk.split(b"\n")[:-1]]
            words.origins = corpus.origins.taken(np.flatnonzero(np.logical_not(comments)))
            return words
    return None

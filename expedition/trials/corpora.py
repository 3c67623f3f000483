"""How a run folder remembers its corpora, and notices when one has changed."""

import contextlib
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from expedition.corpus.in_memory import corpus_of
from expedition.corpus.origins import Origins
from expedition.corpus.reading import Corpus, read_corpus
from expedition.corpus.word_lists import without_counts
from expedition.errors import ExpeditionError, notes
from expedition.sources.find.files import Source, is_stream
from expedition.sources.find.folders import NoSuchFile, Paths, expand, is_picture
from expedition.sources.options import Reading
from expedition.sources.rules import LATEST_RULES, Rules
from expedition.sources.texts import numbered
from expedition.storage.folder import open_checked
from expedition.storage.manifest import CorpusUse, Manifest, damaged
from expedition.storage.parquet import numpy_columns, part_name, row_groups
from expedition.storage.settings import DATED, GROUPED, Settings
from expedition.storage.stores import Files, table_files
from expedition.text.characters import unicode_versions

_WRITTEN = (".csv", ".json", ".jsonl", ".parquet", ".gz", ".svg", ".html", ".model")
_ORIGINS_AT_ONCE = 1 << 20


class GivenCorpus(NamedTuple):
    """A corpus, with how the user named it."""

    corpus: Corpus
    paths: list[str]  # empty if it cannot be read a second time
    reading: Reading
    rules: int = LATEST_RULES
    alphabet: list[str] | None = None  # for events
    templates: tuple[str, ...] = ()
    masks: int = 1
    copied: bool = False  # It is not all that `paths` hold, so the run keeps a copy.
    added: bool = False  # It is what a trial on documents has not read, even if the same text came before.
    documents: str | None = None  # DATED or GROUPED, if it was read with --order-by

    def record(self, first_episode: int) -> tuple[CorpusUse, Files]:
        """Its entry for the manifest, and the files that the run must keep of it."""
        corpus = self.corpus
        use = CorpusUse(first_episode, corpus.sha256, len(corpus), self.paths or ["-"], self.reading, self.rules)
        # A later version of a library might clean a text otherwise, so the run keeps what --prose made of it.
        copied = self.copied or "prose" in self.reading
        if self.paths and not (copied or self.alphabet is not None):
            return use, {}
        name = f"corpus-{corpus.sha256[:12]}.txt"
        blocks = np.array_split(np.arange(len(corpus)), len(corpus) // _ORIGINS_AT_ONCE + 1)
        files: Files = {
            name: corpus.chunks,
            part_name("origins", first_episode): [*map(corpus.origins.columns, blocks)],
        }
        if self.alphabet is not None:  # A log goes on growing, so the run keeps what it read.
            files |= table_files({"items": {"item": self.alphabet}})
        elif not (copied or self.documents):
            use = replace(use, reading={"encoding": "utf-8"})
        return replace(use, paths=[name], origin=self.paths, templates=list(self.templates), masks=self.masks), files


def read_given(
    corpus: Source | Sequence[Source] | None,
    lines: Iterable[str] | None,
    reading: Reading,
    current: CorpusUse | None = None,
) -> GivenCorpus:
    """`current` is what the trial reads now, which this corpus may be, moved."""
    if current and current.reading.get("prose"):
        reading = {**reading, "prose": True}
    if lines is not None:
        if corpus is not None or reading.keys() - {"prose"}:
            raise ExpeditionError("lines is the whole text: leave out corpus and its options, such as column")
        return GivenCorpus(corpus_of(lines, "prose" in reading), [], reading)
    try:
        return _read_files(corpus, reading, current)
    except NoSuchFile as error:
        hint = "" if isinstance(corpus, Paths | os.PathLike) else ", or pass text that is in memory as lines="
        raise ExpeditionError(f"{error}{hint}") from None


def for_interpreter(given: GivenCorpus, settings: Settings) -> GivenCorpus:
    """`words` reads a list of words without its counts. The run then keeps a copy of the words."""
    words = without_counts(given.corpus) if settings.words and not given.documents else None
    return GivenCorpus(words, [], {}) if words else given


def _read_files(corpus: Source | Sequence[Source] | None, reading: Reading, current: CorpusUse | None) -> GivenCorpus:
    single = isinstance(corpus, str | os.PathLike) or is_stream(corpus)
    sources: list[Source] = [] if corpus is None else [corpus] if single else list(corpus)  # type: ignore[arg-type,list-item]
    if corpus is not None and not sources:
        raise ExpeditionError("the list of corpus files is empty: name at least one")
    if not all(isinstance(source, str | os.PathLike) or is_stream(source) for source in sources):
        raise NoSuchFile("a corpus is made of paths and open files; give those")
    paths = lasting_paths(sources)
    if "order_by" in reading:
        return _read_documents(sources, reading, LATEST_RULES)
    if paths and current and current.rules < LATEST_RULES and "prose" not in reading:
        with contextlib.suppress(ExpeditionError):
            if (old := read_corpus(sources, current.rules, **reading)).sha256 == current.sha256:
                return GivenCorpus(old, paths, reading, current.rules)
    return GivenCorpus(read_corpus(sources, **reading), paths, reading)


def _read_documents(sources: Sequence[Source], reading: Reading, rules: int) -> GivenCorpus:
    from expedition.corpus.documents import read_documents  # with the grammar of times, which is slow to load

    corpus, dated = read_documents(sources, reading, rules)
    return GivenCorpus(corpus, lasting_paths(sources), reading, rules, documents=DATED if dated else GROUPED)


def lasting_paths(sources: Sequence[object]) -> list[str]:
    """Empty unless every source can be read again."""
    named = [os.path.expanduser(s) for s in sources if isinstance(s, str | os.PathLike) and s != "-"]
    lasting = len(named) == len(sources) and not any(_is_fleeting(path) for path in named)
    return [os.path.abspath(path) for path in named] if lasting else []


def _is_fleeting(path: str) -> bool:
    """A pipe or a file descriptor, as the shell's `<(...)` gives."""
    special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return special or path.startswith(("/dev/stdin", "/dev/fd/", "/proc/"))


def reopen(folder: Path, manifest: Manifest, use: CorpusUse, known: dict[str, Corpus]) -> Corpus:
    """The corpus that `use` recorded. `known` holds those already read, by hash, and gains this one."""
    if use.sha256 in known:
        return known[use.sha256]
    if use.paths[0] in manifest.files:
        corpus = _read_copy(folder, manifest, use)
    else:
        try:
            corpus = _read_again(folder, use)
        except ExpeditionError as error:
            cause = str(error).removesuffix("; check the path")
            raise ExpeditionError(
                f"the corpus of {folder} is missing or unreadable ({cause}): say where it is with --corpus"
            ) from None
    if corpus.sha256 != use.sha256:
        raise ExpeditionError(
            f"the corpus {', '.join(use.paths)} has changed since {folder} read it{_unicode_doubt(manifest)}: "
            "put it back, or switch to the new text on purpose with --corpus"
        )
    known[use.sha256] = corpus
    return corpus


def _read_copy(folder: Path, manifest: Manifest, use: CorpusUse) -> Corpus:
    with open_checked(folder, manifest, use.paths[0]) as copy:
        # Read as it was written: a copy is already clean, and may begin with anything.
        blocks = iter(lambda: copy.readlines(1 << 20), [])
        corpus = Corpus(numbered([line.decode(errors="replace") for line in block] for block in blocks), use.paths[0])
    name = part_name("origins", use.first_episode)
    if name not in manifest.files:  # as before format version 6
        corpus.origins = Origins.unknown(len(corpus))
        return corpus
    with open_checked(folder, manifest, name) as file:
        table = pa.concat_tables(row_groups(folder / name, file, "origins"))
    if len(table) != len(corpus):
        raise damaged(folder / name, "it does not have a row for each line")
    corpus.origins = Origins.from_columns(numpy_columns(table))
    return corpus


def _read_again(folder: Path, use: CorpusUse) -> Corpus:
    """Pictures, pages and tables that were written into the corpus's folder since the run began are no part of it."""
    if "order_by" in use.reading:
        return _read_documents(use.paths, use.reading, use.rules).corpus
    files = [file for path in use.paths for file in expand(path, Rules.of(use.rules))]
    began = min((path.stat().st_mtime for path in folder.rglob("*")), default=math.inf)
    newer = [file for file in files if file.suffix.lower() in _WRITTEN and file.stat().st_mtime > began]
    pictures = list(filter(is_picture, files))
    corpus = None
    for added in [*filter(None, (pictures, newer, [*newer, *pictures] * bool(newer and pictures))), []]:
        try:
            kept = [file for file in files if file not in added]
            corpus = read_corpus(kept if kept and added else use.paths, use.rules, **use.reading)
        except ExpeditionError:
            if corpus is None and not added:
                raise
        if corpus and corpus.sha256 == use.sha256:
            if added:
                notes.info(f"Left out what was added to the corpus: {', '.join(file.name for file in added[:5])}.")
            break
    assert corpus
    return corpus


def _unicode_doubt(manifest: Manifest) -> str:
    then = manifest.unicode.get("python")
    now = unicode_versions()["python"]
    if then == now:
        return ""
    return f", or Unicode {now} in this Python normalises it otherwise than {then or 'the version'} did then"


def note_unicode(folder: Path, manifest: Manifest, where: str, now: dict[str, str]) -> None:
    if manifest.unicode and manifest.unicode != now:
        began, here = (
            f"Unicode {own.get('python')} in Python and {own.get('regex')} in regex" for own in (manifest.unicode, now)
        )
        notes.warning(f"{folder} began with {began}, but {where} has {here}; some characters may be read otherwise.")


def needed(manifest: Manifest) -> list[CorpusUse]:
    """The corpora that resuming reads."""
    return manifest.corpora if manifest.settings.reads_again else manifest.corpora[-1:]

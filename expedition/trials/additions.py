"""What a trial on documents has yet to read of its source, which may have grown."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from expedition.corpus.reading import Corpus
from expedition.errors import ExpeditionError, notes
from expedition.sources.arrange.labels import times_of_labels
from expedition.sources.find.folders import NoSuchFile, Paths
from expedition.sources.options import Reading
from expedition.storage.checkpoint import Checkpoint
from expedition.storage.manifest import Manifest
from expedition.storage.settings import DATED
from expedition.trials.corpora import GivenCorpus, read_given
from expedition.trials.schedule import Schedule

Line = tuple[str, int]  # its document's time, and a hash of its text


def source_now(folder: Path, manifest: Manifest, corpus: Any, reading: Reading) -> GivenCorpus | None:
    """`corpus`, or else the run's own source if that can be read again. It is read as before, but for `reading`."""
    use = manifest.corpora[-1]
    paths = use.origin if use.paths[0] in manifest.files else use.paths
    if corpus is None and not paths:
        return None
    try:
        given = read_given(Paths(paths) if corpus is None else corpus, None, {**use.reading, **reading})
    except ExpeditionError as error:
        if corpus is not None:
            raise
        if use.paths[0] in manifest.files and not manifest.finished:
            return None
        cause = str(error).partition(";")[0] if isinstance(error.__context__, NoSuchFile) else error
        raise ExpeditionError(f"cannot read the documents of {folder} ({cause}): say where with --corpus") from None
    if given.documents != manifest.settings.documents:
        raise ExpeditionError(f"the documents of {folder} are {manifest.settings.documents}, and these are not")
    return given


def unread(checkpoint: Checkpoint, source: GivenCorpus, is_own: bool) -> GivenCorpus | None:
    """The lines of `source` that the run has not read. None if it has no such lines, or is already reading just those.

    A line is known by its time and its text, so a document may move to another row or file.
    """
    manifest = checkpoint.manifest
    same = len(manifest.corpora) == 1 and manifest.corpora[0].sha256 == source.corpus.sha256
    if same and manifest.episodes < Schedule.of(checkpoint).end_of_documents():
        return None if is_own else source._replace(copied=manifest.settings.reads_again)
    key = _letters if "prose" in source.reading else hash
    read = Counter(_lines_read(checkpoint, key))
    times = {time for time, _ in read}
    new = list[int]()
    for place, line in enumerate(_lines_of(source.corpus, key)):
        if read[line]:
            read[line] -= 1
        else:
            new.append(place)
    if is_own and (gone := read.total()):
        notes.warning(
            f"{gone:,} line(s) that {checkpoint.folder} read are no longer in its source, or have another date. "
            "They stay in the run: to drop them, run anew."
        )
    if not new:
        return None
    rest = source.corpus.taken(np.array(new))
    if source.documents == DATED and times:
        _check_times(sorted(times), rest)
    notes.info(f"Taking in {len(rest.origins.starts):,} document(s) that {checkpoint.folder} has not read.")
    return source._replace(corpus=rest, copied=True, added=True)


def _check_times(read: list[str], rest: Corpus) -> None:
    assert rest.origins.times is not None
    old, new = times_of_labels(read), times_of_labels(rest.origins.times.tolist())
    if (old.dtype.kind == "M") != (new.dtype.kind == "M"):
        raise ExpeditionError(
            f"the run's times are like {read[0]}, and the new ones like {rest.origins.times[0]}: write them in one way"
        )
    if earlier := np.count_nonzero(new < old.max()):
        notes.info(f"{earlier:,} new document(s) predate the latest one read. `changes` still puts each at its date.")


def _letters(text: str) -> int:
    """Whether --prose keeps a hyphen depends on the other documents."""
    return hash(re.sub(r"\W", "", text))


def _lines_read(checkpoint: Checkpoint, key: Callable[[str], int]) -> Iterator[Line]:
    for group in checkpoint.lines():
        yield from zip(group["time"].to_pylist(), map(key, group["text"].to_pylist()), strict=True)


def _lines_of(corpus: Corpus, key: Callable[[str], int]) -> Iterator[Line]:
    times = corpus.origins.columns(np.arange(len(corpus)))["time"]
    texts = (text for chunk in corpus.chunks() for text in chunk.decode().split("\n")[:-1])
    return zip(times, map(key, texts), strict=True)

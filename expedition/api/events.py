"""Any source of events, as a trial reads it."""

import os
import random
from collections import Counter
from pathlib import Path
from typing import Any

from expedition.analysis.selection import Selection
from expedition.analysis.sources import gather
from expedition.core.sequence import ItemSequence
from expedition.reading.arrange.times import in_seconds
from expedition.reading.corpus.corpus import Corpus
from expedition.reading.corpus.events import Alphabet, Log, corpus_of_events
from expedition.reading.corpus.origins import objects
from expedition.reading.find.folders import NoSuchFile, Paths, matches
from expedition.reading.logs.templates import Templates
from expedition.reading.options import Reading
from expedition.runs import corpora
from expedition.runs.corpora import GivenCorpus
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.manifest import CorpusUse
from expedition.support.errors import ExpeditionError, notes

TICKETS = 600
CHANGE_AT = 400


def logs_of(source: Any, reading: Reading, templates: Templates, located: bool = False) -> list[Log]:
    names: dict[int, list[str]] = {}  # The sequences of one table share theirs.

    def log(sequence: ItemSequence) -> Log:
        if id(sequence.spelled) not in names:
            names[id(sequence.spelled)] = list(map(str, sequence.spelled))
        seconds = None if sequence.times is None else in_seconds(sequence.times)
        cases = sequence.cases and sequence.cases.codes
        files = sequence.files and objects(list(sequence.files.values))[sequence.files.codes]
        return Log(sequence.codes, names[id(sequence.spelled)], cases, seconds, files, sequence.rows)

    return list(map(log, gather(source, Selection(), reading, templates, located)))


def read_events(source: Any, reading: Reading, known: list[str], last: CorpusUse | None = None) -> GivenCorpus:
    """`known` are the items that the run has met already. With no source, the built-in example."""
    if is_built_in := source is None:
        if reading:
            raise ExpeditionError("the reading options describe a source: name one, or leave them out")
        notes.info("No source was named, so this is the built-in example: 600 simulated help-desk tickets.")
        source = example_events()
        reading = {"column": "item", "case": "case"}
    alphabet = Alphabet(known)
    files = source if isinstance(source, list) else [source]
    templates = templates_of(last)
    corpus = corpus_of_events(logs_of(source, reading, templates, located=True), alphabet)
    named = all(isinstance(each, os.PathLike) or (isinstance(each, str) and _is_file(each)) for each in files)
    paths = corpora.lasting_paths(files) if named else []
    return GivenCorpus(corpus, paths, reading, list(alphabet.places), tuple(templates.known), is_public=is_built_in)


def templates_of(use: CorpusUse | None) -> Templates:
    return Templates(use.templates if use else ())


def _is_file(name: str) -> bool:
    try:
        return bool(matches(name))
    except ExpeditionError:
        return False


def events_to_go_on_with(folder: Path, source: Any, reading: Reading, episodes: int | str | None) -> GivenCorpus | None:
    """A new source, read as the last was unless options say otherwise; or, to extend a run, its log as it has grown."""
    checkpoint = Checkpoint(folder)
    use = checkpoint.manifest.corpora[-1]
    manifest = checkpoint.manifest
    if source is not None:
        reading = reading or use.reading
        if use.reading.get("templates"):
            reading = {**reading, "templates": True}
        return read_events(source, reading, checkpoint.alphabet, use)
    if not use.paths or not isinstance(episodes, int) or episodes <= manifest.planned_episodes:
        return None
    try:
        given = read_events(Paths(use.paths), use.reading, checkpoint.alphabet, use)
    except NoSuchFile:
        notes.warning(f"{', '.join(use.paths)} is gone, so the run goes on with its own copy; --corpus names another.")
        return None
    if given.corpus.sha256 == use.sha256:
        return None
    before = _counts(corpora.reopen(checkpoint, use))
    now = _counts(given.corpus)
    if not before < now and not use.stamp:
        notes.warning(
            f"{', '.join(use.paths)} has changed, or this release reads it better than the one that began {folder}. "
            "The run goes on with its own copy; --corpus switches to the file."
        )
        return None
    if not before < now:
        raise ExpeditionError(
            f"{', '.join(use.paths)} has changed since {folder} read it, and not only grown: "
            "put it back, or switch to it on purpose with --corpus"
        )
    notes.info(
        f"The log has grown from {before.total():,} to {now.total():,} events, and the run goes on with them all."
    )
    return given._replace(replaces=True)


def _counts(corpus: Corpus) -> Counter[str]:
    counts = Counter[str]()
    for chunk in corpus.chunks():
        counts.update(chunk.decode().replace("\n", ""))
    return counts


def example_events() -> dict[str, list[str]]:
    """Columns of `case` and `item`. From ticket 400 on, most refunds need a manager's approval."""
    draw = random.Random(0).random
    cases = list[str]()
    items = list[str]()
    for number in range(TICKETS):
        steps = ["open ticket", "check identity", "read history"] if draw() < 0.7 else ["take call", "open ticket"]
        while True:
            steps += ["add note"] * (draw() < 0.25)
            if (kind := draw()) < 0.4:
                steps += ["ask customer", "wait", "read reply"]
            elif kind < 0.65:
                steps += ["reproduce fault", "write patch", "run tests", "ship patch"]
            elif kind < 0.85:
                approved = draw() < (0.8 if number >= CHANGE_AT else 0.1)
                steps += ["find order", "work out refund", *["ask manager", "get approval"] * approved, "pay refund"]
            else:
                steps += ["escalate", "hand over"]
            if draw() < 0.5:
                break
        steps += ["send survey"] * (draw() < 0.3) + ["write summary", "close ticket"]
        cases = cases + [f"ticket {number + 1}"] * len(steps)
        items = items + steps
    return {"case": cases, "item": items}

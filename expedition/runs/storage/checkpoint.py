"""One checkpoint of a run folder, with the checks that its tables pass before any use."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from expedition.core.vocabulary import Vocabulary
from expedition.runs.storage.manifest import Manifest, damaged, read_trial_manifest
from expedition.runs.storage.parquet import Array, Observations, numpy_columns
from expedition.runs.storage.settings import MAX_ID
from expedition.runs.storage.stores import InMemory, OnDisk
from expedition.support.errors import ExpeditionError, FaultError
from expedition.support.text.limits import MAX_CONCEPT, MAX_EPISODE
from expedition.support.text.routines import routine_text, symbols_of

NO_PART = -1


def _at_one_moment(folder: Path) -> OnDisk:
    while True:
        store = OnDisk(folder)
        manifest = store.manifest
        names = ["concepts", "edges", "history", "samples", *manifest.settings.entry.tables]
        names += ["items"] * manifest.settings.events
        try:
            store.hold(f"{name}.parquet" for name in names)
        except ExpeditionError:
            if read_trial_manifest(folder) == manifest:
                raise
        else:
            store.check_present([*manifest.parts("log"), *manifest.parts("lines")])
            return store


def check_would_open(held: InMemory) -> None:
    """Before these tables replace a good checkpoint."""
    try:
        Checkpoint(held).check_tables()
    except ExpeditionError as error:
        raise FaultError(str(error).partition(": restore")[0]) from None


def check_observations(observations: Observations, concepts: int) -> None:
    """Likewise, before they are added to a log."""
    if any(len(ids) and not 0 <= ids.min() <= ids.max() < concepts for ids in observations[1:]):
        raise FaultError("the trial used concepts that do not exist")


class Checkpoint:
    """A trial's tables as they stood at one moment, even if a writer then moves on."""

    def __init__(self, source: Path | InMemory) -> None:
        self.store = source if isinstance(source, InMemory) else _at_one_moment(source)
        self.folder = self.store.folder
        self.manifest: Manifest = self.store.manifest
        self.corpora = dict[str, Any]()  # those that have been opened, by hash
        self.alphabet = list[str]()  # the items, in a run on events
        self.concepts = self.table("concepts")
        self.texts: list[str] = self.concepts.pop("text").tolist()
        self.symbols = self.texts  # as the learner spells each concept
        self.items: list[list[str]] | None = None  # of each routine, in a run on events
        if self.events:
            self._read_routines()
        self._check_concepts()

    @property
    def events(self) -> bool:
        return self.manifest.settings.events

    @property
    def words(self) -> bool:
        return self.manifest.settings.words

    @property
    def phrases(self) -> bool:
        return self.manifest.settings.phrases

    @property
    def remembers(self) -> bool:
        return self.manifest.settings.remembers

    def _read_routines(self) -> None:
        self.alphabet = self.table("items")["item"].tolist()
        places = {item: place for place, item in enumerate(self.alphabet)}
        try:
            self.items = self.concepts.pop("items").tolist()
            spelled = np.array(
                [place for items in self.items for place in (*map(places.__getitem__, items), -1)], np.int64
            )
        except KeyError:
            raise damaged(self.folder / "concepts.parquet", "its items are not the run's") from None
        self.texts = list(map(routine_text, self.items))
        self.symbols = symbols_of(spelled).split("\n")[:-1]

    def table(self, table: str) -> dict[str, Array]:
        path = self.folder / f"{table}.parquet"
        columns = self._checked(path, pa.concat_tables(self.store.groups(path.name)))
        own = self.manifest.settings.entry.tables.get(table)
        try:
            if own and not own.is_sound(columns, self.symbols):
                raise ValueError("its values are out of range")
        except ValueError as error:
            raise damaged(path, str(error)) from None
        return columns

    def check_tables(self) -> None:
        for name in ("edges", "history", "samples", *self.manifest.settings.entry.tables):
            self.table(name)

    def interpreter_tables(self) -> dict[str, dict[str, Array]]:
        return {name: self.table(name) for name in self.manifest.settings.entry.tables}

    def new_vocabulary(self) -> Vocabulary:
        columns = {name: self.concepts[name] for name in ("count", "episode", "left", "right")}
        return Vocabulary.restore(self.symbols, **columns)

    def given_lines(self, until: int = MAX_ID) -> dict[int, str]:
        """The lines that the user gave to single episodes, in the learner's symbols."""
        if "given.parquet" not in self.manifest.files:
            return {}
        episodes, texts = self.table("given").values()
        rising = (np.diff(episodes, prepend=0, append=self.manifest.episodes + 1) > 0).all()
        if not (rising and all(0 < len(text) <= MAX_EPISODE and "\n" not in text for text in texts)):
            raise damaged(self.folder / "given.parquet", "its values are out of range")
        return {episode: text for episode, text in zip(episodes.tolist(), texts, strict=True) if episode <= until}

    def log(self) -> Iterator[Observations]:
        """The log in order, a row group at a time."""
        for name in self.manifest.parts("log"):
            for group in self.store.groups(name):
                columns = self._checked(self.folder / name, group)
                yield columns["episode"], columns["concept"], columns["item"]

    def _checked(self, path: Path, table: pa.Table) -> dict[str, Array]:
        columns = numpy_columns(table)
        for name in {"concept", "item", "source", "target"}.intersection(columns) if path.stem != "items" else ():
            if len(table) and not 0 <= columns[name].min() <= columns[name].max() < len(self.texts):
                raise damaged(path, f"its {name} column names concepts that do not exist")
        return columns

    def _check_concepts(self) -> None:
        """Compiled code trusts that a concept is unique, and is a character or its two earlier parts.

        Only a piece that a user's own rule made may be longer, and have no parts.
        """
        longest_whole = MAX_CONCEPT if self.manifest.settings.own_interpreter else 1
        texts = self.symbols
        parts = zip(self.concepts["left"].tolist(), self.concepts["right"].tolist(), strict=True)
        sound = len(set(texts)) == len(texts) and np.array_equal(self.concepts["id"], np.arange(len(texts)))
        for id_, (left, right) in enumerate(parts):
            if left == right == NO_PART:
                sound &= 0 < len(texts[id_]) <= longest_whole
            else:
                earlier = 0 <= left < id_ and 0 <= right < id_
                sound &= earlier and texts[id_] == texts[left] + texts[right] and len(texts[id_]) <= MAX_CONCEPT
        if not sound:
            raise damaged(self.folder / "concepts.parquet", "its concepts do not match their parts")

"""One checkpoint of a run folder, with the checks that its tables pass before any use."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from expedition.errors import ExpeditionError
from expedition.storage.folder import open_checked, pending
from expedition.storage.manifest import Manifest, damaged, read_trial_manifest
from expedition.storage.parquet import OWN_TABLES, Array, Observations, as_numpy, row_groups
from expedition.text.limits import MAX_CONCEPT, MAX_EPISODE, MAX_PHRASE
from expedition.text.routines import routine_text, symbols_of

NO_PART = -1


class Checkpoint:
    """A folder's tables as they stood at one moment, even if a writer then moves on."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        while True:
            self.manifest: Manifest = read_trial_manifest(folder)
            try:
                settings = self.manifest.settings
                self._own = OWN_TABLES.get(settings.interpreter, ())
                names = ("concepts", "edges", "history", "samples", *self._own, *["items"] * settings.events)
                self._files = {name: self._bytes(f"{name}.parquet") for name in names}
                break
            except ExpeditionError:
                if read_trial_manifest(folder) == self.manifest:
                    raise
        for name in self.manifest.log_parts:
            if not (pending(folder / name).exists() or (folder / name).exists()):
                raise damaged(folder / name, "it is missing")
        self.concepts = self.table("concepts")
        self.texts: list[str] = self.concepts.pop("text").tolist()
        self.symbols = self.texts  # as the learner spells each concept
        self.items: list[list[str]] | None = None  # of each routine, in a run on events
        if settings.events:
            self._read_routines()
        self._check_concepts()

    def _read_routines(self) -> None:
        self.alphabet: list[str] = self.table("items")["item"].tolist()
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

    def _bytes(self, name: str) -> bytes:
        with open_checked(self.folder, self.manifest, name) as file:
            return file.read()

    def table(self, table: str) -> dict[str, Array]:
        path = self.folder / f"{table}.parquet"
        whole = pa.concat_tables(row_groups(path, pa.BufferReader(self._files[table]), table))
        columns = self._checked(path, whole)
        if not self._is_sound(table, columns):
            raise damaged(path, "its values are out of range")
        return columns

    def interpreter_tables(self) -> dict[str, dict[str, Array]]:
        return {name: self.table(name) for name in self._own}

    def log(self) -> Iterator[Observations]:
        """The log in order, a row group at a time."""
        for name in self.manifest.log_parts:
            with open_checked(self.folder, self.manifest, name) as file:
                for group in row_groups(self.folder / name, file, "log"):
                    columns = self._checked(self.folder / name, group)
                    yield columns["episode"], columns["concept"], columns["item"]

    def _checked(self, path: Path, table: pa.Table) -> dict[str, Array]:
        columns = {name: as_numpy(table[name]) for name in table.column_names}
        for name in {"concept", "item", "source", "target"}.intersection(columns) if path.stem != "items" else ():
            if len(table) and not 0 <= columns[name].min() <= columns[name].max() < len(self.texts):
                raise damaged(path, f"its {name} column names concepts that do not exist")
        return columns

    def _is_sound(self, table: str, columns: dict[str, Array]) -> bool:
        """What compiled code trusts of an interpreter's own tables."""
        match table:
            case "memory":
                lengths = np.array(list(map(len, self.symbols)), np.int64)[columns["concept"]]
                steps = np.diff(columns["episode"], prepend=0)
                lines = np.bincount(np.cumsum(steps > 0), lengths)
                return bool((steps >= 0).all() and columns["episode"].all() and (lines <= MAX_EPISODE).all())
            case "offers":
                return len(columns["recent"]) == len(self.texts) and bool((columns["recent"] >= 0).all())
            case "counted" | "preview":
                return all(text and "\n" not in text for text in columns["text"])
            case "phrases":
                steps = np.diff(columns["phrase"], prepend=-1)
                sizes = np.bincount(np.cumsum(steps != 0))[1:]
                words = all(text.strip() and "\n" not in text for text in columns["text"])
                return words and bool(np.isin(steps, (0, 1)).all() and ((sizes > 1) & (sizes <= MAX_PHRASE)).all())
            case "word_gaps":
                return len(columns["bits"]) == len(self.texts)
            case "examples":
                return all(text.split() == [text] for text in columns["text"])
            case "baseline":
                return len(columns["cue"]) == 1
            case "steering":
                return bool(
                    (columns["weight"] > 0).all() and (np.bincount(columns["source"], columns["weight"]) < 1).all()
                )
        return True

    def _check_concepts(self) -> None:
        """Compiled code trusts that a concept is unique, and is a character or its two earlier parts."""
        texts = self.symbols
        parts = zip(self.concepts["left"].tolist(), self.concepts["right"].tolist(), strict=True)
        sound = len(set(texts)) == len(texts) and np.array_equal(self.concepts["id"], np.arange(len(texts)))
        for id_, (left, right) in enumerate(parts):
            if left == right == NO_PART:
                sound &= len(texts[id_]) == 1
            else:
                earlier = 0 <= left < id_ and 0 <= right < id_
                sound &= earlier and texts[id_] == texts[left] + texts[right] and len(texts[id_]) <= MAX_CONCEPT
        if not sound:
            raise damaged(self.folder / "concepts.parquet", "its concepts do not match their parts")

"""A stored trial, as users see it."""

import dataclasses
import difflib
import functools
import os
from collections.abc import Iterator, Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from expedition.compiled import Array
from expedition.concepts.segmenting import segment
from expedition.concepts.vocabulary import Vocabulary
from expedition.errors import ExpeditionError, notes
from expedition.sequences.sequence import ItemSequence
from expedition.text.lines import nfc
from expedition.text.visible import from_visible, visible
from expedition.trials.history import summarise
from expedition.trials.manifest import read_manifest
from expedition.trials.tables import Checkpoint

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


class Run:
    """One trial, read from its folder. Get one from `simulate`, `resume` or `load`.

    Wherever a concept is asked for, give its text or its id.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self._checkpoint = Checkpoint(self.path)
        self._manifest, self._texts = self._checkpoint.manifest, self._checkpoint.texts
        self._columns = self._checkpoint.concepts

    @property
    def episodes(self) -> int:
        return self._manifest.episodes

    @property
    def settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self._manifest.settings)

    def summary(self) -> dict[str, Any]:
        """What `expedition run --json` prints."""
        return summarise(self._checkpoint.table("history"))

    @functools.cached_property
    def concepts(self) -> "pd.DataFrame":
        """A row for each concept: id, text, count, observations, episode, left, right."""
        import pandas as pd

        return pd.DataFrame({"id": self._columns["id"], "text": self._texts, **self._columns})

    @functools.cached_property
    def history(self) -> "pd.DataFrame":
        """A row for every 100 episodes: episode, concepts, losses, bad splits and characters a concept."""
        import pandas as pd

        return pd.DataFrame(self._checkpoint.table("history"))

    def sequence(self, concept: str | int) -> "pd.DataFrame":
        """What came after a concept, each time it was used: episode, item (an id) and text."""
        import pandas as pd

        [found] = self._sequences([self._id(concept)])
        return pd.DataFrame({"episode": found.episodes, "item": found.codes, "text": found.texts()})

    def graph(self) -> "nx.DiGraph":
        """What predicts what. Nodes are ids, with text and count; edges have probability and rate."""
        from expedition.views.graphs import prediction_graph

        return prediction_graph(self)

    def part_graph(self) -> "nx.DiGraph":
        """Edges from each part to its holonyms, whose `side` is left, right or both."""
        from expedition.views.graphs import part_graph

        return part_graph(self)

    def segment(self, text: str) -> list[str]:
        """Split `text` into the fewest learned concepts. The pieces join back to it."""
        if not isinstance(text, str):
            raise ExpeditionError(f"segment takes one string, not {type(text).__name__}")
        return segment(self._vocabulary, [text])[0]

    def __repr__(self) -> str:
        return f"<Run {str(self.path)!r}: {self.episodes:,} episodes, {len(self._texts):,} concepts>"

    def _repr_html_(self) -> str:
        from expedition.views.summaries import run_html

        return run_html(self)

    @functools.cached_property
    def _vocabulary(self) -> Vocabulary:
        return Vocabulary.restore(self._texts, left=self._columns["left"])

    @functools.cached_property
    def _edges(self) -> dict[str, Array]:
        return self._checkpoint.table("edges")

    @functools.cached_property
    def _ids(self) -> dict[str, int]:
        return {text: id_ for id_, text in enumerate(self._texts)}

    @functools.cached_property
    def _tracked(self) -> Array:
        return np.array(self._manifest.settings.tracked(self._texts), np.bool_)

    @property
    def _switches(self) -> list[int]:
        """The first episode of each corpus after the first."""
        return [use.first_episode for use in self._manifest.corpora[1:] if use.first_episode <= self.episodes]

    def _most_used(self, top: int | None = None) -> Array:
        return np.argsort(-self._columns["count"], kind="stable")[:top]

    def _holonyms(self, id_: int) -> Array:
        ranked = self._most_used()
        return ranked[(self._columns["left"][ranked] == id_) | (self._columns["right"][ranked] == id_)]

    def _interpretations(self) -> dict[int, list[str]]:
        """The lines that the trial kept as samples, by episode."""
        samples, lines = self._checkpoint.table("samples"), dict[int, list[str]]()
        for episode, concept in zip(samples["episode"].tolist(), samples["concept"].tolist(), strict=True):
            lines.setdefault(episode, []).append(self._texts[concept])
        return lines

    def _id(self, concept: str | int) -> int:
        if isinstance(concept, Integral) and 0 <= int(concept) < len(self._texts):
            return int(concept)
        if not isinstance(concept, str):
            raise ExpeditionError(
                f"{self.path} has no concept with id {concept!r}: ids go up to {len(self._texts) - 1}"
            )
        for text in (concept, nfc(concept), from_visible(concept)):
            if text in self._ids:
                return self._ids[text]
        common = [self._texts[id_] for id_ in self._most_used(30_000)]
        near = difflib.get_close_matches(concept[:200], common, n=5, cutoff=0.4) or common[:5]
        suggested = ", ".join(f"'{visible(text)}'" for text in near) or "none yet"
        raise ExpeditionError(f"{self.path} has no concept '{visible(concept[:200])}'; the nearest are {suggested}")

    def _sequences(self, ids: Sequence[int] | Array) -> Iterator[ItemSequence]:
        """The sequences of these concepts, from one pass over the log that keeps only their rows."""
        wanted = np.zeros(len(self._texts), np.bool_)
        wanted[np.asarray(ids, np.int64)] = True
        for id_ in np.flatnonzero(wanted & ~self._tracked)[:1]:
            raise ExpeditionError(
                f"{self.path} did not track '{visible(self._texts[id_])}': run again with it in --track, or with none"
            )
        kept = [np.zeros((3, 0), np.int32)]
        for columns in self._checkpoint.log():
            rows = np.flatnonzero(wanted[columns[1]])
            kept.append(np.stack([column[rows] for column in columns]))
        log = np.concatenate(kept, axis=1)
        del kept
        order = np.argsort(log[1], kind="stable")
        ends = np.cumsum(counts := np.bincount(log[1], minlength=len(wanted)))
        seed, items = self._manifest.settings.seed, range(len(wanted))
        for id_ in map(int, ids):
            own, text = order[ends[id_] - counts[id_] : ends[id_]], self._texts[id_]
            yield ItemSequence(text, log[2, own], items, self._texts, log[0, own], concept=id_, trial=seed)

    def _note_untracked(self) -> None:
        settings = self._manifest.settings
        missing = [f"'{visible(text)}'" for text in settings.track if text not in self._ids]
        missing += [f"id {id_}" for id_ in settings.track_ids if id_ >= len(self._texts)]
        if missing:
            notes.warning(f"{self.path}: tracked, but not a concept so far: {', '.join(missing)}.")


class Trials(Sequence[Run]):
    """The runs of a folder made with `trials`, in order of seed."""

    def __init__(self, path: Path, folders: list[Path]) -> None:
        self.path, self._runs = path, [Run(folder) for folder in folders]

    def __len__(self) -> int:
        return len(self._runs)

    def __getitem__(self, index: Any) -> Any:
        return self._runs[index]

    @property
    def history(self) -> "pd.DataFrame":
        """Every trial's history, with its seed in the column `trial`."""
        import pandas as pd

        return pd.concat([run.history.assign(trial=run.settings["seed"]) for run in self], ignore_index=True)

    def summary(self) -> dict[str, Any]:
        """The mean of each figure, and under `trials` each trial's own, with its seed."""
        each = [run.summary() for run in self]
        means: dict[str, Any] = {}
        for key in each[0]:
            values = [own[key] for own in each]
            means[key] = None if None in values else values[0] if len(set(values)) == 1 else float(np.mean(values))
        return {
            **means,
            "trials": [{"seed": r.settings["seed"], **own} for r, own in zip(self, each, strict=True)],
        }

    def __repr__(self) -> str:
        return f"<Trials {str(self.path)!r}: {len(self)} runs>"


def load(path: str | os.PathLike[str]) -> Run | Trials:
    """Open a run folder at its last checkpoint. This reads data only, and needs no corpus."""
    folder = Path(path).expanduser()
    found = read_manifest(folder)
    return Trials(folder, found) if isinstance(found, list) else Run(folder)


def runs_of(source: Run | Trials) -> list[Run]:
    return [source] if isinstance(source, Run) else list(source)

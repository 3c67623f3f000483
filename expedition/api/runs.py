"""A stored trial, as users see it. The libraries behind each method load when it is first called."""

import dataclasses
import functools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from expedition.analysis.folding import folded, is_folded
from expedition.analysis.neighbours import Neighbours
from expedition.api.selection import HoldsTrial, Selection, chosen_from_trial, filtered
from expedition.corpus.events import Log
from expedition.corpus.examples import gold_corpus
from expedition.corpus.in_memory import texts_of
from expedition.errors import ExpeditionError, notes
from expedition.sources.find.files import Source
from expedition.sources.find.folders import is_run
from expedition.sources.options import Reading, TextReading, for_text, given
from expedition.sources.texts import streamed_blocks
from expedition.storage.manifest import read_manifest
from expedition.storage.trial import StoredTrial
from expedition.trials.observed import sequences_of
from expedition.trials.reading import Reader
from expedition.views.graph_choice import GraphChoice
from expedition.writing.files import output_path

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

    from expedition.sources.arrange.templates import Templates

PathLike = str | os.PathLike[str]
Concept = str | int | Sequence[str]  # the last for a routine's items
Concepts = str | int | Sequence[str | int]
Written = dict[str, Any]  # `out`, and counts of what it holds


class Run(HoldsTrial):
    """One trial, read from its folder. Get one from `simulate`, `resume` or `load`.

    Wherever a concept is asked for, give its text or its id. With `fold`, the forms of one word (`the`, ` the`,
    `The`) are one concept. That is the default only in the pictures and explorer of our own interpreters.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.stored = StoredTrial(self.path)

    @property
    def episodes(self) -> int:
        return self.stored.manifest.episodes

    @property
    def settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self.stored.manifest.settings)

    def summary(self) -> dict[str, Any]:
        """What `expedition run --json` prints."""
        return self.stored.summary() | (self._reader.example_scores if self.stored.words else {})

    @functools.cached_property
    def concepts(self) -> "pd.DataFrame":
        """A row for each concept: id, text, count, observations, episode, left, right; for ours, recent."""
        import pandas as pd

        trial = self.stored
        lately = {"recent": trial.uses} if trial.remembers else {}
        routines = {"items": trial.items} if trial.events else {}
        return pd.DataFrame({"id": trial.concepts["id"], "text": trial.texts, **trial.concepts, **lately, **routines})

    @functools.cached_property
    def history(self) -> "pd.DataFrame":
        """A row for every 100 episodes: episode, concepts, losses, bad splits and characters a concept."""
        import pandas as pd

        return pd.DataFrame(self.stored.history)

    def concept(self, concept: Concept, *, fold: bool | None = False) -> dict[str, Any]:
        """What `expedition show --json` prints: one concept with its parts, holonyms, edges and similar concepts."""
        from expedition.analysis.listings import details

        trial = self._neighbours.trial if is_folded(self.stored, fold) else self.stored
        return details(trial, trial.id_of(concept), self._neighbours)

    def sequence(self, concept: Concept) -> "pd.DataFrame":
        """What came after a concept, each time it was used: episode, item (an id) and text."""
        import pandas as pd

        [found] = sequences_of(self.stored, [self.stored.id_of(concept)])
        return pd.DataFrame({"episode": found.episodes, "item": found.codes, "text": found.texts()})

    def phrases(self, *, fold: bool = True) -> "pd.DataFrame":
        """The phrases of a `phrases` run, the best first: id, text, merit, count, recent and episode."""
        import pandas as pd

        from expedition.analysis.phrases import phrase_table

        return pd.DataFrame(phrase_table(folded(self.stored, fold)))

    def kinds(self, count: int | None = None) -> "pd.DataFrame":
        """Sort the concepts in use into `count` kinds: id, text, kind, kind_name and uses. Kind 0 is the most used."""
        import pandas as pd

        from expedition.analysis.kinds import kinds_of

        return pd.DataFrame(kinds_of(self.stored, count).table())

    def graph(
        self, *, fold: bool = False, kinds: bool = False, with_kinds: bool = False, count: int | None = None
    ) -> "nx.DiGraph":
        """What predicts what. Nodes are ids, with text and count; edges have probability and rate.

        `with_kinds` gives each node its kind, of `count`. With `kinds`, the nodes are the kinds themselves.
        """
        from expedition.views.graphs import chosen_graph

        return chosen_graph(self.stored, GraphChoice(fold=fold, kinds=kinds, with_kinds=with_kinds, count=count))

    def part_graph(self) -> "nx.DiGraph":
        """Edges from each part to its holonyms, whose `side` is left, right or both."""
        from expedition.views.graphs import part_graph

        return part_graph(self.stored)

    def segment(self, text: Any) -> list[Any]:
        """Split `text` as `words` or `guided` would, or else into the fewest concepts. The pieces join back to it.

        A list or a column of lines gives a list of pieces for each, and none for a missing value.
        For a run on events, `text` is one case's list of items, and each piece is a list.
        """
        if self.stored.events:
            if isinstance(text, str):
                raise ExpeditionError("this run is on events, so segment takes a list of items, and not a string")
            names = list(map(str, text))
            if self.stored.manifest.corpora[-1].reading.get("templates"):
                names = self._templates().of(names, [1] * len(names))
            return next(self._reader.routines(Log(np.arange(len(names)), names, None, None))) if names else []
        return self._reader.segment([text])[0] if isinstance(text, str) else self._reader.segment(texts_of(text))

    def segment_file(self, file: Any, **reading: Unpack[Reading]) -> Iterator[list[Any]]:
        """The pieces of each line of a file, as it is read.

        For a run on events, those of each case. The file is read as the run's source was, but for these options.
        """
        if self.stored.events:
            from expedition.api.events import logs_of

            for log in logs_of(file, {**self.stored.manifest.corpora[-1].reading, **given(reading)}, self._templates()):
                yield from self._reader.routines(log)
            return
        options: Any = for_text(reading)
        for lines in streamed_blocks(file, **options):
            yield from self._reader.segment(lines)

    def evaluate(
        self,
        file: Source,
        *,
        remove_spaces: bool | None = None,
        split_by: str | None = None,
        **reading: Unpack[TextReading],
    ) -> dict[str, Any]:
        """Code length, and F1 against the words that the file marks: what `expedition evaluate` prints.

        By default the spaces are removed first if the run learned without any.
        """
        self._need_text(
            "evaluate scores words against the spaces of a text", "`forecast --concepts` scores its routines"
        )
        return self._reader.evaluate(gold_corpus(file, split_by, self._reader.share, reading), remove_spaces)

    def extract(
        self,
        out: PathLike,
        *,
        concept: Concepts = (),
        top: int | None = None,
        min_length: int = 1,
        force: bool = False,
    ) -> Written:
        """Write the sequences of `concept` (one or a list) and the `top` longest; or else all."""
        return _extract([self], out, concept, top, min_length, force)

    def write_graph(
        self,
        out: PathLike,
        *,
        around: str | int | None = None,
        top: int | None = None,
        rank: str | None = None,
        fold: bool | None = None,
        kinds: bool = False,
        with_kinds: bool = False,
        count: int | None = None,
        force: bool = False,
    ) -> Written:
        """Write the graph as GraphML, GEXF, JSON or DOT, or draw part of it as PNG, SVG or PDF."""
        from expedition.views.graph_output import write_or_draw

        wanted = GraphChoice(around, top, rank, fold, kinds, with_kinds, count)
        return write_or_draw(self.stored, wanted, out, force)

    def export(
        self, out: PathLike, *, top: int | None = None, special: str | Sequence[str] = (), force: bool = False
    ) -> Written:
        """Write a Hugging Face tokenizer of at most `top` pieces. Without `top`, later exports keep these ids.

        A folder gets what `transformers` loads, with pad, begin and end tokens and those in `special`.
        """
        from expedition.views.tokenizer import write_folder, write_tokenizer

        self._need_text("export writes a tokenizer of text", "`concepts --json` gives its routines")
        if self.stored.words:
            notes.info("The tokenizer only approximates `segment`: it cuts a word that the run never met into pieces.")
        path = Path(out).expanduser()
        special = [special] if isinstance(special, str) else special
        if path.is_dir() or path.suffix.lower() not in (".json", ".txt", ".model"):
            return {"out": str(path), "pieces": write_folder(self.stored, path, top, special, force)}
        if special:
            raise ExpeditionError("special tokens go in a folder: give --out a name without .json")
        return {"out": str(path), "pieces": write_tokenizer(self.stored, output_path(path, (".json",), force), top)}

    def explore(
        self, out: PathLike, *, top: int | None = None, fold: bool | None = None, force: bool = False
    ) -> Written:
        """Write one page for walking through the run, offline, with at most `top` concepts."""
        from expedition.compiled.ahead import compiling_ahead
        from expedition.trials.precompiling import precompile
        from expedition.views.explorer import write_explorer

        path = output_path(out, (".html", ".htm"), force)
        with compiling_ahead(precompile):
            counts = write_explorer(folded(self.stored, fold), path, top)
        return {"out": str(path), **counts, "bytes": path.stat().st_size}

    def __repr__(self) -> str:
        return f"<Run {str(self.path)!r}: {self.episodes:,} episodes, {len(self.stored.texts):,} concepts>"

    def _repr_html_(self) -> str:
        from expedition.views.summaries import run_html

        return run_html(self.stored, self.summary())

    def _templates(self) -> "Templates":
        from expedition.sources.arrange.templates import Templates

        return Templates(self.stored.manifest.corpora[-1].templates)

    def _need_text(self, purpose: str, instead: str) -> None:
        if self.stored.events:
            raise ExpeditionError(f"{purpose}, and {self.path} is a run on events: {instead}")

    @functools.cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.stored)

    @functools.cached_property
    def _reader(self) -> Reader:
        return Reader(self.stored)


class Trials(Sequence[Run]):
    """The runs of a folder made with `trials`, in order of seed."""

    def __init__(self, path: Path, folders: list[Path]) -> None:
        self.path = path
        self._runs = [Run(folder) for folder in folders]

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

    def extract(
        self,
        out: PathLike,
        *,
        concept: Concepts = (),
        top: int | None = None,
        min_length: int = 1,
        force: bool = False,
    ) -> Written:
        """As `Run.extract`, with every trial's sequences in one file."""
        return _extract(self, out, concept, top, min_length, force)

    def __repr__(self) -> str:
        return f"<Trials {str(self.path)!r}: {len(self)} runs>"


def load(path: str | os.PathLike[str]) -> Run | Trials:
    """Open a run folder at its last checkpoint. This reads data only, and needs no corpus."""
    folder = Path(path).expanduser()
    found = read_manifest(folder)
    return Trials(folder, found) if isinstance(found, list) else Run(folder)


def runs_of(source: Run | Trials) -> list[Run]:
    return [source] if isinstance(source, Run) else list(source)


def _extract(
    runs: Sequence[Run], out: PathLike, concept: Concepts, top: int | None, min_length: int, force: bool
) -> Written:
    from expedition.sequences.writing import SUFFIXES, write_sequences

    path = output_path(out, SUFFIXES, force)
    selection = Selection.of(concept, top=top, min_length=min_length)
    sequences = filtered([each for run in runs for each in chosen_from_trial(run.stored, selection)], selection)
    write_sequences(sequences, path)
    return {"out": str(path), "sequences": len(sequences), "observations": sum(map(len, sequences))}


def opened(source: Any) -> Any:
    """A run folder's path as its `Run` or `Trials`; anything else as it is."""
    return load(source) if isinstance(source, str | os.PathLike) and is_run(Path(source).expanduser()) else source

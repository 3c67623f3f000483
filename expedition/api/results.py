"""What a `Run` and a `Trial` both answer. The libraries behind each method load when it is first called."""

import dataclasses
import functools
import importlib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from expedition.analysis.concordance import Concordance
from expedition.analysis.folding import folded, is_folded, one_form
from expedition.analysis.kinds.naming import kinds_of
from expedition.analysis.learning import Learning
from expedition.analysis.lines import coverage, with_origins
from expedition.analysis.listings import details
from expedition.analysis.neighbours import Neighbours
from expedition.analysis.new_text import Reader, Scores, as_read
from expedition.analysis.phrases import Phrase, asked_phrases
from expedition.analysis.selection import HoldsTrial, Selection, chosen_from_trial, filtered, sequences_of
from expedition.analysis.truth import LINES, Still, checked_lines, truth_table
from expedition.api.definition import InterpreterLike, makers_again, rule_again
from expedition.core.episodes import Interpreter
from expedition.core.predictors import specs
from expedition.core.predictors.specs import PredictorLike
from expedition.learners.rules.rule import Rule
from expedition.reading.corpus.corpus import Corpus
from expedition.reading.corpus.events import Alphabet, Log, corpus_of_events
from expedition.reading.corpus.in_memory import texts_of
from expedition.reading.find.files import is_stream
from expedition.reading.options import Reading, for_text, given
from expedition.reading.split_text.examples import gold_corpus
from expedition.reading.texts import streamed_blocks
from expedition.runs.corpora import reopen
from expedition.runs.recorded import Makers
from expedition.runs.schedule import Schedule
from expedition.runs.stepping import Stepper
from expedition.runs.storage.manifest import Manifest
from expedition.support.errors import ExpeditionError, notes, whole, without_notes
from expedition.support.text.normal import cleaned
from expedition.support.writing.files import PathLike, output_path, suffix_of
from expedition.support.writing.tables import data_frame, table_path, write_table

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Concept = str | int | Sequence[str]  # the last for a routine's items
Concepts = str | int | Sequence[str | int]
Written = dict[str, Any]  # `out`, and counts of what it holds


class Results(HoldsTrial):
    """What a trial has learned and read so far.

    Wherever a concept is asked for, give its text or its id. With `fold`, the forms of one word (`the`, ` the`,
    `The`) are one concept. For our own interpreters, that is the default in `extract`, pictures and the explorer.
    """

    @property
    def episodes(self) -> int:
        return self.stored.manifest.episodes

    @property
    def settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self.stored.manifest.settings)

    def summary(self) -> dict[str, Any]:
        """What `expedition run --json` prints."""
        examples = self._reader.example_scores if self.stored.words else {}
        return self._bits | self.stored.summary() | coverage(self.stored) | examples

    @functools.cached_property
    def _bits(self) -> dict[str, Any]:
        return self.learning.summary()

    @functools.cached_property
    def learning(self) -> Learning:
        """Like `stored`, it is no part of the public interface."""
        return Learning(self._reader)

    def at(self, episode: int, *, predictor: PredictorLike | None = None, interpreter: InterpreterLike = None) -> Any:
        """The `Trial` as it was after this episode. It is run again up to there.

        A folder holds no code, so pass again a `predictor` or an `interpreter` that is your own.
        """
        return self._at(episode, self.makers(predictor, interpreter, "Run.at", learns=True))

    def _at(self, episode: int, makers: Makers) -> Any:
        episode = whole("the episode", episode, 0, self.episodes)
        stepper = Stepper.started_over(self.stored, makers, episode)
        stepper.replay(self.stored, episode)
        return trial_driven_by(stepper)

    def truth(
        self, lines: int = LINES, *, at: int | None = None, interpreter: InterpreterLike = None
    ) -> "pd.DataFrame":
        """What really follows each concept: source, target, their texts, count and probability.

        A copy of the learner stands still, now or `at` an episode, and interprets `lines` that are drawn at random.
        The target -1 stands for all the pieces that are no concepts yet.
        """
        lines = checked_lines(self.stored, lines)
        if at is not None:
            return self._at(at, self.makers(None, interpreter, "Run.truth", learns=False)).truth(lines)
        use = Schedule.of(self.stored).use_at(self.episodes)
        if not use.whole:
            return self.truth(lines, at=self.episodes, interpreter=interpreter)
        still = Still(self._still_interpreter(interpreter), reopen(self.stored, use), self.episodes)
        return data_frame(truth_table(self.stored, still.pairs(lines)))

    def makers(self, predictor: PredictorLike | None, interpreter: InterpreterLike, call: str, learns: bool) -> Makers:
        """For running it again. Unless the caller needs what its predictors learn, DYAL may stand in for one's own."""
        manifest = self.stored.manifest
        settings = manifest.settings
        if settings.own_predictor and not (
            learns or settings.own_interpreter or (settings.remembers and not settings.words)
        ):
            return Makers(specs.recipe("dyal"))
        return makers_again(self.stored.folder, manifest, predictor, interpreter, call)

    def _still_interpreter(self, interpreter: InterpreterLike) -> Interpreter:
        trial = self.stored
        settings = trial.manifest.settings
        if settings.own_interpreter or interpreter is not None:
            return Stepper.restored(trial, self.makers(None, interpreter, "Run.truth", learns=False)).trial.interpreter
        restored = settings.entry.make(settings.setup(trial.table, Schedule.of(trial).cases_of))
        restored.restore(trial.new_vocabulary(), trial.interpreter_tables())
        return restored

    @functools.cached_property
    def concepts(self) -> "pd.DataFrame":
        """A row for each concept: id, text, count, observations, episode, left, right; for ours, recent."""
        trial = self.stored
        lately = {"recent": trial.uses} if trial.remembers else {}
        routines = {"items": trial.items} if trial.events else {}
        return data_frame({"id": trial.concepts["id"], "text": trial.texts, **trial.concepts, **lately, **routines})

    @functools.cached_property
    def history(self) -> "pd.DataFrame":
        """A row for every 100 episodes: episode, concepts, losses, bad splits and characters a concept."""
        return data_frame(self.stored.history)

    def concept(self, concept: Concept, *, fold: bool | None = False) -> dict[str, Any]:
        """What `expedition show --json` prints: a concept's parts, holonyms, edges, and neighbours in the text."""
        trial = self._neighbours.trial if is_folded(self.stored, fold) else self.stored
        id_ = one_form(trial, concept)
        counted = self.counted.company(trial.items[id_] if trial.items else trial.texts[id_])
        return details(trial, id_, self._neighbours) | counted

    def sequence(self, concept: Concept, *, origins: bool = False) -> "pd.DataFrame":
        """What came after a concept, each time it was used: episode, item (an id) and text.

        `origins` adds the file and the row that each episode read.
        """
        from expedition.analysis.extracting import origin_columns, with_origin_types

        [found] = with_origins(self.stored, sequences_of(self.stored, [one_form(self.stored, concept)]), origins)
        columns = {"episode": found.episodes, "item": found.codes, "text": found.texts()}
        return with_origin_types(data_frame(columns | origin_columns(found)))

    def concordance(
        self,
        text: str | Sequence[str],
        *,
        before: str | Sequence[str] | None = None,
        after: str | Sequence[str] | None = None,
        top: int | None = None,
        out: PathLike | None = None,
        force: bool = False,
    ) -> "pd.DataFrame":
        """Each place where a word, a phrase or a routine occurs in the corpus: left, match, right, file and row.

        Case is ignored, and `*` stands for any letters.
        `before` keeps the places where that text comes just before it, and `after` those where it comes just after.
        With `top`, that many are spread over the text, and `attrs["total"]` still counts them all.
        """
        path = table_path(out, force)
        found = self.counted.listing(text, before, after, top)
        table = data_frame(found.rows, found.columns).astype({"row": "Int64"})
        table.attrs["total"] = found.total
        if path:
            write_table([table], path)
        return table

    def phrases(self, *, fold: bool = True) -> "pd.DataFrame":
        """The phrases of a `phrases` run, the best first: id, text, merit, count, recent and episode."""
        return data_frame(asked_phrases(folded(self.stored, fold)), Phrase._fields).astype({"id": "Int64"})

    def kinds(self, count: int | None = None) -> "pd.DataFrame":
        """Sort the concepts in use into `count` kinds: id, text, kind, kind_name and uses. Kind 0 is the most used."""
        return data_frame(kinds_of(self.stored, count).table())

    def graph(
        self, *, fold: bool = False, kinds: bool = False, with_kinds: bool = False, count: int | None = None
    ) -> "nx.DiGraph":
        """What predicts what. Nodes are ids, with text and count; edges have probability and rate.

        `with_kinds` gives each node its kind, of `count`. With `kinds`, the nodes are the kinds themselves.
        """
        from expedition.views.graphs import GraphChoice, chosen_graph

        return chosen_graph(self.stored, GraphChoice(fold=fold, kinds=kinds, with_kinds=with_kinds, count=count))

    def part_graph(self) -> "nx.DiGraph":
        """Edges from each part to its holonyms, whose `side` is left, right or both."""
        from expedition.views.graphs import part_graph

        return part_graph(self.stored)

    def segment(self, text: Any, *, interpreter: InterpreterLike = None) -> list[Any]:
        """Split `text` as `words` or `guided` would, or else into the fewest concepts. The pieces join back to it.

        A list or a column of lines gives a list of pieces for each, and none for a missing value.
        For a run on events, `text` is one case's list of items, and each piece is a list.
        A run that was made with a rule of your own takes that `interpreter` again.
        """
        reader = self._reader_with(interpreter, "Run.segment")
        if self.stored.events:
            names = self._items(text, "segment takes a list of items")
            return next(reader.routines(Log(np.arange(len(names)), names, None, None))) if names else []
        return reader.segment([text])[0] if isinstance(text, str) else reader.segment(texts_of(text))

    def segment_file(
        self, file: Any, *, interpreter: InterpreterLike = None, **reading: Unpack[Reading]
    ) -> Iterator[list[Any]]:
        """The pieces of each line of a file, as it is read.

        For a run on events, those of each case. The file is read as the run's source was, but for these options.
        """
        reader = self._reader_with(interpreter, "Run.segment_file")
        if self.stored.events:
            for log in self._logs_of(file, reading):
                yield from reader.routines(log)
            return
        options: Any = for_text(reading)
        for lines in streamed_blocks(file, **options):
            yield from reader.segment(lines)

    def score(self, lines: Any, *, interpreter: InterpreterLike = None) -> "pd.DataFrame":
        """A row for each line: its `text`, its `bits` as `evaluate` counts them, and its number of `pieces`.

        For a run on events, each line is a list of items. Nothing is learned.
        """
        reader = self._reader_with(interpreter, "Run.score")
        lines = [lines] if isinstance(lines, str) else lines
        with without_notes():
            if not self.stored.events:
                texts = texts_of(lines)
                symbols = as_read(list(map(cleaned, texts)), reader.learned_without_spaces())
            else:
                symbols = reader.symbols(
                    [self._items(case, "score takes a list of items for each line") for case in lines]
                )
                texts = [str(reader.spelled(case)) for case in symbols]
            return data_frame({"text": texts, **reader.scores(symbols)})

    def evaluate(
        self,
        file: Any,
        *,
        remove_spaces: bool | None = None,
        split_by: str | None = None,
        interpreter: InterpreterLike = None,
        out: PathLike | None = None,
        force: bool = False,
        **reading: Unpack[Reading],
    ) -> dict[str, Any]:
        """Code length, and F1 against the words that the file marks: what `expedition evaluate` prints.

        By default the spaces are removed first if the run learned without any. `out` gets the rows of `score`.
        Events have only a code length, and are read as the run's source was, but for these options.
        """
        path = table_path(out, force)
        reader = self._reader_with(interpreter, "Run.evaluate")
        if self.stored.events:
            if remove_spaces is not None or split_by is not None:
                raise ExpeditionError("--remove-spaces and --split-by apply to text, and not to events: leave them out")
            alphabet = Alphabet(self.stored.alphabet)
            corpus = corpus_of_events(self._logs_of(file, reading), alphabet)
            reader.symbols([list(alphabet.places)])
        else:
            options = {"prose": self.stored.manifest.corpora[-1].reading.get("prose"), **for_text(reading)}
            corpus = gold_corpus(file, split_by, reader.share, options, self.stored.words)
        rows = list[Scores]()
        scores = reader.evaluate(corpus, remove_spaces, rows if path else None)
        if path:
            write_table(map(data_frame, rows), path)
            notes.info(f"Wrote {path}: lines {len(corpus):,}.")
        return scores

    def _logs_of(self, source: Any, reading: Reading) -> list[Log]:
        from expedition.api.events import logs_of, templates_of

        use = self.stored.manifest.corpora[-1]
        is_named = isinstance(source, str | os.PathLike) or is_stream(source) or hasattr(source, "columns")
        as_before: Any = {
            name: own for name, own in use.reading.items() if is_named or name in ("templates", "first_word")
        }
        return logs_of(source, as_before | given(reading), templates_of(use))

    def _items(self, case: Any, advice: str) -> list[str]:
        if isinstance(case, str) or not isinstance(case, Iterable):
            raise ExpeditionError(f"this run is on events, so {advice}, and not a string or a number")
        return self._templated(list(map(str, case)), self.stored.manifest)

    def scores_on(self, corpus: Corpus, interpreter: InterpreterLike) -> dict[str, Any]:
        """`evaluate`, on lines that are read. It is no part of the public interface, and keeps no reader."""
        scores = self._reader_with(interpreter, "Run.evaluate").evaluate(corpus, None)
        del self._reader
        return scores

    def extract(
        self,
        out: PathLike,
        *,
        concept: Concepts = (),
        top: int | None = None,
        min_length: int = 1,
        origins: bool = False,
        fold: bool | None = None,
        force: bool = False,
    ) -> Written:
        """Write the sequences of `concept` (one or a list) and the `top` longest; or else all.

        `origins` adds the file and the row that each episode read.
        """
        return extract_from(
            [self], out, Selection.of(concept, top=top, min_length=min_length, fold=fold), origins, force
        )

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
        size: str | tuple[float, float] | None = None,
        force: bool = False,
    ) -> Written:
        """Write the graph as GraphML, GEXF, JSON, DOT or a table of edges; or draw some, at a `size` in inches."""
        from expedition.views.graph_files import write_or_draw
        from expedition.views.graphs import GraphChoice

        wanted = GraphChoice(around, top, rank, fold, kinds, with_kinds, count)
        return write_or_draw(self.stored, wanted, out, force, size)

    def export(
        self, out: PathLike, *, top: int | None = None, special: str | Sequence[str] = (), force: bool = False
    ) -> Written:
        """Write a Hugging Face tokenizer of at most `top` pieces. Without `top`, later exports keep these ids.

        A folder gets what `transformers` loads, with pad, begin and end tokens and those in `special`.
        """
        from expedition.views.tokenizer import write_folder, write_tokenizer

        if self.stored.events:
            raise ExpeditionError(
                f"export writes a tokenizer of text, and {self.stored.folder} is a run on events: "
                "`concepts --json` gives its routines"
            )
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
        self,
        out: PathLike,
        *,
        top: int | None = None,
        fold: bool | None = None,
        lines: bool | None = None,
        force: bool = False,
    ) -> Written:
        """Write one page for walking through the run, offline, with at most `top` concepts.

        Passages of the text and the names of its files go in a file beside the page; with `lines`, inside it.
        """
        from expedition.views.explorer import write_explorer

        path = output_path(out, (".html", ".htm"), force)
        counts = write_explorer(folded(self.stored, fold), path, top, lines, force)
        return {"out": str(path), **counts, "bytes": path.stat().st_size}

    def _repr_html_(self) -> str:
        from expedition.views.summaries import run_html

        return run_html(self.stored, self.summary())

    @staticmethod
    def _templated(items: list[str], manifest: Manifest) -> list[str]:
        use = manifest.corpora[-1]
        if not use.reading.get("templates"):
            return items
        from expedition.api.events import templates_of

        return templates_of(use).of(items, [1] * len(items))

    def _rule_for(self, interpreter: InterpreterLike, call: str) -> Rule | None:
        maker = rule_again(self.stored.folder, self.stored.manifest, interpreter, call)
        return maker and Rule(maker.make(), self._reader.spelling)

    def _reader_with(self, interpreter: InterpreterLike, call: str) -> Reader:
        rule = self._rule_for(interpreter, call)
        return self._reader.with_rule(rule) if rule else self._reader

    @functools.cached_property
    def counted(self) -> Concordance:
        """Like `stored`, it is no part of the public interface."""
        return Concordance(self.stored)

    @functools.cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.stored)

    @functools.cached_property
    def _reader(self) -> Reader:
        return Reader(self.stored)


def extract_from(
    runs: Sequence[Results],
    out: PathLike,
    selection: Selection,
    origins: bool,
    force: bool,
) -> Written:
    from expedition.analysis.extracting import SUFFIXES, write_sequences

    path = output_path(out, SUFFIXES, force)
    if origins and suffix_of(path.name) == ".txt":
        raise ExpeditionError("the author's format has no place for origins: give --out a .csv, .jsonl or .parquet")
    chosen = [with_origins(run.stored, chosen_from_trial(run.stored, selection), origins) for run in runs]
    sequences = filtered([each for own in chosen for each in own], selection)
    write_sequences(sequences, path)
    return {"out": str(path), "sequences": len(sequences), "observations": sum(map(len, sequences))}


def trial_driven_by(stepper: Stepper) -> Any:
    """A `Trial` is one of these results, so this file cannot import it."""
    return importlib.import_module("expedition").Trial.driven_by(stepper)

"""The commands that run trials."""

import functools
import itertools
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.comparison import print_comparison
from expedition.cli.printing import print_json, print_table, progress_bar
from expedition.reading.find.folders import Paths
from expedition.reading.options import Reading
from expedition.support.errors import notes
from expedition.support.showing import shell

if TYPE_CHECKING:
    from expedition import Run, Trials

Learning = functools.partial(Option, rich_help_panel=options.LEARNING)


def run(
    corpus: Annotated[
        list[str] | None,
        Argument(
            metavar="CORPUS",
            help="Files, folders, globs, or - for standard input. Default: a built-in example.",
        ),
    ] = None,
    events: Annotated[
        bool,
        Option(
            "--events",
            help="Learn routines from a log of events, and not words from text.",
            rich_help_panel=options.EVENTS,
        ),
    ] = False,
    out: Annotated[Path | None, Option(help="The run folder to make. Default: a new one under runs/.")] = None,
    episodes: Annotated[
        str | None,
        Learning(metavar="N", help="Lines to interpret; or all, for each line once, in order. Default: 30000."),
    ] = None,
    seed: options.Seed = 0,
    predictor: Annotated[str, Learning("--predictor", "-p", metavar="SPEC", help="Each concept's predictor.")] = "dyal",
    interpreter: Annotated[
        str | None,
        Learning(
            help="phrases, which finds words and phrases; words; guided, which finds routines; "
            "or the paper's search or shortest. Default: search; with --order-by, phrases; for events, guided."
        ),
    ] = None,
    min_count: Annotated[
        int | None, Learning(help="search, shortest: uses before a concept can be a part. Default: 500.")
    ] = None,
    compose_probability: Annotated[
        float | None, Learning(help="search, shortest: the chance of joining two such neighbours. Default: 0.1.")
    ] = None,
    scale: Annotated[
        float | None,
        Learning(help="Our interpreters: 0.5 for word parts, 1 (the default) for words, 2 for longer units."),
    ] = None,
    examples: Annotated[
        str | None,
        Learning(metavar="FILE", help="words, phrases: cut as this split text does."),
    ] = None,
    split_by: options.SplitBy = None,
    remove_spaces: Annotated[bool, Learning("--remove-spaces", help="Learn without ever seeing a space.")] = False,
    max_concepts: Annotated[int | None, Learning(help="Stop composing at this many concepts.")] = None,
    characters_only: Annotated[bool, Learning("--characters-only", help="Never compose.")] = False,
    order: Annotated[str | None, Learning(help="Take lines in random (the default) or sequential order.")] = None,
    track: Annotated[list[str] | None, Option(help="Log only this concept; repeatable. Default: all.")] = None,
    track_id: Annotated[list[int] | None, Option(help="The same, by id.")] = None,
    trials: Annotated[
        int, Option(help="Run this many seeds, from --seed up, into one folder.", rich_help_panel=options.MANY)
    ] = 1,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Run a trial on a corpus, or on a log of events."""
    started = time.monotonic()
    with progress_bar() as progress:
        result = expedition.simulate(
            Paths(corpus) if corpus else None, events=events, out=out, episodes=episodes_in(episodes), seed=seed,
            predictor=predictor,
            interpreter=interpreter, min_count=min_count, compose_probability=compose_probability, scale=scale,
            examples=examples, split_by=split_by, remove_spaces=remove_spaces, max_concepts=max_concepts,
            characters_only=characters_only, order=order,
            track=track or (), track_ids=track_id or (), trials=trials, jobs=jobs,
            scheduler=scheduler, progress=progress, **reading,
        )  # fmt: skip
    _report(result, json, started)


def resume(
    run: options.RunFolder,
    episodes: Annotated[
        str | None,
        Option(metavar="TOTAL", help="Extend the trial to this many; or with all, to its corpus's last line."),
    ] = None,
    corpus: Annotated[list[str] | None, Option(help="Go on with this corpus; repeatable.")] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Finish or extend a trial, on a new corpus if one is given."""
    started = time.monotonic()
    with progress_bar() as progress:
        result = expedition.resume(
            run, episodes=episodes_in(episodes), corpus=Paths(corpus) if corpus else None, jobs=jobs,
            scheduler=scheduler, progress=progress, **reading,
        )  # fmt: skip
    _report(result, json, started)


def episodes_in(given: str | None) -> int | str | None:
    try:
        return None if given is None else int(given)
    except ValueError:
        return given


def _report(result: "Run | Trials", json: bool, started: float) -> None:
    from expedition.api.listings import figures, glance

    notes.info(f"Saved in {result.path} ({time.monotonic() - started:.1f} s).")
    if isinstance(result, expedition.Trials) and result.conditions:
        print_comparison(result, json)
        return
    if json:
        print_json(result.summary())
        return
    if isinstance(result, expedition.Trials):
        summary = result.summary()
        events = result[0].settings["events"]
        each = [(f"seed {own['seed']}", figures(own, events, like=summary)) for own in summary["trials"]] + [
            ("mean", figures(summary, events))
        ]
        rows = [[name, *(value for _, value in own)] for name, own in each]
        print_table([["trial", *(name for name, _ in each[0][1])], *rows], "<" + ">" * len(rows[0]))
    else:
        print_table(glance(result), "<<")
    print("\nTry next:", *(f"  {shell.command(*arguments)}" for arguments in _suggestions(result)), sep="\n")


def _suggestions(result: "Run | Trials") -> Iterator[list[object]]:
    from expedition.api.listings import example, longest_sequence

    def out(name: str) -> list[object]:
        names = (Path(name).with_stem(f"{Path(name).stem}-{k}") for k in itertools.count(2))
        return ["--out", next(path for path in itertools.chain([Path(name)], names) if not path.exists())]

    folder = f".{os.sep}{result.path}" if str(result.path).startswith("-") else result.path
    if isinstance(result, expedition.Trials):
        if longest := longest_sequence(result[0]):
            yield ["compare", folder, "-p", "dyal", "-p", "qs", "-p", "auto", "--min-length", min(longest, 75)]
        yield ["plot", "history", folder, *out("history.png")]
        return
    settings = result.settings
    finds_words, finds_phrases = result.stored.words, result.stored.phrases
    if settings["documents"]:
        yield ["changes", folder]
        yield ["plot", "changes", folder, *out("changes.png")]
    if not finds_words:
        yield ["plot", "history", folder, *out("history.png")]
        yield ["plot", "rates", folder, "--top", 40, *out("all-rates.png")]
    yield ["explore", folder, *out("explorer.html")]
    yield ["kinds", folder]
    yield ["concepts", folder, *["--phrases"] * finds_phrases]
    yield (["graph", folder, *out("graph.png")] if not finds_words else ["plot", "map", folder, *out("map.png")])
    if (text := example(result)) is not None:
        plain = shell.survives(text) and not text.startswith("-")
        by_id: list[object] = ["--id", result.stored.ids[text]] if not plain else []
        yield ["show", folder, *(by_id or [text])]
        yield ["extract", folder, *(by_id or ["--concept", text]), *out("sequence.csv")]
        yield ["plot", "rates", folder, *(by_id or ["--concept", text]), *out("rates.png")]
    if not settings["events"] and (finds_phrases or not finds_words or settings["remove_spaces"]):
        yield ["plot", "stages", folder, *out("stages.png")]

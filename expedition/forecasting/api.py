"""Say what comes next, and what was surprising, in anything that holds sequences or text."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from expedition.analysis.selection import HoldsTrial, Selection, trials_in
from expedition.analysis.sources import characters_of, gather
from expedition.core.sequence import ItemSequence, batches
from expedition.forecasting import saving, tracks
from expedition.forecasting.forecaster import Forecaster
from expedition.forecasting.saved_models import opened, templates_of, unread
from expedition.forecasting.tracks import Track
from expedition.reading.logs.templates import Templates
from expedition.reading.options import Reading
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, notes, whole
from expedition.support.showing import shell
from expedition.support.text.normal import cleaned
from expedition.support.workers import Stop, workers
from expedition.support.writing.files import PathLike
from expedition.support.writing.tables import table_path, write_table

_TASK_EVENTS = 100_000
_COMPLETED = 60
_AHEAD = 4


class Forecast(NamedTuple):
    summary: dict[str, Any]
    tracks: list[Track]


def forecast(
    source: Any = None,
    *,
    text: bool = False,
    lines: Iterable[str] | None = None,
    prompt: str | None = None,
    concepts: HoldsTrial | PathLike | None = None,
    model: PathLike | None = None,
    again: bool = False,
    top: int = 5,
    min_length: int = 1,
    limit: int | None = None,
    out: PathLike | None = None,
    force: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """Forecast each event from those before it, and return a row for each.

    `source` is anything that `compare` takes; or with `text`, a corpus, for which `lines` gives strings in memory.
    The other parameters are the options of `expedition forecast`. The table's `attrs` hold what `--json` prints.

    Examples
    --------
    >>> table = forecast(list("abc" * 100 + "abx"))
    >>> table.nlargest(1, "surprise")[["step", "item", "guess"]].values.tolist(), round(table.attrs["accuracy"], 1)
    ([[303, 'x', 'c']], 1.0)
    """
    summary, found = forecasted(
        source, reading, text=text, lines=lines, prompt=prompt, concepts=concepts, model=model, again=again,
        top=top, selection=Selection(min_length=min_length, limit=limit), out=out, force=force, jobs=jobs,
        scheduler=scheduler, progress=progress,
    )  # fmt: skip
    frames = list(tracks.frames(found, 2**62)) or [tracks.no_rows()]
    table = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    table.attrs = summary
    return table


def forecasted(
    source: Any,
    reading: Reading,
    *,
    selection: Selection,
    text: bool = False,
    lines: Iterable[str] | None = None,
    prompt: str | None = None,
    concepts: HoldsTrial | PathLike | None = None,
    model: PathLike | None = None,
    again: bool = False,
    top: int = 5,
    out: PathLike | None = None,
    force: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Forecast:
    """The same without the table, which is most of the memory."""
    top = whole("top", top, 1, 1_000)
    path = table_path(out, force)
    saved = None if model is None else Path(model).expanduser()
    asking = source is None and lines is None
    if asking and not (saved and saved.exists() and path is None):
        raise ExpeditionError("there is nothing to forecast: name a source; or, only to ask it, a saved --model")
    text = text or prompt is not None or lines is not None
    named = source if isinstance(source, list | tuple) else [source]
    if text and (run := next((trial for each in named for trial in trials_in(each)), None)):
        example = shell.quoted(str(run.folder)) if run.folder.exists() else "RUN"
        raise ExpeditionError(
            f"a run is no text to learn a forecast from: name its corpus as the source, and add --concepts {example}"
        )
    make = functools.partial(Forecaster, text=text, concepts=None if concepts is None else _concepts(concepts, text))
    if again and not saved:
        raise ExpeditionError("--again applies only to a saved model: name one with --model, or leave it out")

    def read(templates: Templates | None = None) -> list[ItemSequence]:
        if text:
            return [characters_of(source, lines, reading).head(selection.limit)]
        return gather(source, selection, {**reading, "templates": True} if templates else reading, templates)

    with saving.turn_at(saved) if saved and not asking else contextlib.nullcontext():
        lasting = opened(saved, make(), asking and not text) if saved else None
        if asking:
            sequences = given = list[ItemSequence]()
        elif lasting and saved:
            templates = templates_of(lasting.engine, saved, bool(reading.get("templates")))
            given = _for_one_model(read(templates), reading)
            if templates:
                lasting.engine.templates = templates.known
            sequences = unread(lasting.engine, saved, given, again)
        else:
            sequences = given = read()
        report = _reporter(progress, total := sum(map(len, sequences)))
        if lasting or len(sequences) == 1:
            last = lasting or make()
            found = [tracks.track(last.engine, each, report) for each in sequences]
            answers: dict[str, Any] = {"next": _next(last, (sequences or given)[-1] if given else None, top)}
            answers |= {} if prompt is None else {"completion": _completed(last, prompt)}
            del last
        else:
            found, answers = _apart(make, sequences, top, report, jobs, scheduler)
        if path:
            write_table(map(_as_text, tracks.frames(found) if found else [tracks.no_rows()]), path)
            notes.info(f"Wrote {path}: rows {total:,}.")
        if saved and lasting and found:  # Last, so that a command that failed can be run again.
            saving.save(lasting.engine, saved, force=False)
            notes.info(f"Saved {saved}: events {lasting.engine.clock:,}.")
    if lasting and not asking:
        answers["skipped"] = sum(map(len, given)) - total
    return Forecast({**_means(found), **answers, "surprising": _surprising(found, top, text)}, found)


def _for_one_model(sequences: list[ItemSequence], reading: Reading) -> list[ItemSequence]:
    if len(sequences) > 1:
        if reading.get("group_by") is not None or sequences[0].concept is not None:
            raise ExpeditionError(
                "--model keeps one model, and each group has its own: name the column with --case instead"
            )
        notes.info(f"The {len(sequences):,} sequences go through the one model, in order.")
    return sequences


def _reporter(progress: Callable[[int, int], None] | None, total: int) -> Callable[[int], None]:
    done = 0
    lock = threading.Lock()

    def report(events: int) -> None:
        nonlocal done
        with lock:
            done += events
            progress and progress(done, total)

    return report


def _concepts(run: HoldsTrial | PathLike, text: bool) -> dict[Any, float]:
    trial = run.stored if isinstance(run, HoldsTrial) else StoredTrial(Path(run).expanduser())
    if trial.events == text:
        raise ExpeditionError(
            f"{trial.folder} learned its concepts from {'events: leave out' if text else 'text: give'} --text"
        )
    spelled = list(map(tuple, trial.items)) if trial.items is not None else trial.texts
    return {spelled[id_]: int(trial.uses[id_]) for id_ in np.flatnonzero(trial.uses).tolist()}


def _apart(
    make: Callable[[], Forecaster],
    sequences: list[ItemSequence],
    top: int,
    report: Callable[[int], None],
    jobs: int,
    scheduler: str | None,
) -> tuple[list[Track], dict[str, Any]]:
    """A model for each sequence. Only the last few say what comes next."""
    tasks = list(batches(sequences, _TASK_EVENTS, 200))
    asked = set(sequences[-top:])
    with workers(jobs, scheduler) as pool:
        results = pool.map(
            _track_batch,
            (
                (make, batch, [each in asked for each in batch], pool.stop, report if pool.local else None)
                for batch in tasks
            ),
            finished=None if pool.local else lambda task: report(sum(map(len, tasks[task]))),
        )
    pairs = [pair for result in results for pair in result]
    found = [own._replace(sequence=sequence) for (own, _), sequence in zip(pairs, sequences, strict=True)]
    return found, {"next": [entry for _, entries in pairs for entry in entries]}


def _track_batch(
    make: Callable[[], Forecaster],
    batch: list[ItemSequence],
    asked: list[bool],
    stop: Stop,
    report: Callable[[int], None] | None,
) -> list[tuple[Track, list[dict[str, Any]]]]:
    def watch(events: int) -> None:
        if stop.is_set():
            raise ExpeditionError("the forecast was stopped before its end: run it again")
        report and report(events)

    found = []
    for sequence, ask in zip(batch, asked, strict=True):
        own = tracks.track((model := make()).engine, sequence, watch)
        found.append((own, _next(model, sequence, 1) if ask else []))
    return found


def _next(model: Forecaster, sequence: ItemSequence | None, top: int) -> list[dict[str, Any]]:
    """For the latest cases, the latest first. That one also has the likeliest way on."""
    cases = model.engine.cases
    latest = np.argsort(-model.engine.memory.histories["seen_at"][1 : len(cases)])[:top] + 1
    return [
        {
            "sequence": None if sequence is None else sequence.name,
            "case": case,
            "last": model.engine.recent(model.engine.history_of(case))[-1],
            "items": [{"item": item, "probability": p} for item, p in list(model.predict(case).items())[:5]],
            **({} if place else {"continuation": model.continuation(_AHEAD, case)}),
            "because": [reason["text"] for reason in model.explain(case=case)[:3]],
        }
        for place, case in enumerate(map(cases.__getitem__, latest.tolist()))
    ]


def _completed(model: Forecaster, prompt: str) -> str:
    """To the end of its line, or else to a word's end."""
    line, ended, _ = "".join(model.continuation(_COMPLETED, after=cleaned(prompt))).lstrip("\n").partition("\n")
    return line if ended or " " not in line.strip() else line.rpartition(" ")[0]


def _means(found: list[Track]) -> dict[str, Any]:
    each = pd.DataFrame(
        map(tracks.scores, found), columns=["accuracy", "top_5", "bits", "commonest_accuracy", "followed_last_accuracy"]
    )
    means = {name: float(each[name].mean()) if found else None for name in each}
    return {"sequences": len(found), "observations": sum(len(own.sequence) for own in found), **means}


def _surprising(found: list[Track], top: int, text: bool) -> list[dict[str, Any]]:
    entries = []
    for own in sorted(found, key=lambda own: own.outcomes["probability"].min())[:top]:
        steps = tracks.surprising_steps(own, top)
        sequence = own.sequence
        for step, row in zip(steps, tracks.rows(own, np.array(steps)).to_dict("records"), strict=True):
            earlier: Sequence[int] = range(step)[-20:]
            if sequence.cases:
                earlier = np.flatnonzero(sequence.cases.codes[:step] == sequence.cases.codes[step])[-1:].tolist()
            before: list[Any] = [sequence.spelled[sequence.codes[place]] for place in earlier]
            after = "".join(before) if text else before[-1] if before else None
            entries.append({"sequence": sequence.name, **row, "after": after, "new": bool(own.outcomes["new"][step])})
    return sorted(entries, key=lambda entry: -entry["surprise"])[:top]


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype({name: "string" for name in ("sequence", "case", "item", "guess", "message") if name in frame})

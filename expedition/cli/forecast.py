"""The command that says what comes next."""

from pathlib import Path
from typing import Annotated, Any, Unpack

from typer import Argument, Option

from expedition.cli import options
from expedition.cli.printing import brief, briefly, print_json, print_table, progress_bar
from expedition.reading.find.folders import Paths
from expedition.reading.options import Reading
from expedition.support.showing.visible import percent, printable, visible


def forecast(
    sources: Annotated[
        list[str] | None, Argument(metavar="SOURCE...", help="Event logs, runs, or with --text a corpus.")
    ] = None,
    text: options.Text = False,
    prompt: Annotated[str | None, Option(help="Complete this phrase. It implies --text.")] = None,
    concepts: options.Concepts = None,
    model: Annotated[Path | None, Option(help="Go on from the model in this file, if any, and save it there.")] = None,
    again: Annotated[bool, Option("--again", help="Learn every event, even those that --model has read.")] = False,
    top: Annotated[int, Option(help="How many recent cases, and how many surprises, to show.")] = 5,
    min_length: options.MinLength = 1,
    limit: options.Limit = None,
    out: Annotated[Path | None, Option(help="Save a row for each event: .csv, .jsonl or .parquet.")] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Say what comes next, and what was surprising."""
    from expedition.analysis.selection import Selection
    from expedition.forecasting.api import forecasted

    with progress_bar("events") as progress:
        summary, _ = forecasted(
            Paths(sources) if sources else None, reading, text=text, prompt=prompt, concepts=concepts, model=model,
            again=again, top=top, selection=Selection(min_length=min_length, limit=limit), out=out, force=force,
            jobs=jobs, scheduler=scheduler, progress=progress,
        )  # fmt: skip
    if json:
        print_json(summary)
        return
    text = text or prompt is not None
    if prompt is not None:
        print(printable(prompt + summary["completion"]))
    elif not text:
        _print_next(summary["next"], summary["sequences"] > 1)
    if summary["observations"]:
        print(end="\n" * (prompt is not None or not text))
        _print_record(summary, "character" if text else "event")
        _print_surprises(summary["surprising"], text, summary["sequences"] > 1)


def _print_next(entries: list[dict[str, Any]], several: bool) -> None:
    print("Likely next" + ", if the case goes on" * any(entry["case"] is not None for entry in entries))
    for entry in entries:
        short = briefly([entry["last"], *(each["item"] for each in entry["items"]), *entry.get("continuation", ())])
        names = [brief(entry["sequence"])] * several + [f"case {brief(entry['case'])}"] * (entry["case"] is not None)
        likely = [each for place, each in enumerate(entry["items"][:3]) if not place or each["probability"] >= 0.01]
        shown = ", ".join(f"{short(each['item'])} {percent(each['probability'])}" for each in likely)
        print(f"  {', '.join([*names, 'after ' + short(entry['last'])])}: {shown}")
        if len(entries) == 1:
            print(f"    the likeliest way on: {' > '.join(map(short, entry['continuation']))}")
        for reason in entry["because"][: 3 if len(entries) == 1 else 1]:
            print(f"    {reason}")


def _print_record(summary: dict[str, Any], unit: str) -> None:
    mean = f", as a mean over {summary['sequences']:,} sequences" * (summary["sequences"] > 1)
    print(f"How often the first guess was right, over {summary['observations']:,} {unit}s{mean}")
    more = f"in its top five {summary['top_5']:.1%}; {summary['bits']:.3f} bits per {unit}"
    rows = [
        ("this forecaster", f"{summary['accuracy']:.1%}", more),
        ("what followed last time", f"{summary['followed_last_accuracy']:.1%}", ""),
        ("the commonest item", f"{summary['commonest_accuracy']:.1%}", ""),
    ]
    print_table(rows, "<><", "  ")


def _print_surprises(entries: list[dict[str, Any]], text: bool, several: bool) -> None:
    short = briefly((entry[key] for entry in entries for key in ("after", "item", "guess")), 28)

    def shown(item: Any) -> str:
        return "" if item is None else visible(item.replace("\n", "↵")) if text else short(item)

    cases = any(entry["case"] is not None for entry in entries)
    rows = [
        [
            *[brief(entry["sequence"], 20)] * several,
            *[brief(entry["case"], 20)] * cases,
            shown(entry["after"]),
            (brief(entry["message"], 100) if "message" in entry else shown(entry["item"])) + " (new)" * entry["new"],
            "" if entry["guess"] is None else f"{shown(entry['guess'])} {percent(entry['confidence'])}",
            f"{entry['step']:,}",
            f"{entry['surprise']:.1f}",
        ]
        for entry in entries
    ]
    names = [*["sequence"] * several, *["case"] * cases, "after", "came", "instead of", "step", "bits"]
    print(f"\nThe most surprising {'cases' if cases else 'characters' if text else 'events'}")
    print_table([names, *rows], "<" * (len(names) - 2) + ">>", "  ")

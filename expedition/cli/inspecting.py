"""The commands that read a run."""

import json as json_module
from pathlib import Path
from typing import Annotated, Any, Unpack

from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.printing import print_json, print_table, wrote
from expedition.reading.options import Reading
from expedition.support.errors import ExpeditionError, notes
from expedition.support.showing.visible import visible

LISTED = 40


def concepts(
    run: options.RunFolder,
    top: Annotated[
        int | None, Option(help=f"List the most used. Default: {LISTED}, or all with --json or --out.")
    ] = None,
    phrases: Annotated[bool, Option("--phrases", help="List only the phrases, the best first.")] = False,
    fold: options.Fold = None,
    at: options.At = None,
    out: options.Table = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """List the vocabulary."""
    from expedition.api.listings import listing, write_listing

    opened = options.run_at(run, at)
    if out is not None:
        wrote(write_listing(opened, top, phrases, fold, out, force), json)
        return
    if phrases:
        _list_phrases(opened, LISTED if top is None and not json else top, fold is not False, json)
        return
    entries, used, unused = listing(opened, LISTED if top is None and not json else top, bool(fold) if json else fold)
    if unused and not (json and top is None):
        notes.info(f"Left out {unused:,} concepts that are out of use; --json without --top has them.")
    if json:
        print_json(entries)
        return
    lately = {"recent": "lately"} if entries and "recent" in entries[0] else {}
    counts = {"count": "uses", **lately, "episode": "made in"}
    known = opened.stored.texts
    rows = [
        [str(e["id"]), visible(e["text"]), *(f"{e[key]:,}" for key in counts), _forms(e) or parts_of(known, e)]
        for e in entries
    ]
    rows.insert(0, ["id", "concept", *counts.values(), "forms" if entries and "forms" in entries[0] else "parts"])
    if opened.settings["events"]:  # A routine is long, and shows its own parts.
        rows = [[row[0], *row[2:-1], row[1]] for row in rows]
    print_table(rows, ">" * (1 + len(counts)) + "<" if opened.settings["events"] else "><" + ">" * len(counts) + "<")
    if len(entries) < used:
        order = ", words before punctuation" * ("forms" in entries[0])
        notes.info(f"The {len(entries):,} most used of {used:,}{order}; see more with --top, or all with --json.")


def _list_phrases(run: "expedition.Run", top: int | None, fold: bool, json: bool) -> None:
    from expedition.api.listings import phrase_listing

    entries, total = phrase_listing(run, top, fold)
    if json:
        print_json(entries)
    elif entries:
        heading = ["id", "phrase", "merit", "uses", "lately", "made in", "parts"]
        rows = [
            [
                "" if entry["id"] is None else str(entry["id"]),
                visible(entry["text"]),
                f"{entry['merit']:.1f}",
                *(f"{entry[key]:,}" for key in ("count", "recent", "episode")),
                parts_of(run.stored.texts, entry),
            ]
            for entry in entries
        ]
        print_table([heading, *rows], "><>>>><")
    if len(entries) < total and not json:
        notes.info(f"The best {len(entries):,} of {total:,}; see more with --top, or all with --json.")


def _forms(entry: dict[str, Any]) -> str:
    return " ".join(visible(form["text"]) for form in entry.get("forms", ()))


def parts_of(texts: list[str], entry: dict[str, Any]) -> str:
    return "".join(f"[{visible(texts[part])}]" for part in entry["parts"])


def extract(
    run: options.RunFolder,
    out: options.Sequences,
    concept: Annotated[list[str] | None, Option(help="Take this concept; repeatable. Default: all.")] = None,
    id_: options.ConceptIds = None,
    top: Annotated[int | None, Option(help="Take this many of the longest sequences.")] = None,
    min_length: options.MinLength = 1,
    origins: Annotated[bool, Option("--origins", help="Add the file and the row that each episode read.")] = False,
    fold: options.Fold = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write out what came after each concept."""
    named: list[str | int] = [*(concept or ()), *(id_ or ())]
    loaded = expedition.load(run)
    wrote(
        loaded.extract(out, concept=named, top=top, min_length=min_length, origins=origins, fold=fold, force=force),
        json,
    )


def graph(
    run: options.RunFolder,
    out: Annotated[
        Path, Option(help=".graphml, .gexf, .json or .dot; a table of edges, such as .csv; or .png, .svg or .pdf.")
    ],
    around: Annotated[str | None, Option(help="Only this concept and its neighbours.")] = None,
    top: Annotated[int | None, Option(help="Only this many: the first by --rank, or the strongest neighbours.")] = None,
    rank: Annotated[
        str | None,
        Option(help="use, or lift: how far an edge exceeds its target's prior. Default: lift in a picture of text."),
    ] = None,
    fold: options.Fold = None,
    kinds: Annotated[bool, Option("--kinds", help="The graph of kinds: which kind follows which.")] = False,
    with_kinds: Annotated[bool, Option("--with-kinds", help="Give each node of a graph file its kind.")] = False,
    count: options.KindCount = None,
    at: options.At = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write the concept graph, or draw part of it."""
    written = options.run_at(run, at).write_graph(
        out,
        around=around,
        top=top,
        rank=rank,
        fold=fold,
        kinds=kinds,
        with_kinds=with_kinds,
        count=count,
        size=size,
        force=force,
    )
    wrote(written, json)


def segment(
    run: options.RunFolder,
    file: Annotated[str, Argument(help="The text or log to split. Default: standard input.")] = "-",
    separator: Annotated[
        str | None,
        Option(help="Write the exact text with this at each cut, as files and other programs need. Default: show ␣."),
    ] = None,
    at: options.At = None,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Split new text or events into the learned concepts, without learning."""
    from expedition.support.text.routines import routine_text

    before = "["
    opened = options.run_at(run, at)
    if separator is not None and (json or opened.settings["events"]):
        raise ExpeditionError("--separator is for text, and does not go with --json: leave one out")
    shown = (lambda items: f"[{visible(routine_text(items))}]") if opened.settings["events"] else visible
    for pieces in opened.segment_file(file, **reading):
        if json:
            line = before + json_module.dumps(pieces)
        else:
            line = (" ".join(map(shown, pieces)) if separator is None else _separated(pieces, separator)) + "\n"
        print(line, end="", flush=file == "-")  # Someone may be typing.
        before = ",\n"
    if json:
        print("[]" if before == "[" else "]")


def _separated(pieces: list[str], separator: str) -> str:
    """A piece that starts with the separator, as with a space, needs no other."""
    return "".join(pieces[:1] + [piece if piece.startswith(separator) else separator + piece for piece in pieces[1:]])


def evaluate(
    run: options.RunFolder,
    file: Annotated[str, Argument(help="A text whose words are marked, or a log; or - for standard input.")],
    remove_spaces: Annotated[
        bool | None, Option("--remove-spaces/--keep-spaces", help="Default: remove them if the run learned without.")
    ] = None,
    split_by: options.SplitBy = None,
    at: options.At = None,
    out: Annotated[Path | None, Option(help="Save each line's text, bits and number of pieces as a table.")] = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Measure code length and word F1 on a text, without learning."""
    opened = options.run_at(run, at)
    scores = opened.evaluate(file, remove_spaces=remove_spaces, split_by=split_by, out=out, force=force, **reading)
    if json:
        print_json(scores)
        return
    if opened.settings["events"]:
        print(f"{scores['bits_per_character']:.3f} bits an event, on {scores['lines']:,} case(s)")
        return
    spaces = "removed" if scores["spaces_removed"] else "kept"
    print(f"{scores['bits_per_character']:.3f} bits a character, on {scores['lines']:,} line(s) with spaces {spaces}")
    if scores["word_f1"] is not None and not scores["answer_is_given"]:
        rows = [
            [name, *(f"{scores[f'{key}_{measure}'] or 0:.3f}" for measure in ("f1", "precision", "recall"))]
            for name, key in (("words", "word"), ("boundaries", "boundary"))
        ]
        print()
        print_table([["", "F1", "precision", "recall"], *rows], "<>>>")


def export(
    run: options.RunFolder,
    out: Annotated[Path, Option(help="A folder for transformers, or a .json file with no special tokens.")],
    top: Annotated[int | None, Option(help="At most this many pieces in all. Default: every concept.")] = None,
    special: Annotated[list[str] | None, Option(metavar="TOKEN", help="One more special token; repeatable.")] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write the concepts as a Hugging Face tokenizer."""
    wrote(expedition.Run(run).export(out, top=top, special=special or (), force=force), json)


def explore(
    run: options.RunFolder,
    out: Annotated[Path, Option(help="The .html file to write.")],
    top: Annotated[int | None, Option(help="Include at most this many concepts.")] = None,
    fold: options.Fold = None,
    lines: Annotated[
        bool | None,
        Option(
            "--lines/--no-lines",
            help="Put passages and file names inside the page, or write none. Default: in a file beside the page.",
        ),
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write one page for walking through a run, offline."""
    wrote(expedition.Run(run).explore(out, top=top, fold=fold, lines=lines, force=force), json)

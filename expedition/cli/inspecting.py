"""The commands that read a run."""

import json as json_module
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.printing import one_concept, print_json, print_table, wrote
from expedition.errors import ExpeditionError, notes, whole
from expedition.text.visible import visible

if TYPE_CHECKING:
    from expedition import Run

LISTED = 40


def concepts(
    run: options.RunFolder,
    top: Annotated[int | None, Option(help=f"List the most used. Default: {LISTED}, or all with --json.")] = None,
    json: options.Json = False,
) -> None:
    """List the vocabulary."""
    opened = expedition.Run(run)
    top = None if top is None else whole("top", top, 1)
    if json:
        ids = opened._most_used(top) if top else opened._columns["id"]
        print_json([_entry(opened, id_) for id_ in ids.tolist()])
        return
    entries = [_entry(opened, id_) for id_ in opened._most_used(top or LISTED).tolist()]
    rows = [
        (str(e["id"]), visible(e["text"]), f"{e['count']:,}", f"{e['episode']:,}", _parts(opened, e)) for e in entries
    ]
    print_table([("id", "concept", "uses", "made in", "parts"), *rows], "><>><")
    if len(entries) < len(opened._texts):
        notes.info(
            f"The {len(entries):,} most used of {len(opened._texts):,}; see more with --top, or all with --json."
        )


def _entry(run: "Run", id_: int) -> dict[str, Any]:
    count, episode, left, right = (int(run._columns[name][id_]) for name in ("count", "episode", "left", "right"))
    return {
        "id": id_,
        "text": run._texts[id_],
        "count": count,
        "episode": episode,
        "parts": [left, right] * (left >= 0),
    }


def _parts(run: "Run", entry: dict[str, Any]) -> str:
    return "".join(f"[{visible(run._texts[part])}]" for part in entry["parts"])


def show(
    run: options.RunFolder,
    text: Annotated[str | None, Argument(help="The concept; put -- before one that starts with a dash.")] = None,
    id_: options.ConceptId = None,
    top: Annotated[int, Option(help="How many holonyms and edges to list; --json gives all.")] = 12,
    json: options.Json = False,
) -> None:
    """Show one concept: its parts, holonyms and edges."""
    from expedition.views.graphs import in_edges, out_edges

    concept, top = one_concept(text, id_), whole("top", top, 1)
    if concept is None:
        raise ExpeditionError("name a concept, by its text or by --id")
    opened = expedition.Run(run)
    entry = _entry(opened, opened._id(concept))
    holonyms = [_entry(opened, each) for each in opened._holonyms(entry["id"]).tolist()]
    edges = {}
    for name, other, found in (("out_edges", "target", out_edges), ("in_edges", "source", in_edges)):
        columns = found(opened, entry["id"])
        rows = zip(*(columns[key].tolist() for key in (other, "probability", "rate")), strict=True)
        edges[name] = [
            {
                "id": each,
                "text": opened._texts[each],
                "probability": p,
                "rate": None if math.isnan(rate) else rate,
            }
            for each, p, rate in rows
        ]
    if json:
        print_json({**entry, "holonyms": holonyms, **edges})
        return
    some = " ".join(visible(holonym["text"]) for holonym in holonyms[:top]) + " …" * (len(holonyms) > top)
    facts = [
        ("concept", f"{visible(entry['text'])}  (id {entry['id']}, made in episode {entry['episode']:,})"),
        ("uses", f"{entry['count']:,}"),
        ("parts", _parts(opened, entry) or "none: it is a character"),
        (f"holonyms ({len(holonyms):,})", some or "none"),
    ]
    print_table(facts, "<<")
    for title, own in zip(("predicts", "predicted by"), edges.values(), strict=True):
        cells = [
            (visible(e["text"]), f"{e['probability']:.4f}", f"{e['rate']:.4f}" if e["rate"] else "") for e in own[:top]
        ]
        print()
        print_table([(f"{title} ({len(cells)} of {len(own):,})", "probability", "rate"), *cells], "<>>")


def extract(
    run: options.RunFolder,
    out: Annotated[Path, Option(help=".parquet, .csv, .jsonl, or .txt in the author's format; text may add .gz.")],
    concept: Annotated[list[str] | None, Option(help="Take this concept; repeatable. Default: all.")] = None,
    id_: Annotated[list[int] | None, Option("--id", help="The same, by id.")] = None,
    top: Annotated[int | None, Option(help="Take this many of the longest sequences.")] = None,
    min_length: options.MinLength = 1,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write out what came after each concept."""
    from expedition.sequences.tables import Reading
    from expedition.sequences.writing import SUFFIXES, write_sequences
    from expedition.sources import Selection, gather
    from expedition.text.writing import check_output

    check_output(out, SUFFIXES, force)
    sequences = gather(expedition.load(run), Selection(concept or (), id_ or (), top, min_length), Reading())
    write_sequences(sequences, out)
    wrote(out, json, sequences=len(sequences), observations=sum(map(len, sequences)))


def graph(
    run: options.RunFolder,
    out: Annotated[Path, Option(help=".graphml, .gexf, .json or .dot; or a picture: .png, .svg or .pdf.")],
    around: Annotated[str | None, Option(help="Only this concept and its neighbours.")] = None,
    top: Annotated[int | None, Option(help="Only this many: the most used, or the strongest neighbours.")] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write the concept graph, or draw part of it."""
    from expedition.text.writing import check_output
    from expedition.views import graph_files, graphs, pictures

    check_output(out, [*graph_files.WRITERS, *pictures.SUFFIXES], force)
    if out.suffix.lower() in pictures.SUFFIXES:
        figure, [ax] = pictures.panels(size=pictures.SQUARE)
        expedition.plot.graph(run, around=around, top=top, ax=ax)
        pictures.save(figure, out)
        wrote(out, json)
    else:
        chosen = graphs.prediction_graph(expedition.Run(run), around, top)
        graph_files.write_graph(chosen, out)
        wrote(out, json, nodes=len(chosen), edges=chosen.number_of_edges())


def segment(
    run: options.RunFolder,
    file: Annotated[str, Argument(help="The text to split. Default: standard input.")] = "-",
    encoding: options.Encoding = None,
    column: options.TextColumn = None,
    json: options.Json = False,
) -> None:
    """Split new text into the learned concepts, without learning."""
    from expedition.concepts.segmenting import segment as split
    from expedition.corpus.reading import streamed_blocks

    vocabulary, before = expedition.Run(run)._vocabulary, "["
    for lines in streamed_blocks(file, encoding, column):
        for pieces in split(vocabulary, lines):
            if json:
                print(before + json_module.dumps(pieces), end="")
                before = ",\n"
            else:
                print(" ".join(map(visible, pieces)))
        print(end="", flush=True)
    if json:
        print("[]" if before == "[" else "]")


def explore(
    run: options.RunFolder,
    out: Annotated[Path, Option(help="The .html file to write.")],
    top: Annotated[int | None, Option(help="Include at most this many concepts.")] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write one page for walking through a run, offline."""
    from expedition.text.writing import check_output
    from expedition.views.explorer import write_explorer

    check_output(out, (".html", ".htm"), force)
    opened = expedition.Run(run)
    left_out = write_explorer(opened, out, top)
    wrote(out, json, concepts=len(opened._texts) - left_out, left_out=left_out, bytes=out.stat().st_size)

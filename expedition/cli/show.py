"""The commands that show one concept, and the places of a text."""

from typing import Annotated, Any

from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.inspecting import parts_of
from expedition.cli.printing import one_concept, print_json, print_table
from expedition.support.errors import ExpeditionError, notes, whole
from expedition.support.showing.visible import in_a_row, percent, printable, visible

LISTED = 20
WIDTH = 38  # of the text on each side of a match, in a terminal's cells


def show(
    run: options.RunFolder,
    text: Annotated[str | None, Argument(help="The concept; put -- before one that starts with a dash.")] = None,
    id_: options.ConceptId = None,
    top: Annotated[int, Option(help="How many holonyms, edges and neighbours to list; --json gives all.")] = 12,
    fold: options.Fold = None,
    at: options.At = None,
    json: options.Json = False,
) -> None:
    """Show one concept: its parts, what its predictor expects, and its neighbours in the text."""
    concept = one_concept(text, id_)
    top = whole("top", top, 1)
    if concept is None:
        raise ExpeditionError("name a concept, by its text or by --id")
    opened = options.run_at(run, at)
    entry = opened.concept(concept, fold=bool(fold) if json else fold)
    if json:
        print_json(entry)
        return
    _print_facts(entry, opened.stored.texts, top)
    _print_counts(entry, opened, top)
    print("\nPredicted: estimates that lean to the latest lines, and fade once a longer concept takes the pair in.")
    _print_edges("predicts", entry["out_edges"], top)
    print()
    _print_edges("predicted by", entry["in_edges"], top)
    if any((gone := entry.get("out_of_use", {})).values()):
        edges = gone["out_edges"] + gone["in_edges"]
        notes.info(f"Left out {gone['holonyms']:,} holonym(s) and {edges:,} edge(s) whose concepts are out of use.")


def _print_facts(entry: dict[str, Any], texts: list[str], top: int) -> None:
    holonyms = entry["holonyms"]
    some = in_a_row(holonym["text"] for holonym in holonyms[:top]) + " …" * (len(holonyms) > top)
    forms = ", ".join(f"{visible(e['text'])} (id {e['id']}, {e['count']:,} uses)" for e in entry.get("forms", ()))
    single = "an item" if "items" in entry else "a character"
    whole_piece = len(entry.get("items", entry["text"])) > 1
    facts = [
        ("concept", f"{visible(entry['text'])}  (id {entry['id']}, made in episode {entry['episode']:,})"),
        ("uses", f"{entry['count']:,}" + (f", {entry['recent']:,} of them lately" if "recent" in entry else "")),
        *[("forms", forms)] * bool(forms),
        (
            "parts",
            parts_of(texts, entry) or f"none: it is {'a piece that a rule made whole' if whole_piece else single}",
        ),
        (f"holonyms ({len(holonyms):,})", some or "none"),
        ("similar", in_a_row(other["text"] for other in entry["similar"][:top]) or "none"),
    ]
    print_table(facts, "<<")


def _print_counts(entry: dict[str, Any], run: "expedition.Run", top: int) -> None:
    events = run.settings["events"]
    where = "in the log" if events else "in the text, and not inside a word"
    print(f"\nCounted: {entry['places']:,} place(s) {where}.")
    for title, own in (("followed by", entry["followed_by"]), ("preceded by", entry["preceded_by"])):
        if own:
            cells = [(visible(each["text"]), f"{each['count']:,}", percent(each["share"])) for each in own[:top]]
            print_table([(f"{title} ({len(cells)} of {len(own):,})", "count", "share"), *cells], "<>>")
            print()
    print_places(entry["lines"], events)


def _print_edges(title: str, edges: list[dict[str, Any]], top: int) -> None:
    cells = [
        (
            visible(edge.get("seen_as", edge["text"])),
            f"{edge['probability']:.4f}",
            f"{edge['lift']:,.1f}",
            f"{edge['rate']:.4f}" if edge["rate"] else "",
        )
        for edge in edges[:top]
    ]
    print_table([(f"{title} ({len(cells)} of {len(edges):,})", "probability", "lift", "rate"), *cells], "<>>>")


def concordance(
    run: options.RunFolder,
    text: Annotated[
        str,
        Argument(
            help="A word or a phrase, with * for any letters; or on events, an item or a routine such as 'a > b'."
        ),
    ],
    before: Annotated[str | None, Option(metavar="TEXT", help="Only where this comes just before it.")] = None,
    after: Annotated[str | None, Option(metavar="TEXT", help="Only where this comes just after it.")] = None,
    top: Annotated[
        int | None, Option(help=f"List this many, evenly spread. Default: {LISTED}, or all with --json or --out.")
    ] = None,
    out: options.Table = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """List the places where a word, a phrase or a routine occurs."""
    from expedition.api.listings import places

    opened = expedition.Run(run)
    if out is not None:
        table = opened.concordance(text, before=before, after=after, top=top, out=out, force=force)
        notes.info(f"Wrote {out}: {len(table):,} of {table.attrs['total']:,} place(s).")
        if not json:
            return
    rows, total = places(opened, text, before, after, LISTED if top is None and not json else top)
    found = f"{total:,} place(s)"
    if json:
        notes.info(f"{found}.")
        print_json(rows)
        return
    print_places(rows, opened.settings["events"])
    print(f"{len(rows):,} of {found}; see more with --top, or all with --out." if len(rows) < total else f"{found}.")


def print_places(rows: list[dict[str, Any]], events: bool, indent: str = "") -> None:
    def cells(row: dict[str, Any]) -> list[str]:
        left, match, right = (printable(" ".join(row[key].split("\t"))) for key in ("left", "match", "right"))
        if events:
            left, right = left and f"{left} > ", right and f" > {right}"
        where = ":".join(str(part) for part in (row["file"], row["row"]) if part)
        when = [printable(str(row[key] or "")) for key in ("time", "group") if key in row]
        return [*when, f"{_fitted(left[::-1])[::-1]}[{match}]{_fitted(right)}", printable(where)]

    print_table(map(cells, rows), "<<<", indent)


def _fitted(text: str) -> str:
    from rich.cells import set_cell_size

    return set_cell_size(text, WIDTH)

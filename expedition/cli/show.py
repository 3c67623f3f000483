"""The command that shows one concept."""

from typing import Annotated, Any

from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.concordance import print_places
from expedition.cli.inspecting import parts_of
from expedition.cli.printing import one_concept, print_json, print_table
from expedition.support.errors import ExpeditionError, notes, whole
from expedition.support.showing.visible import in_a_row, percent, visible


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
    from expedition.api.listings import texts

    concept = one_concept(text, id_)
    top = whole("top", top, 1)
    if concept is None:
        raise ExpeditionError("name a concept, by its text or by --id")
    opened = options.run_at(run, at)
    entry = opened.concept(concept, fold=bool(fold) if json else fold)
    if json:
        print_json(entry)
        return
    _print_facts(entry, texts(opened), top)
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

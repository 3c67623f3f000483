"""The command that lists the places of a text, and how such places are printed."""

from typing import Annotated, Any

from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.printing import print_json, print_table
from expedition.support.errors import notes
from expedition.support.showing.visible import printable

LISTED = 20
WIDTH = 38  # of the text on each side of a match, in a terminal's cells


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

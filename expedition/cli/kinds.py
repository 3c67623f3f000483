"""The command that lists a run's kinds."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import expedition
from expedition.cli import options
from expedition.cli.printing import print_json, print_table, wrote
from expedition.support.showing.visible import in_a_row, percent, shortened, visible

WIDTH = 64  # characters of a kind's members on one line


def kinds(
    run: options.RunFolder,
    count: options.KindCount = None,
    top: Annotated[int, Option(help="How many of each kind's most typical members to list.")] = 5,
    out: Annotated[Path | None, Option(help="Write every concept's kind: .csv, .jsonl or .parquet.")] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Sort the concepts into kinds, such as articles or vowels, by what comes before and after them."""
    from expedition.api.listings import kind_listing

    listing, concepts = kind_listing(expedition.Run(run), count, top, out, force)
    if json:
        print_json(listing)
    else:
        heading = ["kind", "of uses", "size", "most typical", "most often followed by"]
        print_table([heading, *(row for kind in listing for row in _rows(kind, listing))], ">>><<")
    if out:
        wrote({"out": out, "concepts": concepts}, as_json=False)


def _rows(kind: dict[str, Any], listing: list[dict[str, Any]]) -> list[list[str]]:
    first, *more = _wrapped([member["text"] for member in kind["members"]])
    followers = [f"{_short_name(listing[each['kind']])} {percent(each['probability'])}" for each in kind["followed_by"]]
    row = [str(kind["kind"]), percent(kind["share"]), f"{kind['size']:,}", first, ", ".join(followers)]
    return [row, *(["", "", "", line, ""] for line in more)]


def _wrapped(members: list[str]) -> list[str]:
    lines = [members[:1]]
    for member in members[1:]:
        if len(in_a_row([*lines[-1], member])) > WIDTH:
            lines.append([])
        lines[-1].append(member)
    return [in_a_row(line) for line in lines]


def _short_name(kind: dict[str, Any]) -> str:
    first = "".join(f" ({visible(shortened(member['text'], 16))})" for member in kind["members"][:1])
    return f"{kind['kind']}{first}"

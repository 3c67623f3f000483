"""The command that says what changed."""

from pathlib import Path
from typing import Annotated, Any, Unpack

from typer import Option

import expedition
from expedition.cli import options
from expedition.cli.printing import print_json, print_table, records
from expedition.errors import notes, whole
from expedition.text.folders import Paths
from expedition.text.options import Reading
from expedition.text.visible import percent, printable, visible


def changes(
    sources: options.Sources,
    sensitivity: options.Sensitivity = 1.0,
    concept: Annotated[list[str] | None, Option(help="Only this concept or sequence; repeatable.")] = None,
    top: Annotated[int, Option(help="Print this many of the clearest; --json and --out give all.")] = 40,
    min_length: options.MinLength = 1,
    limit: options.Limit = None,
    out: Annotated[Path | None, Option(help="Save the table: .csv, .jsonl or .parquet.")] = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """List where an item became more or less frequent."""
    from expedition.api.changing import as_text

    top = whole("top", top, 1)
    table = expedition.changes(
        Paths(sources), sensitivity=sensitivity, concept=concept or (), min_length=min_length, limit=limit,
        out=out, force=force, **reading,
    )  # fmt: skip
    if json:
        print_json(records(as_text(table)))
    elif table.empty:
        print("No item clearly changed. A higher --sensitivity, such as 1.5, asks for less evidence.")
    else:
        _print(records(as_text(table.nlargest(top, "score").sort_index())), several=table["sequence"].nunique() > 1)
        if len(table) > top:
            notes.info(f"The {top:,} clearest of {len(table):,} changes; see more with --top, or all with --out.")


def _print(rows: list[dict[str, Any]], several: bool) -> None:
    def text(row: dict[str, Any], key: str) -> str:
        if row.get("concept") is not None:
            return visible(row[key])
        return printable(row[key] if len(row[key]) <= 40 else f"{row[key][:19]}…{row[key][-20:]}")

    def change(row: dict[str, Any]) -> str:
        way = "rose" if row["after"] > row["before"] else "fell"
        return f"{way} from {percent(row['before'])} to {percent(row['after'])}"

    columns = [
        ("trial", ">", len({row.get("trial") for row in rows}) > 1, lambda row: str(row["trial"])),
        (
            "following" if "concept" in rows[0] else "sequence",
            "<",
            several or "concept" in rows[0],
            lambda row: text(row, "sequence"),
        ),
        ("item", "<", True, lambda row: text(row, "item")),
        ("its share", "<", True, change),
        (
            "when",
            "<",
            "time" in rows[0],
            lambda row: "" if row["time"] is None else str(row["time"]).replace("T", " ")[:19],
        ),
        ("episode", ">", "episode" in rows[0], lambda row: f"{row['episode'] or 0:,}"),
        ("at step", ">", True, lambda row: f"{row['step']:,}"),
        ("clear by", ">", True, lambda row: f"{row['detected']:,}"),
        ("score", ">", True, lambda row: f"{row['score']:,.0f}"),
        ("likely cause", "<", any(row.get("cause") for row in rows), lambda row: row["cause"] or ""),
    ]
    names, sides, _, cells = zip(*(column for column in columns if column[2]), strict=True)
    print_table([names, *([cell(row) for cell in cells] for row in rows)], "".join(sides))
    print("\nA step is one event of the sequence. The higher the score, the surer the change.")

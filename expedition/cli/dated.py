"""Print what changed in a run's documents, on one screen."""

from typing import TYPE_CHECKING, Any

from expedition.cli.printing import brief, print_table
from expedition.support.showing.visible import printable

if TYPE_CHECKING:
    from expedition.detection.dated.report import Report

Row = dict[str, Any]
WIDTH = 92  # of a real line, in a terminal's cells
NEIGHBOURS = 2  # on each side of a change


def print_report(report: "Report", since: str | None) -> None:
    groups = ", ".join(brief(name, 24) for name in report.span[:5]) + ", …" * (len(report.span) > 5)
    what = (
        f"from {report.span[0]} to {report.span[-1]}" if report.dated else f"in {len(report.span)} group(s): {groups}"
    )
    print(f"{report.documents:,} document(s), {what}")
    if not (report.periods or report.uses or report.companies):
        nothing = "Nothing clearly changed" if report.dated else "No group clearly differs"
        advice = f"{nothing}{f' since {since}' if since else ''}. A higher --sensitivity needs less evidence."
        print(advice if report.judged else "They are too few for a judgement.")
        return
    if report.periods:
        print("\nPeriods, and the words that mark them")
        print_table([(_span(row), printable(row["item"])) for row in report.periods], "<<", "  ")
    if report.uses:
        shown = len({own[0]["item"] for own in report.uses})
        print(f"\nUse, in each million words ({shown} of {report.totals['use']:,} words and phrases)")
        print_table(map(_use if report.dated else _use_in_group, report.uses), "<<<", "  ")
    if report.companies:
        sides = "before, and after" if report.dated else "in the other groups, and in the one named"
        print(f"\nCompany {sides} ({len(report.companies)} of {report.totals['company']:,} words)")
    for row in report.companies:
        _print_company(row)
    print("\nSee more with --top, one word with --concept, or all with --out.")


def _span(period: Row) -> str:
    return " to ".join(dict.fromkeys([period["time"], period["until"]]))


def _use(rows: list[Row]) -> list[str]:
    steps = (
        f"{'rose' if row['after'] > row['before'] else 'fell'} in {row['time']} "
        f"from {_rate(row['before'])} to {_rate(row['after'])}"
        for row in rows
    )
    return [brief(rows[0]["item"], 30), ", and ".join(steps)]


def _use_in_group(rows: list[Row]) -> list[str]:
    [row] = rows
    return [brief(row["group"], 24), brief(row["item"], 30), f"{_rate(row['after'])}, against {_rate(row['before'])}"]


def _rate(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 1 else f"{rate:.1g}"


def _print_company(row: Row) -> None:
    before, after = (
        ", ".join(row[f"neighbours_{side}"].split(", ")[:NEIGHBOURS]) or "no one neighbour"
        for side in ("before", "after")
    )
    when = f"in {row['group']}" if "group" in row else f"from {row['time']}"
    print(f"  {printable(row['item'])}, {printable(when)}: {printable(before)}  ->  {printable(after)}")
    lines = [(brief(row[f"time_{side}"], 24), _fitted(row[f"line_{side}"])) for side in ("before", "after")]
    print_table(lines, "<<", "    ")


def _fitted(line: str) -> str:
    """The word is near the middle, so both ends are cut."""
    from rich.cells import cell_len

    line = printable(" ".join(line.split()))
    while cell_len(line) > WIDTH:
        line = line[1:-1]
    return line

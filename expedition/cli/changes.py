"""The command that says what changed, in a stream or in documents."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from typer import Option

from expedition.cli import options
from expedition.cli.printing import brief, briefly, print_json, print_table, records
from expedition.reading.find.folders import Paths
from expedition.reading.options import Reading
from expedition.support.errors import notes, whole
from expedition.support.showing.visible import percent, printable, visible

MOMENTS = 4
WORDS = 5
ROWS = 4  # of each moment
if TYPE_CHECKING:
    from expedition.detection.dated.report import Report

Row = dict[str, Any]
WIDTH = 92  # of a real line, in a terminal's cells
NEIGHBOURS = 2  # on each side of a change


def changes(
    sources: options.Sources,
    sensitivity: options.Sensitivity = 1.0,
    order: options.Order = None,
    independent: options.Independent = False,
    churn: options.Churn = False,
    concept: Annotated[list[str] | None, Option(help="Only this concept or sequence; repeatable.")] = None,
    id_: options.ConceptIds = None,
    top: Annotated[
        int | None,
        Option(help="Print this many moments (4), or on documents this many words (5); --json and --out give all."),
    ] = None,
    since: Annotated[
        str | None, Option(metavar="DATE", help="On dated documents, only what changed from then on.")
    ] = None,
    min_length: options.MinLength = 1,
    limit: options.Limit = None,
    out: options.Table = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Say what changed, and when: in a stream, or in a run's dated text."""
    from expedition.analysis.selection import Selection
    from expedition.detection.api import Asked, as_text, documents_asked_about, reported
    from expedition.detection.dated.report import changes_in_documents

    top = None if top is None else whole("top", top, 1)
    selection = Selection.of([*(concept or ()), *(id_ or ())], min_length=min_length, limit=limit, fold=None)
    asked = Asked(sensitivity, order, independent, churn)
    if trial := documents_asked_about(Paths(sources), selection, reading, asked, since):
        dated = changes_in_documents(trial, selection, sensitivity, since, out, force)
        if json:
            print_json(records(dated.table(as_text=True)))
        else:
            print_report(dated.report(top or WORDS), since)
        return
    top = top or MOMENTS
    table, advice = reported(Paths(sources), selection, reading, asked, out, force)
    if json:
        print_json(records(as_text(table)))
    elif (table := table[table["score"] > 0]).empty:
        higher = advice()
        found = (
            f"With less evidence, --sensitivity {higher:g} finds something"
            if higher
            else "No higher sensitivity finds anything"
        )
        print(f"Nothing clearly changed. {found}.")
    else:
        moments = table.groupby("moment")["score"].sum().sort_values(ascending=False, kind="stable")
        for together in _with_their_ends(table, moments.index[:top].tolist()):
            parts = [
                table[table["moment"] == each].sort_values("score", ascending=False, kind="stable") for each in together
            ]
            if len(parts) > 1:
                start, end = (part["step"].min() for part in parts)
                print(f"A passing change, from step {start:,} to {end - 1:,}:")
            for moment, own in zip(together, parts, strict=True):
                of_run = "episode" in own and own["episode"].notna().all()
                [earliest] = records(as_text(own[:1] if of_run else own.nsmallest(1, "step")))
                rows = records(as_text(own[:ROWS]))
                _print_moment(rows, earliest, len(own), moments[moment], table["sequence"].nunique() > 1)
        print("A step is one event of a sequence. The higher the score, the surer the change.")
        if len(moments) > top:
            notes.info(f"The {top:,} strongest of {len(moments):,} moments; see more with --top, or all with --out.")


def _with_their_ends(table: Any, moments: list[int]) -> list[tuple[int, ...]]:
    """The two moments of a passing change go together."""
    ends = table.dropna(subset="ends") if "ends" in table else table[:0].assign(ends=0)
    pairs = {each: pair for pair in zip(ends["ends"], ends["moment"], strict=True) for each in pair}
    return list(dict.fromkeys(pairs.get(moment, (moment,)) for moment in moments))


def _print_moment(rows: list[dict[str, Any]], first: dict[str, Any], count: int, score: float, several: bool) -> None:
    """`first` is the row that says where it began. An item that is new may first come a little later."""
    from expedition.detection.api import AT_START

    of_run = rows[0].get("concept") is not None
    shown: Callable[[Any], str] = (
        visible if of_run else briefly(row.get(key) for row in rows for key in ("item", "context"))
    )
    where = [
        f"episode {first['episode']:,}" if first.get("episode") is not None else f"step {first['step']:,}",
        *[f"case {brief(first.get('case'))}"] * (first.get("case") is not None),
        *[str(first.get("time")).replace("T", " ")[:19]] * (first.get("time") is not None),
        *[f"in {brief(first['sequence'])}"] * (several and not of_run),
    ]
    cause = f": {first['cause']}" if first.get("cause") else ""
    print(f"Moment {first['moment']}, at {', '.join(where)} (score {score:,.0f}){cause}")

    def what(row: dict[str, Any]) -> str:
        contexts = [row["sequence"]] * of_run + [row.get("context")] * (row.get("context") is not None)
        places = ["at the start" if each == AT_START else f"after {shown(each)}" for each in contexts]
        return ", ".join([*places, shown(row["item"])])

    def how(row: dict[str, Any]) -> str:
        way = "rose" if row["after"] > row["before"] else "fell"
        return f"{way} from {percent(row['before'])} to {percent(row['after'])}"

    more = f"and {count - len(rows):,} more" * (count > len(rows))
    print_table([(what(row), how(row), more * (row is rows[-1])) for row in rows], "<<<", "  ")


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

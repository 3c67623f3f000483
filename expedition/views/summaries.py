"""A run at a glance, for the terminal and for notebooks."""

import html
import math
from typing import Any

from expedition.analysis.folding import folded
from expedition.analysis.phrases import NO_PHRASES, all_phrases
from expedition.learners.guided.constants import ENOUGH_EVENTS, FIRST_REFRESH
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.runs.storage.stores import OnDisk
from expedition.support.showing.visible import in_a_row, percent, visible

PHRASES = 6
LOW_SHARE = 0.9  # of a corpus's lines
REPEATS = "Each episode is measured before it is learned from, but sampled lines can repeat"
_FIGURES = {
    "corpus_bits": "bits a character",
    "character_bits": "with characters alone",
    "episodes": "episodes",
    "bits_per_character": "bits a character as read, lately",
    "concepts": "concepts",
    "observations": "observations",
    "log_loss": "log-loss",
    "brier": "Brier loss",
    "bad_split_ratio": "bad splits, lately",
    "characters_per_concept": "characters a concept, lately",
    "examples": "examples",
    "examples_set_aside": "examples set aside for a test",
    "examples_boundary_f1": "F1 of their cuts",
    "examples_word_f1": "F1 of their pieces",
}
_OF_A_SWEEP = {
    "held_out_bits_per_character": "bits a character, held out",
    "held_out_word_f1": "word F1, held out",
    "deviation_edges": "edges that deviate",
    "deviation_uses": "uses that deviate",
}


def worded(label: str, events: bool) -> str:
    return label.replace("a character", "an event").replace("character", "event") if events else label


def figure_name(key: str, events: bool) -> str:
    return worded({**_FIGURES, **_OF_A_SWEEP}.get(key, key.replace("_", " ")), events)


def panels(trial: StoredTrial) -> list[str]:
    """The history's columns that say most of this kind of trial. Events have no words to split badly."""
    first = ["bits_per_character", "concepts"] if trial.remembers else ["concepts", "log_loss"]
    ratios = trial.history["bad_split_ratio"]
    telling = not trial.events and any(map(splits_tell, ratios.tolist()))
    instead = "log_loss" if trial.remembers else "brier"
    return [*first, "bad_split_ratio" if telling else instead, "characters_per_concept"]


def splits_tell(bad_split_ratio: float | None) -> bool:
    """Where spaces keep words whole no split is bad, and in a list of words every split is."""
    return bad_split_ratio is not None and 0.005 < bad_split_ratio < 0.99


def figures(summary: dict[str, Any], events: bool = False, like: dict[str, Any] | None = None) -> list[tuple[str, str]]:
    """The figures that say something: of this summary, or of the one that it is to be `like`."""

    def shown(value: float | None) -> str:
        return "none" if value is None else f"{value:,.0f}" if isinstance(value, int) or value > 99 else f"{value:.3f}"

    telling = not events and splits_tell((like or summary)["bad_split_ratio"])
    keys = [key for key in _FIGURES if key in summary and (telling or key != "bad_split_ratio")]
    return [(worded(_FIGURES[key], events), shown(summary[key])) for key in keys]


def longest_frequent(trial: StoredTrial, count: int = 10) -> list[str]:
    """The longest among the most used tenth of the concepts, with rules of dashes and the like last."""
    frequent = trial.most_used(max(int(trial.in_use.sum()) // 10, count)).tolist()
    frequent.sort(key=lambda id_: (any(map(str.isalnum, trial.texts[id_])), len(trial.symbols[id_])), reverse=True)
    return [trial.texts[id_] for id_ in frequent[:count]]


def glance(trial: StoredTrial, summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Concepts are parted by spaces, since their own spaces show as ␣."""
    line = [trial.texts[id_] for id_ in max(list(trial.interpretations().values())[-3:], key=len, default=[])]
    rows = figures(summary, trial.events)
    if trial.remembers:
        rows.append(("concepts in use", f"{trial.in_use.sum():,}"))
    rows[0] = rows[0][0], f"{rows[0][1]}, on {sample_name(summary, trial.events)}"
    rows.insert(3, _seen(summary, trial.events))
    if not isinstance(trial.store, OnDisk) and (why := why_nothing_is_composed(trial)):
        rows.append(("nothing is composed", why))
    if trial.events:
        routines = [trial.texts[id_] for id_ in trial.most_used().tolist() if len(trial.symbols[id_]) > 1][:5]
        return [*rows, *(("" if k else "most used routines", visible(text)) for k, text in enumerate(routines))]
    words = folded(trial, None)
    if trial.phrases:
        best = [each.text for each in all_phrases(words)]
        rows.append(("phrases", f"{len(best):,}" if best else NO_PHRASES))
        rows += [("the best of them", in_a_row(best[:PHRASES]))] * bool(best)
    else:
        rows.append(("longest frequent concepts", in_a_row(longest_frequent(words))))
    return [*rows, ("one line, interpreted", in_a_row(line[:40]) + " …" * (len(line) > 40))]


def why_nothing_is_composed(trial: StoredTrial) -> str | None:
    """With the setting that would change that. None if something is composed, or nothing was meant to be."""
    settings = trial.manifest.settings
    episodes = trial.manifest.episodes
    if settings.characters_only or not episodes or max(map(len, trial.symbols), default=0) > 1:
        return None
    if len(trial.texts) >= (settings.max_concepts or math.inf):
        return f"it was full at {settings.max_concepts:,} concepts, so raise --max-concepts"
    if settings.own_interpreter:
        return "look at your rule's compose, or if it has none, lower min_count"
    if settings.min_count is not None:
        most = int(trial.concepts["count"].max())
        if most < 2 * settings.min_count:
            return (
                f"both parts need {settings.min_count:,} uses, and the most used has {most:,}, so lower --min-count "
                "or raise --episodes"
            )
        return "neighbours with uses enough were too seldom drawn, so raise --compose-probability or --episodes"
    if trial.events and trial.concepts["count"].sum() < ENOUGH_EVENTS and episodes <= FIRST_REFRESH:
        return f"it waits for {ENOUGH_EVENTS} events or {FIRST_REFRESH} episodes, so raise --episodes"
    if not trial.events and episodes <= FIRST_REFRESH:
        return f"on text it waits for {FIRST_REFRESH} episodes, so raise --episodes, or read the items with --events"
    return "no neighbours kept meeting, so give it more, or raise --scale"


def sample_name(summary: dict[str, Any], events: bool) -> str:
    read = "it has not read" if summary["bits_unread"] else "it may have read, since too few are left that it has not"
    return f"{summary['bits_lines']:,.0f} {'cases' if events else 'lines'} that {read}"


def _seen(summary: dict[str, Any], events: bool) -> tuple[str, str]:
    share = summary["share_seen"]
    seen = (
        f"all {summary['corpus_lines']:,}"
        if share == 1
        else f"{percent(min(share, 0.99))} of {summary['corpus_lines']:,}"
    )
    advice = " (--episodes all reads each once)" * (share < LOW_SHARE)
    return f"{'cases' if events else 'lines'} seen", seen + advice


def run_html(trial: StoredTrial, summary: dict[str, Any]) -> str:
    settings = trial.manifest.settings
    rows = [("run", str(trial.folder))] if isinstance(trial.store, OnDisk) else []
    rows += [("interpreter", settings.interpreter), ("predictor", settings.predictor), *glance(trial, summary)]
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    body = "".join(f"<tr>{cell('th', name)}{cell('td', html.escape(value))}</tr>" for name, value in rows)
    # The classes keep a notebook from reading $$ as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'

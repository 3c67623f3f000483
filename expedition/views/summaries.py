"""A run at a glance, for the terminal and for notebooks."""

import html
from typing import Any

from expedition.analysis.folding import folded
from expedition.analysis.phrases import NO_PHRASES, all_phrases
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.runs.storage.stores import OnDisk
from expedition.support.showing.visible import in_a_row, percent, visible

PHRASES = 6
LOW_SHARE = 0.9  # of a corpus's lines
REPEATS = "Each episode is measured before it is learned from, but sampled lines can repeat"
_FIGURES = {
    "episodes": "episodes",
    "bits_per_character": "bits a character, lately",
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


def worded(label: str, events: bool) -> str:
    return label.replace("a character", "an event").replace("character", "event") if events else label


def figure_name(key: str, events: bool) -> str:
    held_out = {"held_out_bits_per_character": "bits a character, held out", "held_out_word_f1": "word F1, held out"}
    return worded({**_FIGURES, **held_out}.get(key, key.replace("_", " ")), events)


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
        rows[1] = rows[1][0], f"{rows[1][1]} (before learning from each line; sampled lines can repeat)"
        rows.append(("concepts in use", f"{trial.in_use.sum():,}"))
    rows.insert(1, _seen(summary, trial.events))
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

"""A run at a glance, for the terminal and for notebooks."""

import html
from typing import Any

from expedition.storage.trial import StoredTrial
from expedition.text.visible import visible

_FIGURES = {
    "episodes": "episodes",
    "concepts": "concepts",
    "observations": "observations",
    "log_loss": "log-loss",
    "brier": "Brier loss",
    "bad_split_ratio": "bad splits, lately",
    "characters_per_concept": "characters a concept, lately",
}


def figures(summary: dict[str, Any]) -> list[tuple[str, str]]:
    def shown(value: float | None) -> str:
        return "none" if value is None else f"{value:,.0f}" if isinstance(value, int) or value > 99 else f"{value:.3f}"

    return [(name, shown(summary[key])) for key, name in _FIGURES.items()]


def longest_frequent(trial: StoredTrial, count: int = 10) -> list[str]:
    """The longest among the most used tenth of the concepts, with rules of dashes and the like last."""
    frequent = [trial.texts[id_] for id_ in trial.most_used(max(int(trial.in_use.sum()) // 10, count))]
    return sorted(frequent, key=lambda text: (any(map(str.isalnum, text)), len(text)), reverse=True)[:count]


def glance(trial: StoredTrial) -> list[tuple[str, str]]:
    """Concepts are parted by spaces, since their own spaces show as ␣."""
    latest = list(trial.interpretations().values())[-3:]
    line = max(latest, key=len, default=[])
    return [
        *figures(trial.summary()),
        *([("concepts in use", f"{trial.in_use.sum():,}")] if trial.guided else []),
        ("longest frequent concepts", " ".join(map(visible, longest_frequent(trial)))),
        ("one line, interpreted", " ".join(map(visible, line[:40])) + " …" * (len(line) > 40)),
    ]


def run_html(trial: StoredTrial) -> str:
    rows = [("run", str(trial.folder)), ("predictor", trial.manifest.settings.predictor), *glance(trial)]
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    body = "".join(f"<tr>{cell('th', name)}{cell('td', html.escape(value))}</tr>" for name, value in rows)
    # The classes keep a notebook from reading $$ as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'

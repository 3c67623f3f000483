"""A run at a glance, for the terminal and for notebooks."""

import html
from typing import TYPE_CHECKING, Any

from expedition.text.visible import visible

if TYPE_CHECKING:
    from expedition.trials.run import Run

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


def longest_frequent(run: "Run", count: int = 10) -> list[str]:
    """The longest among the most used tenth of the concepts, with rules of dashes and the like last."""
    frequent = [run._texts[id_] for id_ in run._most_used(max(len(run._texts) // 10, count))]
    return sorted(frequent, key=lambda text: (any(map(str.isalnum, text)), len(text)), reverse=True)[:count]


def glance(run: "Run") -> list[tuple[str, str]]:
    """Concepts are parted by spaces, since their own spaces show as ␣."""
    latest = list(run._interpretations().values())[-3:]
    line = max(latest, key=len, default=[])
    return [
        *figures(run.summary()),
        ("longest frequent concepts", " ".join(map(visible, longest_frequent(run)))),
        ("one line, interpreted", " ".join(map(visible, line[:40])) + " …" * (len(line) > 40)),
    ]


def run_html(run: "Run") -> str:
    rows = [("run", str(run.path)), ("predictor", run.settings["predictor"]), *glance(run)]
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    body = "".join(f"<tr>{cell('th', name)}{cell('td', html.escape(value))}</tr>" for name, value in rows)
    # The classes keep a notebook from reading $$ as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'

"""Draw which kind follows which: a sketch of the text's grammar."""

import numpy as np
from matplotlib.axes import Axes

from expedition.analysis.kinds.naming import Kinds
from expedition.support.compiled import Array
from expedition.support.errors import whole
from expedition.support.pictures.arrows import draw_arrows
from expedition.support.pictures.canvas import MAP, box
from expedition.support.pictures.fitting import fewer, is_narrow, pt, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.showing.colours import kind_colour
from expedition.support.showing.visible import percent, shortened

TOP, MOST = 16, 60  # boxes
MEMBERS = 4  # a box's lines
WIDTH = 24  # their characters
LIKELY = 0.12  # Besides its likeliest follower, a kind shows the next if that has this probability.
_TRIES = 40


def draw_kinds(ax: Axes, kinds: Kinds, top: int | None) -> Axes:
    shown = min(fewer(ax, TOP, MAP, 5) if top is None else whole("top", top, 1, MOST), kinds.count)
    following = kinds.following[:shown, :shown]
    arrows = _strongest(following, kinds.uses[:shown])
    places = _layout(arrows, shown)
    lettering = Lettering(name for kind in range(shown) for name in kinds.names(kind, MEMBERS))
    size = pt(8.5 if is_narrow(ax) else 10) * min(1.0, (TOP / shown) ** 0.5)
    members = 2 if is_narrow(ax) else MEMBERS

    boxes = []
    for kind, place in enumerate(places):
        lines = [lettering.name(shortened(name, WIDTH)) for name in kinds.names(kind, members)]
        if following[kind, kind] >= LIKELY:
            lines.append(f"(again {percent(following[kind, kind])})")
        label = "\n".join([f"kind {kind}:", *lines])
        frame = {"boxstyle": "round,pad=0.45", "fc": kind_colour(kind, 0.88)}
        boxes.append(box(ax, place, label, frame, size=size, **lettering.style))

    low = places.min(axis=0) - 0.45
    high = places.max(axis=0) + 0.45
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_axis_off()
    set_title(
        ax,
        f"Which kind follows which: {shown} of {kinds.count} kinds, with {percent(kinds.shares[:shown].sum())} of all "
        "uses\nAn arrow's width shows how often it is taken, and its label how likely it is from there",
    )
    flows = following * kinds.uses[:shown, None]
    draw_arrows(ax, boxes, [(*pair, flows[pair] / flows.max(), percent(following[pair])) for pair in arrows], size)
    return ax


def _strongest(following: Array, uses: Array) -> list[tuple[int, int]]:
    """Each kind's likeliest followers, and its busiest way in."""
    others = following * (1 - np.eye(len(following)))
    chosen = set[tuple[int, int]]()
    for kind, row in enumerate(others):
        likeliest, *rest = np.argsort(-row, kind="stable")[:2].tolist()
        chosen.add((kind, likeliest))
        chosen.update((kind, other) for other in rest if row[other] >= LIKELY)
        chosen.add((int(np.argmax(uses * others[:, kind])), kind))
    return sorted(pair for pair in chosen if others[pair] > 0)


def _layout(arrows: list[tuple[int, int]], boxes: int) -> Array:
    """Give each box a cell of a grid, so that arrows are short and mostly point to the right."""
    from scipy.optimize import quadratic_assignment

    rows = round((0.8 * boxes) ** 0.5)
    column, row = np.divmod(np.arange(rows * (boxes // rows + 1)), rows)
    cells = np.column_stack([column, row + 0.3 * (column % 2)])
    steps = cells - cells[:, None]
    costs = np.hypot(*steps.T) ** 1.5 + 1.5 * (steps[..., 0] <= 0)
    linked = np.zeros_like(costs)
    for pair in arrows:
        linked[pair] = 1
    tries = [
        quadratic_assignment(linked, costs, options={"P0": "randomized", "rng": np.random.default_rng(seed)})
        for seed in range(_TRIES)
    ]
    return cells[min(tries, key=lambda found: found.fun).col_ind[:boxes]]

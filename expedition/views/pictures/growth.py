"""Draw how concepts came to be: one concept's family tree, and one line at several stages."""

import itertools

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from rich.cells import cell_len

from expedition.learners.recall import Stage
from expedition.runs.storage.checkpoint import NO_PART
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.pictures.canvas import CENTRE_FILL, FILL, INK, concept_box
from expedition.support.pictures.fitting import is_narrow, pt, room, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.showing.visible import shortened

CELLS = 72  # A longer line is cut short.


def draw_tree(ax: Axes, trial: StoredTrial, root: int) -> Axes:
    text = trial.texts[root]
    lettering = Lettering([trial.texts[root], *trial.texts[root] * (not trial.events)])
    size = min(11.0 if is_narrow(ax) else 14.0, 26 * room(ax)[0] / len(trial.symbols[root]))
    leaves = itertools.count()

    def draw(id_: int) -> tuple[float, int]:
        left, right, episode = (int(trial.concepts[name][id_]) for name in ("left", "right", "episode"))
        below = [] if left == NO_PART else [draw(left), draw(right)]
        x = (below[0][0] + below[1][0]) / 2 if below else next(leaves)
        y = 1 + max((height for _, height in below), default=-1)
        for part_x, part_y in below:
            ax.plot([x, part_x, part_x], [y, y, part_y], color=INK, lw=pt(1), zorder=1)
        box = concept_box(ax, (x, y), trial.texts[id_], lettering, size, CENTRE_FILL if id_ == root else FILL)
        paper = {"fc": "white", "ec": "none", "pad": 0.5}
        ax.annotate(
            f"{episode:,}", (0.5, 0), (0, pt(-0.65 * size)), box, "offset points", ha="center", va="top",
            size=pt(max(0.65 * size, min(size, 7.5))), color="0.3", bbox=paper,
        )  # fmt: skip
        return x, y

    height = draw(root)[1]
    ax.set(xlim=(-1, len(trial.symbols[root])), ylim=(-0.1 * height - 0.3, 1.05 * height + 0.3))
    ax.set_axis_off()
    name = lettering.label(shortened(text, 80))
    title = f"How “{name}” was composed\nUnder each part is the episode in which it was made{lettering.key}"
    set_title(ax, title, **lettering.style)
    return ax


def draw_stages(ax: Axes, stages: list[Stage]) -> Axes:
    """A row for each stage, in which every character keeps its place. The pieces that last are coloured."""
    line = "".join(stages[-1][1])
    lettering = Lettering(piece for _, pieces in stages for piece in pieces)
    places = list(itertools.accumulate((max(cell_len(character), 1) for character in line), initial=0))
    final = _spans(stages[-1][1])
    last = max(
        [end for _, end in final if places[end] <= (CELLS // 2 - 6 if is_narrow(ax) else CELLS)], default=final[0][1]
    )
    size = min(pt(13.0), 1.15 * ax.figure.bbox.width / ax.figure.dpi * 72 / places[last])
    for row, (_, pieces) in enumerate(stages):
        for start, end in _spans(pieces):
            if start >= last:
                break
            left, right = places[start], places[min(end, last)]
            fill = CENTRE_FILL if (start, end) in final else FILL
            ax.add_patch(Rectangle((left + 0.06, row - 0.36), right - left - 0.12, 0.72, fc=fill, ec=INK, lw=pt(0.6)))
            label = lettering.label(line[start : min(end, last)])
            ax.text((left + right) / 2, row + 0.1, label, ha="center", va="baseline", size=size, **lettering.style)
    ax.set(xlim=(-0.2, places[last] + 0.2), ylim=(len(stages) - 0.5, -0.5), xticks=[], ylabel="after episode")
    ax.set_yticks(range(len(stages)), [f"{episode:,}" for episode, _ in stages])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    set_title(ax, "One line, as the trial would split it. Orange pieces are those that it ends with")
    return ax


def _spans(pieces: list[str]) -> list[tuple[int, int]]:
    return list(itertools.pairwise(itertools.accumulate(map(len, pieces), initial=0)))

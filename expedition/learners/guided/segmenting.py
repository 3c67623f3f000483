"""Split new text by a guided trial's model, without learning."""

import numpy as np

from expedition.core.matching import match_all
from expedition.core.segmenting import WINDOW
from expedition.core.vocabulary import Lexicon
from expedition.learners.guided.cues import Gaps, find_cues, gaps_from, new_gaps, new_stream
from expedition.learners.guided.paths import Guide, Space, best_path, new_space, write_path
from expedition.learners.memory import USAGE
from expedition.support.compiled import Array, kernel
from expedition.support.text.characters import INSIDE, LINE_END, SPACE, cluster_kinds, code_points
from expedition.support.text.limits import MAX_CONCEPT

_Three = tuple[Array, Array, Array]


def usage_from(uses: Array) -> Array:
    """Outside learning, only the concepts that a trial still uses are candidates."""
    usage = np.zeros(len(uses), USAGE)
    usage["recent"] = uses
    usage["last"] = uses > 0
    return usage


def cut_guided(
    lexicon: Lexicon, guide: Guide, total: int, lines: list[str], sizes: Array, lengths: Array, pieces: Array
) -> None:
    """Along the best path through the concepts that are in use in `guide`; see `usage_from`."""
    text = code_points("\n".join(lines) + "\n").copy()
    kinds = cluster_kinds(text, WINDOW // 2)
    kinds[kinds == LINE_END] = SPACE  # A caller's "line" may hold line feeds.
    gaps = new_gaps(text)
    longest = int(sizes.max(initial=0))
    find_cues(guide.cues, text, kinds, 0, sizes, new_stream(longest), gaps)
    out = np.zeros(len(text), np.int32), lengths, pieces
    _cut_lines(lexicon, guide, total, (text, kinds, sizes), gaps, new_space(min(longest, WINDOW)), out)


@kernel
def _cut_lines(
    lexicon: Lexicon, guide: Guide, total: int, lines: _Three, gaps: Gaps, space: Space, out: _Three
) -> None:
    (text, kinds, sizes) = lines
    (concepts, lengths, pieces) = out
    start = 0
    written = 0
    for i in range(len(sizes)):
        end = start + sizes[i]
        while start < end:
            stop = min(end, start + WINDOW)
            while kinds[stop] == INSIDE:
                stop -= 1
            match_all(lexicon, text[start:stop], space.lattice, False)
            last = best_path(guide, total, np.int64(0), kinds[start:stop], gaps_from(gaps, start), space)
            for piece in range(write_path(space.steps, last, concepts, lengths[written:])):
                if piece and stop < end and start > stop - 2 * MAX_CONCEPT:
                    break  # The next window decides near this one's edge.
                start = start + lengths[written]
                written = written + 1
                pieces[i] += 1
        start += 1

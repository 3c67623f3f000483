"""One rule for split text, whatever its form: its pieces must be able to be the run's own text."""

import itertools
import unicodedata
from collections import Counter

from expedition.reading.split_text.forms import Share
from expedition.support.errors import ExpeditionError

RARER = 10  # A character is foreign if the run's text has it this many times less often.
LEAST_SIGHTINGS = 5
LARGE = 150  # different characters
MARKED = 0.02  # of the pieces, from which a foreign mark at their edges is a tool's
FOREIGN = 0.1  # of the characters, from which foreign ones are tags, numbers or readings
OTHER_SCRIPT = 0.8  # of the characters. Foreign letters from there on are another text, which may well be scored.
SINGLE = 0.85  # of the pieces, from which they are a text's characters and not its words
_PUNCTUATION = set(".,;:!?'\"-‐–—…，。、；：！？،؛؟।॥။၊។¿¡")
_ADVICE = "If that is your text, say --split-by spaces; or else save just its words, with a space at each cut"


def check_likeness(name: str, entries: list[list[str]], share: Share, asked: str | None, has_tags: bool) -> None:
    """`asked` is the form that the user named, and `has_tags` says that tags were taken off the pieces."""
    pieces = list(itertools.chain.from_iterable(entries))
    if asked == "spaces" or not pieces:
        return
    counts = Counter("".join(pieces))
    total = counts.total()
    often = (each for each, count in counts.most_common(300) if count >= LEAST_SIGHTINGS)
    # A short text lacks much of a large alphabet. Its rarest character shows how short it is.
    lacking = LEAST_SIGHTINGS * min(filter(None, map(share, counts)), default=0) if len(counts) > LARGE else 0
    expected = {each: max(share(each), lacking) if each.isalpha() else share(each) for each in often}
    foreign = [each for each, usual in expected.items() if counts[each] / total > RARER * usual]
    for mark in (each for each in foreign if unicodedata.category(each)[0] in "PSC"):
        if found := _marking(mark, pieces):
            raise ExpeditionError(
                f"{name} has {found!r} in many pieces, and the run's text hardly has it. If it marks the cuts, say "
                f"--split-by '{found}', and if tags follow it, --split-by tags. {_ADVICE}"
            )
    letters = sum(counts[each] for each in foreign if each.isalpha())
    is_known = any(map(share, counts)) or not letters
    if is_known and FOREIGN * total < sum(map(counts.__getitem__, foreign)) and letters < OTHER_SCRIPT * total:
        odd = Counter(piece for piece in pieces if not set(piece).isdisjoint(foreign)).most_common(3)
        listed = ", ".join(repr(piece[:20]) for piece, _ in odd)
        raise ExpeditionError(f"{name} has many pieces that are unlike the run's text, such as {listed}. {_ADVICE}")
    if has_tags and len(pieces) > 20 and sum(len(piece) == 1 for piece in pieces) > SINGLE * len(pieces):
        raise ExpeditionError(f"{name} gives single characters, and its tags do not show the words. {_ADVICE}")


def _marking(mark: str, pieces: list[str]) -> str:
    """The mark, or a row of it, if it stands as no text would have it. Otherwise nothing."""
    holding = [piece for piece in pieces if mark in piece]
    is_punctuation = mark in _PUNCTUATION or unicodedata.category(mark) in ("Ps", "Pe", "Pi", "Pf", "Sc")
    tied = [piece for piece in holding if piece.strip(mark).isalpha() and piece.strip(mark) != piece]
    if len(holding) > len(pieces) / 3 or (not is_punctuation and len(tied) > MARKED * len(pieces)):
        return mark * 2 if all(mark * 2 in piece for piece in holding) else mark
    return ""

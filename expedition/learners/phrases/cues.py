"""What a text shows of each word: whether it can open a phrase, and whether it can close one.

No list of function words is needed. Articles and prepositions hardly ever come before a comma or a full stop, so
they cannot close a phrase. They hardly ever come after an article, so they cannot open one.
"""

from typing import NamedTuple

import numpy as np

from expedition.learners.phrases.tokens import CLAUSE_END, ELISION, HYPHEN, LINE_BREAK, Tokens
from expedition.support.compiled import Array
from expedition.support.pairs import Pairs

COMMON = 0.003  # the share of all tokens from which a word may be a function word
VARIED = 5  # A function word is followed by at least this many different words.
HARDLY = 0.25  # of the average word's rate
DOUBT = 2.0  # A word's rates start as the average word's, with the weight of this many uses.
UNPUNCTUATED = 0.01  # In a text with fewer clause ends for each word, the lines' ends stand in for them.


class WordCues(NamedTuple):
    """An entry for each different word. The first three are multiples of the average word's value."""

    closes: Array  # how often a clause ends after it
    opens: Array  # how often it follows an article
    length: Array
    variety: Array  # different words after it, for each time that one came. `other` has many, and `wind` has few.
    uses: Array


def word_cues(words: Tokens, uses: Array, pairs: Pairs) -> WordCues:
    """`words` has an entry for each different word."""
    is_word = words.roles <= ELISION
    ends_clause = words.roles == CLAUSE_END
    # A line break says nothing, since it falls anywhere in hard-wrapped text.
    tells = (words.roles != LINE_BREAK) & (words.roles != HYPHEN)
    if uses[ends_clause].sum() < UNPUNCTUATED * uses[is_word].sum():
        ends_clause |= words.roles == LINE_BREAK
        tells |= ends_clause

    def before(chosen: Array) -> Array:
        return np.bincount(pairs.left, pairs.counts * chosen[pairs.right], len(uses))

    def after(chosen: Array) -> Array:
        return np.bincount(pairs.right, pairs.counts * chosen[pairs.left], len(uses))

    closes = _relative(before(ends_clause), before(tells), is_word)
    is_varied = np.bincount(pairs.left, minlength=len(uses)) >= VARIED
    is_function_word = is_word & (uses > COMMON * uses.sum()) & is_varied & (closes < HARDLY)
    is_content_word = is_word & ~is_function_word
    # An article is a function word that a content word nearly always follows.
    is_article = is_function_word & (_relative(before(tells & ~is_content_word), before(tells), is_word) < HARDLY)
    opens = _relative(after(is_article if is_article.any() else is_function_word), after(tells), is_word)

    followers = np.bincount(pairs.left, is_content_word[pairs.right], len(uses))
    variety = (followers + 1) / (before(is_content_word) + 1)
    usual_length = np.average(words.lengths[is_word], weights=uses[is_word])
    return WordCues(closes, opens, words.lengths / usual_length, variety, uses)


def _relative(hits: Array, trials: Array, is_word: Array) -> Array:
    """Each word's rate of hits over the average word's. It is 1 for all where no word has any."""
    usual = (hits[is_word].sum() + 1e-9) / (trials[is_word].sum() + 1e-9)
    if not hits[is_word].any():
        return np.ones(len(hits))
    return (hits / usual + DOUBT) / (trials + DOUBT)

"""A line's pieces are its own, whatever the lines around it hold."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import expedition

PARTS = [
    "www.", "http://", "example", ".org", "/", "me@", "@", "3", "3.", ",", "14", "10:", ":", "-", " ", "'", "the", "中",
    "\u00ad", "\u200b", "\u200d", "\u0301", "\u2028", "\x00", "\t", "🇫", "$",
]  # fmt: skip


@pytest.fixture(scope="module", params=["search", "shortest", "guided", "words", "phrases"])
def trial(request, corpus):
    return expedition.Trial(corpus, interpreter=request.param).advance(600)


@given(lines=st.lists(st.lists(st.sampled_from(PARTS), max_size=6).map("".join), min_size=2, max_size=5))
@example(lines=["Look here.", "www.example.org", "And then here."])
@example(lines=["www.", "3.", "14", "me@", "example.org"])
def test_lines_split_together_as_they_do_alone_and_join_back(trial, lines):
    together = trial.segment(lines)
    assert together == [trial.segment(line) for line in lines]
    assert list(map("".join, together)) == lines

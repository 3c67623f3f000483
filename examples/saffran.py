"""Two classic experiments on finding words in a stream of syllables, with simulated participants.

Saffran, Aslin and Newport (1996) played four nonsense words in a random order, with no pauses, and then tested words
against part-words, which span two words. Aslin, Saffran and Newport (1998) made two of the words twice as common, so
that the part-words of the test came as often as its words.

The choice of score matters. In the second design, bits alone favour the part-words unless the learner has composed the
words, since a part-word starts with a commoner syllable. This shows what the learner does, and is no model of people.
"""

import random

import matplotlib.pyplot as plt
import pandas as pd

import expedition

SYLLABLES = [consonant + vowel for consonant in "bdgkpt" for vowel in "aiou"]
DESIGNS = {"Saffran and others, 1996": [45, 45, 45, 45], "Aslin and others, 1998": [45, 45, 90, 90]}
PARTICIPANTS = 24


def stream_of(words: list[list[str]], counts: list[int], draw: random.Random) -> list[str]:
    """No word comes twice in a row."""
    left = list(counts)
    order = [-1]
    while any(weights := [count * (word != order[-1]) for word, count in enumerate(left)]):
        order += draw.choices(range(len(words)), weights)
        left[order[-1]] -= 1
    return [syllable for word in order[1:] for syllable in words[word]]


def participant(counts: list[int], seed: int, composes: bool = True) -> dict[str, float]:
    """One who hears a new language once. For each score, the share of the four pairs in which it picks the word."""
    draw = random.Random(seed)
    syllables = draw.sample(SYLLABLES, 12)
    words = [syllables[start : start + 3] for start in range(0, 12, 3)]
    part_words = [words[2][2:] + words[3][:2], words[3][2:] + words[2][:2]]
    stream = stream_of(words, counts, draw)
    trial = expedition.Trial(stream, events=True, order="sequential", characters_only=not composes)
    trial.advance(trial.summary()["corpus_lines"])
    pairs = trial.score(words[:2]).merge(trial.score(part_words), how="cross", suffixes=("", "_part"))
    by_bits = pairs["bits"] < pairs["bits_part"]
    by_pieces = (pairs["pieces"] < pairs["pieces_part"]) | ((pairs["pieces"] == pairs["pieces_part"]) & by_bits)
    if not composes:
        return {"bits, with no composing": by_bits.mean()}
    return {"pieces, then bits": by_pieces.mean(), "bits": by_bits.mean()}


def main() -> None:
    results = pd.DataFrame(
        {"design": name, **participant(counts, seed), **participant(counts, seed, composes=False)}
        for name, counts in DESIGNS.items()
        for seed in range(PARTICIPANTS)
    ).groupby("design", sort=False)
    print(results.mean().round(2).to_string(index_names=False))
    ax = results.mean().plot.bar(yerr=results.sem(), rot=0, capsize=4, ylim=(0, 1.3), figsize=(6, 3.6))
    for bars in ax.containers[1::2]:
        ax.bar_label(bars, fmt="%.2f")
    ax.axhline(0.5, color="black", linestyle=":", label="chance")
    ax.set(xlabel="", ylabel="words chosen", yticks=[0, 0.25, 0.5, 0.75, 1])
    ax.legend(ncols=2, loc="upper center", frameon=False)
    plt.savefig("saffran.png", dpi=130, bbox_inches="tight")


if __name__ == "__main__":
    main()

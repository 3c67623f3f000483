"""The `words` interpreter, which judges each gap between two grapheme clusters.

1. Spaces settle what they can (`spacing.py`), for each script apart. Where a script has no spaces between its words,
   far-apart ones mark only pauses. A number, a clock time, a URL and an e-mail address are each one word.
2. Strings of up to five clusters are counted in the latest million characters (`counts.py`). A line counts once, and
   a place's own counts are taken out, so seen and unseen lines fare alike.
3. A gap is described by the 1 to 4 clusters on either side: how often they occur, how well they predict the other
   side, and how often a line ends there. The numbers are scaled to the text's entropy, so that scripts compare.
4. A net turns that into the chance of a cut. Two more nets also see the cuts of the one before (`rounds.py`).
5. A new word becomes a concept. Its parts come from splitting it where a cut was likeliest, down to characters.

Counts are renewed after episodes 25, 100, 400 and so on up to 102,400, and then every 102,400. Examples fit each net
a little further, and hold it near its start.

`scripts/fit-words --data DIR` makes `weights.txt` from the first nine tenths of each word corpus but `brent`, whose
terms are non-commercial, and from variants of each. `--scores` leaves each language out in turn.
EXPEDITION_WORD_WEIGHTS may name another file. A run folder keeps the weights that it used.
"""

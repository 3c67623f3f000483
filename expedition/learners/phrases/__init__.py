"""The `phrases` interpreter: the word learner, and above it phrases such as `partial differential equations`.

After episodes 25, 60, 100 and so on up to 64,000, and then every 102,400, it reviews the lines that it remembers.

1. A candidate is a run of two to seven words and hyphens that was seen twice, and crosses no punctuation.
2. Its glue, the least pointwise mutual information over its cuts, must be above 2 nats; and higher if it is long and
   rare. Counts give the glue, since an edge fades once its phrase is made.
3. Its ends must suit a phrase (`cues.py`).
4. Its merit grows with its uses and with how well its ends suit. It falls with its length (`choosing.py`).
5. The text is grouped by the candidates, and each is judged again by its real uses.

A chosen phrase is composed from its two firmest parts, and one that a later review drops is no longer used. A preview
of 200 kB of the corpus gives the first words sensible parts, such as `re` and `search`.
"""

"""The `guided` interpreter, which is ours, and the only one whose splits listen to the trial's predictions.

Splitting (`paths.py`) takes the way to cut a line that scores best. The score adds each piece's log-probability after
the one before, a cue at each cut (`cues.py`), and a penalty for a piece with too little or too much information. The
probability mixes the prior with the edges: an edge of p, from a concept with n uses, weighs (p n - 1) / (n + 2000).

Two neighbours are joined once they have met twice and the cue for a cut between them is weak. Letters never join
digits or punctuation, except in phrases. Uses are counted over the last two thirds of the trial: at most 200,000
episodes and three million pieces. Cues and edges are renewed after episodes 25, 50, 100 and so on up to 51,200, and
then every 51,200. On events it does not wait for episode 25, but learns as soon as it has seen 100.

Events are so predictable that these rules would learn whole cases by heart. So their expected rate of cuts is fixed,
and neighbours must have met four times, and far more often than by chance. No routine repeats a loop: `poll > poll`
is allowed, and `poll > poll > poll` is not.
"""

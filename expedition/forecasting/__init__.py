"""The forecaster: moving averages in many contexts, and a learned vote among them.

1. Contexts describe a case's history: its last 0, 1, 2, 3, 4, 6, 12 and 32 items. Events add the last 3, 6, 12 and 24
   in any order, the set of all so far, and the case itself. Text adds the word so far, alone and with the two before.
2. Each context keeps two harmonic EMAs of up to 8 items, whose rates stop falling at 0.005 and 0.3. The four shortest
   also count every item.
3. Each offers its averages, its last item, and "something new". The forecast is their weighted mean.
4. The weights learn by gradient descent on the log-loss. Each belongs to a situation, such as how often the context
   was seen, so a new context is trusted as others like it have fared.
"""

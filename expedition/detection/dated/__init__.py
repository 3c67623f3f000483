"""Change in dated text. A document is the unit of evidence; more than 300 are pooled, in order, into about 240.

- Use (`use.py`): a likelihood ratio finds the best date or passing stretch, and each part is then tried again. It needs
  12 uses, 9.5 nats, and rates that differ twofold. A phrase and its words are not listed for the same change.
- Company (`company.py`): each word has a short vector, and a word's neighbours are summed in each document. The
  discrepancy between the two sides of a date needs 50 uses, and 9 of its standard deviations under shuffling.
- Periods (`periods.py`): the same statistic, on whole documents, makes up to seven.

No change is placed among documents of one date. The report puts large changes first, and words that carry content.
"""

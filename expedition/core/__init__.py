"""The paper's system. It knows no file.

In the paper's order: `predictors/`, `scoring/` and `synthetic.py`; then `vocabulary.py`, `interpreting.py`,
`composing.py` and `trial.py`.
"""

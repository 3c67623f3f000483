"""The loop of a trial, and its bank of predictors."""

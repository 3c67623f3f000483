"""Scoring predictors: filter-and-cap, the referee, losses, deviation and comparison."""

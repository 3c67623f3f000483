"""The forecaster: moving averages in many contexts, and a learned vote among them. docs/forecast.md has the method."""

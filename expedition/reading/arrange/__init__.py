"""From columns to events: their parts, times, order, cases and groups."""

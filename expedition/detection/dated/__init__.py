"""Tests for change in numbered words, in which a document is the unit of evidence."""

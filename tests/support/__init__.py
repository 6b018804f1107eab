"""Builders and independent checks for the tests. Nothing here uses Polykeep's readers or comparer."""

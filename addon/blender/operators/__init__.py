"""Operators, menu entries and file handlers, built from the format registry."""

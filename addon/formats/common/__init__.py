"""Holds the code that several formats share."""

"""Gives imported objects their stored state, whichever format they came from."""

"""Finds the modifier stacks that could use up time or memory."""

"""Makes text that comes from a file, such as a name, safe to show."""

import re

# This matches control characters, line separators, bidirectional overrides and lone surrogates.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(line: str) -> str:
    r"""Returns the line with every character that a terminal would act on escaped, as in `\x1b` or `\n`."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], line)

"""Makes names from a file safe to show."""

import re

# Control characters, line separators, and those that reverse the text after them.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(line: str) -> str:
    r"""With what a terminal would act on spelled out, as `\x1b` or `\n`."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], line)

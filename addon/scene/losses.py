"""Collects what could not be kept, so that a scene of many meshes gives a few warnings."""

from warnings import warn


class Losses:
    def __init__(self) -> None:
        self._subjects: dict[str, set[str]] = {}

    def add(self, problem: str, subject: str) -> None:
        self._subjects.setdefault(problem, set()).add(subject)

    def note(self, sentence: str) -> None:
        """For a warning that names its subject itself."""
        self._subjects[sentence] = set()

    def warnings(self) -> list[str]:
        """One line for each problem, naming everything that it touches."""
        return [
            f"{problem}: {', '.join(sorted(subjects))}" if subjects else problem
            for problem, subjects in sorted(self._subjects.items())
        ]

    def headline(self) -> str:
        """The first warning with one subject, and how many others there are."""
        if not self._subjects:
            return "Nothing was left out"
        problem, subjects = min(self._subjects.items())
        others = len(self._subjects) - 1
        more = f" (and {others} more warning{'s' * (others > 1)} in the Info editor)" if others else ""
        named = f": {min(subjects)}{', ...' * (len(subjects) > 1)}" if subjects else ""
        return f"{problem}{named}{more}"

    def warn_caller(self) -> None:
        """As Python warnings, for whoever called the public function that calls this."""
        for message in self.warnings():
            warn(message, stacklevel=3)

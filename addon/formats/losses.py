"""Collects what could not be kept, so that a scene of many meshes gives a few warnings."""


class Losses:
    def __init__(self) -> None:
        self._subjects: dict[str, set[str]] = {}

    def add(self, problem: str, subject: str) -> None:
        self._subjects.setdefault(problem, set()).add(subject)

    def warnings(self) -> list[str]:
        """One line for each problem, naming everything that it touches."""
        return [
            f"{problem}: {', '.join(sorted(subjects))}"
            for problem, subjects in sorted(self._subjects.items())
        ]

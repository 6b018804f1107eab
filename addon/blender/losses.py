"""Collects what could not be kept, so that a scene of many meshes gives a few warnings."""


class Losses:
    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}

    def add(self, problem: str, subject: str) -> None:
        self._subjects.setdefault(problem, {})[subject] = None

    def warnings(self) -> list[str]:
        """One line for each problem, naming everything that it touches."""
        return [f"{problem}: {', '.join(subjects)}" for problem, subjects in self._subjects.items()]

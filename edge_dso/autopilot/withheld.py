"""Why a pose is not for the autopilot to believe."""


class Withheld(Exception):
    """Its text gives the cause and any remedy. `brief` fits in a line for the pilot."""

    def __init__(self, brief: str, words: str) -> None:
        super().__init__(words)
        self.brief = brief

"""The errors that users can cause and mend."""


class InputError(ValueError):
    """Bad settings or data. The text is one line that names the cause."""


class Refusal(InputError):
    """One message cannot be used. `reason` is the heading under which it is counted."""

    def __init__(self, reason: str, advice: str) -> None:
        super().__init__(advice)
        self.reason = reason


class OutputExists(InputError):
    """Earlier output is in the way, unless it may be replaced."""


class WrongFleetFile(InputError):
    """It does not describe the bag."""

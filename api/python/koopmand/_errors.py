"""The client's error and its warning."""


class KoopmandError(Exception):
    """The server refused a call, in the words of `detail`. `status` is None if it could not be reached."""

    def __init__(self, detail: str, status: int | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.status = status


class KoopmandWarning(UserWarning):
    """What was asked was done, with a guess or a doubt."""

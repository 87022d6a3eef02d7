from analysis.notices import Notice


class InputError(Exception):
    """Input that cannot be used. The message is one line that names the cause."""


class Problem(InputError):
    """Its text is kept apart from its values, so that a page can translate it."""

    def __init__(self, text: str, /, **values: object) -> None:
        super().__init__(text % values)
        self.text, self.values = text, values


class AudioError(InputError):
    def __init__(self, code: str, **values: str | int) -> None:
        super().__init__(code)
        self.notice = Notice(code, values)

    def __str__(self) -> str:
        return str(self.notice)

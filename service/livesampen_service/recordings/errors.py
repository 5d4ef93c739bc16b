"""Why a file could not be read."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

_CHOICES_SHOWN = 40


class RecordingError(ValueError):
    """A file cannot be read; the message names the cause."""

    def __reduce__(self) -> tuple[object, ...]:
        """Errors cross between processes, and the subclasses' arguments are not their message."""
        return type(self).__new__, (type(self), *self.args), self.__dict__


class TooLargeError(RecordingError):
    """An upload unpacks to more than its limit."""

    def __init__(self, limit: int) -> None:
        super().__init__(f"the file unpacks to more than the limit of {limit:,} bytes")


class TooLongError(TooLargeError):
    """An upload has more samples in a column than its limit."""

    def __init__(self, limit: int) -> None:
        RecordingError.__init__(self, f"the file holds more than the limit of {limit:,} samples")


class MissingExtraError(RecordingError):
    """The format needs a library that is not installed."""

    def __init__(self, what: str, extra: str) -> None:
        super().__init__(
            f"{what} needs the {extra} extra: run pip install '.[{extra}]' in livesampen's folder"
        )


class Choice(NamedTuple):
    """One way to settle a question: read again with `option=value`."""

    option: str
    value: str
    label: str


class ChoiceError(RecordingError):
    """The file can be read in several ways, or not in the way asked; `choices` lists them."""

    def __init__(self, problem: str, option: str, choices: Iterable[Choice]) -> None:
        self.problem = problem
        self.option = option
        self.choices = list(choices)
        super().__init__(self.explain(lambda choice: f"{choice.option}={choice.value!r}"))

    def explain(self, spell: Callable[[Choice], str]) -> str:
        """The problem and its choices, each spelled as its reader would type it."""
        lines = [
            f"  {spell(choice)}  {choice.label}".rstrip()
            for choice in self.choices[:_CHOICES_SHOWN]
        ]
        if len(self.choices) > _CHOICES_SHOWN:
            lines.append(f"  and {len(self.choices) - _CHOICES_SHOWN} more")
        return "\n".join([f"{self.problem}; choose one of:", *lines])


@contextmanager
def naming_damage(what: str) -> Iterator[None]:
    """Libraries raise anything from IndexError to a bare Exception when a file is damaged."""
    try:
        yield
    except (RecordingError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        cause = "".join(filter(str.isprintable, cause))
        raise RecordingError(f"this {what} is damaged or cut short: {cause}") from error


def quoted(cell: object) -> str:
    """A file's text, made short and safe to print."""
    text = str(cell).strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")

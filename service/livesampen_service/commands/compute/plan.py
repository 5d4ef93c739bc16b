"""What `compute` is asked to do with each file, checked before any is read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from livesampen_service.analysis import registry
from livesampen_service.analysis.options import checked, from_text
from livesampen_service.analysis.preparation import Preparation
from livesampen_service.recordings import Recording
from livesampen_service.recordings.model import Options

_OPTION = re.compile(r"`(\w+)(?:=([^`]+))?`")


@dataclass(frozen=True)
class Plan:
    requests: Sequence[registry.Request]
    preparation: Preparation
    reading: Options
    columns: Sequence[str]
    every_column: bool
    partner_file: str | None
    partner_column: str | None
    doubts: Sequence[str]

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """From the command's options by name. Raises ValueError."""
        requests = _requests(options)
        names = [request.name for request in requests]
        preparation = checked(options, Preparation)
        preparation.check(for_cosen="cosen" in names)
        if options["every_column"] and options["column"]:
            raise ValueError("give --all or --column, not both")
        partner = options["with_file"], options["with_column"]
        if "cross" in names and not any(partner):
            raise ValueError("cross needs a second series: give --with COLUMN or --with-file FILE")
        if "cross" not in names and any(partner):
            raise ValueError("--with and --with-file go with --measure cross")
        reading: Any = {name: options[name] for name in Options.__annotations__ if name in options}
        columns = list(dict.fromkeys(options["column"] or ()))
        doubts = [note for request in requests for note in request.notes()]
        if "profile" in names and re.search(r"(^|,)0,\d+($|,)", options["r"] or ""):
            doubts.append(
                f"-r {options['r']} is a list that has 0; "
                "if the comma is a decimal comma, write a point, as in 0.2"
            )
        return cls(
            requests,
            preparation,
            reading,
            columns,
            options["every_column"],
            *partner,
            list(dict.fromkeys(doubts)),
        )

    def suggestions(self, recording: Recording) -> Iterator[str]:
        if self.preparation.signal is None and recording.signal == "rr":
            yield "these are beat intervals: `signal=rr` rejects ectopic, missed and false beats"
        if self.preparation.signal is None and recording.signal == "ecg":
            yield "this is an ECG: `signal=ecg` measures its beat intervals in place of its samples"


def respell(message: str) -> str:
    """With the options that it names as they are typed."""
    return _OPTION.sub(_flag, message.replace("`clean=false`", "--no-clean"))


def _flag(found: re.Match[str]) -> str:
    name, value = found.groups()
    flag = "-" * min(len(name), 2) + name.replace("_", "-")
    return f"{flag} {value}" if value else flag


def _requests(options: Mapping[str, Any]) -> list[registry.Request]:
    """Each parameter goes to the measures that have it, and all share their windows."""
    listed = (name.strip() for each in options["measure"] or ["sampen"] for name in each.split(","))
    names = list(dict.fromkeys(map(registry.canonical, listed)))
    known = {name for measure in registry.MEASURES for name in registry.defaults(measure)}
    given = {name: value for name, value in options.items() if name in known and value is not None}
    given |= {"r": from_text(given["r"])} if "r" in given else {}
    if len(names) == 1:
        return [registry.request(names[0], given)]
    own = {name: registry.defaults(name) for name in names}
    if "rolling" in own:
        given.setdefault("window", own["rolling"]["window"])
    for parameter in given:
        lacking = [name for name in names if parameter not in own[name]]
        if lacking == names:
            raise ValueError(f"`{parameter}` is a parameter of none of {', '.join(names)}")
        if lacking and parameter == "window":
            raise ValueError(f"{lacking[0]} cannot be taken in windows")
    if "ci" in names and (given.get("sd") == "first" or given.get("metric") == "euclidean"):
        raise ValueError("ci is not the interval of sampen with `sd=first` or `metric=euclidean`")
    return [
        registry.request(name, {key: value for key, value in given.items() if key in own[name]})
        for name in names
    ]

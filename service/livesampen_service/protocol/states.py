"""The words for how a sensor is doing. Its state is the first of them that applies."""

from typing import Literal, get_args

State = Literal["silent", "flat", "poor", "warming", "undefined", "low", "high", "ok"]
STATES: tuple[State, ...] = get_args(State)
Alert = Literal["low", "high"]

from livesampen._checks import Samples
from livesampen._engine.outcome import Reading
from livesampen._engine.window import Window

def push_together(windows: list[Window], packets: list[Samples]) -> list[Reading]: ...

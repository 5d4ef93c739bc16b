"""The compiled engine. docs/engine.md explains how its parts fit together."""

import sys

from livesampen._engine.base import reading

# Readings pickled by version 0.1 name `new_reading` in this module.
sys.modules[f"{__name__}.outcome"] = reading

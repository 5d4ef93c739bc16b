"""The innermost loops, compiled once for each instruction set."""

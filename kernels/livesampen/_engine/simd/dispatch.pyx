"""Chooses the instruction set of the innermost loops."""

import os


cdef extern from "loops.h":
    const Loops* avx512_loops()
    const Loops* avx2_loops()
    const Loops* portable_loops()


cdef const Loops* fastest_first[3]
fastest_first[:] = [avx512_loops(), avx2_loops(), portable_loops()]


def available():
    """The instruction sets that this processor can run, fastest first."""
    names = []
    for loop_set in fastest_first:
        if loop_set != NULL:
            names.append(loop_set.name.decode())
    return names


def instruction_set():
    """The vector instructions in use: "avx512", "avx2" or "portable".

    The fastest is chosen on import, unless the variable LIVESAMPEN_SIMD names another.
    """
    return loops.name.decode()


def use(name):
    global loops
    cdef int i
    for i in range(3):
        if fastest_first[i] != NULL and fastest_first[i].name.decode() == name:
            loops = fastest_first[i]
            return
    raise ValueError(
        f"LIVESAMPEN_SIMD is {name!r}, but this processor runs only {', '.join(available())}"
    )


use(os.environ.get("LIVESAMPEN_SIMD") or available()[0])

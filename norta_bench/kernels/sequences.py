"""Scrambled Sobol and Halton points from any index on, one variable to a row."""

import numpy as np

from ..hints import Floats, Ints, Word, Words
from .jit import inlined, kernel

SOBOL_BITS = 52
# The middles of the outermost cells of doubles, which a coordinate of exactly 0 or 1 stands for.
LEAST_POINT = 2.0**-54
GREATEST_POINT = 1 - 2.0**-53


@inlined
def _inside(point: float) -> float:
    return min(max(point, LEAST_POINT), GREATEST_POINT)


@inlined
def _gray_sum(directions: Words, index: int) -> Word:
    total = np.uint64(0)
    gray = index ^ (index >> 1)
    for bit in range(SOBOL_BITS):
        total ^= directions[bit] * np.uint64((gray >> bit) & 1)
    return total


@kernel
def sobol_offsets(directions: Words, out: Words) -> None:
    """The first points before their shift. Any aligned block of as many is these, shifted by its own first."""
    for variable in range(out.shape[0]):
        for k in range(out.shape[1]):
            out[variable, k] = _gray_sum(directions[variable], k)


@kernel
def sobol_block(directions: Words, shift: Words, offsets: Words, start: int, out: Floats) -> None:
    for variable in range(out.shape[0]):
        for at in range(0, out.shape[1], offsets.shape[1]):
            first = shift[variable] ^ _gray_sum(directions[variable], start + at)
            own = offsets[variable]
            row = out[variable][at : at + offsets.shape[1]]
            for k in range(row.size):
                row[k] = _inside(np.int64(first ^ own[k]) * 2.0**-SOBOL_BITS)


@kernel
def halton_offsets(terms: Floats, base: int, places: int, out: Floats) -> None:
    """What the lowest places add, for every value that they can have. A digit adds `terms[place * base + digit]`."""
    for index in range(out.size):
        out[index] = 0.0
        rest = index
        for place in range(places):
            out[index] += terms[place * base + rest % base]
            rest //= base


@kernel
def halton_block(terms: Floats, offsets: Floats, layout: Ints, start: int, out: Floats) -> None:
    """A row of `layout` has a variable's base, its low and all its places, and where its terms and offsets start."""
    for variable in range(out.shape[0]):
        base, low_places, places, first_term, first_offset = layout[variable]
        period = base**low_places
        row = out[variable]
        done = 0
        while done < row.size:  # the high places change once in a period
            high, low = divmod(start + done, period)
            own = offsets[first_offset + low :]
            part = row[done : done + period - low]
            for k in range(part.size):
                part[k] = own[k]
            for place in range(low_places, places):  # one by one, to round as SciPy does
                term = terms[first_term + place * base + high % base]
                high = high // base
                for k in range(part.size):
                    part[k] += term
            for k in range(part.size):
                part[k] = _inside(part[k])
            done += part.size

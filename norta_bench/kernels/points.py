"""Low-discrepancy points: Halton's sequence and Owen's scrambling."""

import math

import numpy as np

from ..hints import Floats, Ints, Words
from .jit import kernel
from .stream import mix_bits


def first_primes(count: int) -> Ints:
    limit = int(count * (math.log(count + 2) + math.log(math.log(count + 2)))) + 13  # Rosser's bound
    is_prime = np.ones(limit, dtype=bool)
    is_prime[:2] = False
    for factor in range(2, math.isqrt(limit) + 1):
        is_prime[factor * factor :: factor] = False
    return np.flatnonzero(is_prime)[:count]


@kernel
def _radical_inverses(bases: Ints, start: int, out: Floats) -> None:
    for row in range(out.shape[0]):
        for column in range(bases.size):
            base = bases[column]
            rest = start + row
            value = 0.0
            place = 1.0 / base
            while rest > 0:
                value += (rest % base) * place
                place /= base
                rest //= base
            out[row, column] = value


def halton(count: int, dimension: int, start: int = 0) -> Floats:
    """Points `start` to `start + count - 1` of the unscrambled sequence; point 0 is the origin."""
    out = np.empty((count, dimension))
    _radical_inverses(first_primes(dimension), start, out)
    return out


@kernel
def owen_scramble(points: Floats, keys: Words, out: Floats) -> None:
    """Nested uniform scrambling in base 2: each digit flips by a hash of the digits before it."""
    one = np.uint64(1)
    for row in range(points.shape[0]):
        for column in range(points.shape[1]):
            digits = np.uint64(points[row, column] * 2.0**32)
            flips = np.uint64(0)
            for depth in range(32):
                node = (digits >> np.uint64(32 - depth)) | (one << np.uint64(depth))
                flips = (flips << one) | (mix_bits(keys[column] ^ mix_bits(node)) & one)
            rest = mix_bits(keys[column] ^ mix_bits(digits | (one << np.uint64(32)))) >> np.uint64(44)
            out[row, column] = (float(digits ^ flips) + (float(rest) + 0.5) * 2.0**-20) * 2.0**-32

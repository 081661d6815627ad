"""Random numbers inside kernels: NumPy's SFC64 generator, with a ziggurat for normals.

NumPy's own generators reach a kernel through a function pointer, and cannot be seeded there. This
one stays in registers, and any block of a sample can start its own stream from a key and an index.
"""

import math

import numpy as np

from ..hints import Floats, Word, Words
from .jit import inlined, kernel

LAYERS = 1024
TAIL_START = 4.038849846109505  # the one value at which layers of equal area close at the top


def _layer_widths() -> Floats:
    height = math.exp(-0.5 * TAIL_START**2)
    area = TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(TAIL_START / math.sqrt(2))
    widths = [area / height, TAIL_START]
    for _ in range(LAYERS - 2):
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-0.5 * WIDTHS**2)
_UNITS = WIDTHS * 2.0**-52
_MOST_TRIES = 1000  # each try succeeds more than half of the time


def new_key(rng: np.random.Generator) -> Words:
    return rng.integers(2**64, size=3, dtype=np.uint64)


@inlined
def mix_bits(word: Word) -> Word:
    """The output function of SplitMix64, a bijection."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def _advance(a: Word, b: Word, c: Word, counter: Word) -> tuple[Word, Word, Word, Word, Word]:
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + word, counter + np.uint64(1)


@kernel
def next_word(state: Words) -> Word:
    word, state[0], state[1], state[2], state[3] = _advance(state[0], state[1], state[2], state[3])
    return word


@kernel
def start_stream(key: Words, index: int, state: Words) -> None:
    """Set the four words of `state` to the start of stream `index` of `key`."""
    for k in range(3):
        state[k] = mix_bits(key[k] + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15))
    state[3] = 1
    for _ in range(12):
        next_word(state)


@kernel
def uniform(state: Words) -> float:
    """Return a number strictly between 0 and 1."""
    return (float(next_word(state) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def _candidate(word: Word) -> tuple[Word, float]:
    layer = word & np.uint64(LAYERS - 1)
    return layer, float(np.int64(word) >> 11) * _UNITS[layer]


@kernel
def _settle(state: Words, word: Word) -> float:
    """The normal that starts from `word`, with the ziggurat's wedge and tail tests."""
    for _ in range(_MOST_TRIES):
        layer, x = _candidate(word)
        if abs(x) < WIDTHS[layer + np.uint64(1)]:
            return x
        if layer == 0:
            for _ in range(_MOST_TRIES):
                excess = -math.log(uniform(state)) / TAIL_START
                if -2 * math.log(uniform(state)) > excess * excess:
                    return math.copysign(TAIL_START + excess, x)
        low = _HEIGHTS[layer]
        high = _HEIGHTS[layer + np.uint64(1)]
        if low + uniform(state) * (high - low) < math.exp(-0.5 * x * x):
            return x
        word = next_word(state)
    return math.nan


@kernel
def normal(state: Words) -> float:
    return _settle(state, next_word(state))


@kernel
def fill_normals(state: Words, out: Floats) -> None:
    """Fill `out` with the numbers that repeated calls of `normal` give. The state stays in registers."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for k in range(out.size):
        word, a, b, c, counter = _advance(a, b, c, counter)
        layer, x = _candidate(word)
        if abs(x) >= WIDTHS[layer + np.uint64(1)]:
            state[0], state[1], state[2], state[3] = a, b, c, counter
            x = _settle(state, word)
            a, b, c, counter = state[0], state[1], state[2], state[3]
        out[k] = x
    state[0], state[1], state[2], state[3] = a, b, c, counter


@kernel
def fill_uniforms(state: Words, out: Floats) -> None:
    """Fill `out` with the numbers that repeated calls of `uniform` give."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for k in range(out.size):
        word, a, b, c, counter = _advance(a, b, c, counter)
        out[k] = (float(np.int64(word >> np.uint64(12))) + 0.5) * 2.0**-52
    state[0], state[1], state[2], state[3] = a, b, c, counter

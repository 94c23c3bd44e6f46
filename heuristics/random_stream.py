"""Random numbers for kernels: Marsaglia's xorshift, with its state passed in."""

import numpy as np
from numpy.typing import NDArray

from qcars.system.kernels import kernel

Stream = NDArray[np.uint64]


def new_stream(seed: int) -> Stream:
    # The state must not be 0.
    return np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)


@kernel
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    state = stream[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    stream[0] = state
    # Vigna's multiplier hides the linear ties between one state and the next.
    return np.int64((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@kernel
def below(stream: Stream, count: int) -> int:
    """An integer from 0 to `count` − 1."""
    return int(uniform(stream) * count)

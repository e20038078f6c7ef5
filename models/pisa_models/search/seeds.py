"""The seed of one evaluation."""

import hashlib

_MASK = 2**31 - 1


def evaluation_seed(run_seed: int, number: int, attempt: int) -> int:
    """From 1 to 2³¹ − 1, which any language's generator takes.

    Numbers are shuffled, not hashed, so two evaluations of a run do not get one seed by chance.
    """
    keys = hashlib.blake2b(f"{run_seed} {attempt}".encode(), digest_size=12).digest()
    value = number
    while True:
        for start in (0, 4, 8):
            value = (value + int.from_bytes(keys[start : start + 4])) * 0x2C1B3C6D & _MASK
            value ^= value >> 15
        if value:
            return value

"""Random streams that depend on the seed and on what they are for, and on nothing else."""

from __future__ import annotations

import hashlib
import json

import numpy as np

from jupyter_causal.basics.options import whole_number


def checked_seed(seed: object) -> int:
    return whole_number("seed", seed)


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """The generator for one purpose, such as ``stream(seed, "perturbation", block)``.

    Keying by names and block numbers, never by worker or column position, makes a result the
    same for any `n_jobs` and any order of columns.
    """
    key = [checked_seed(seed), *(part if isinstance(part, str) else int(part) for part in purpose)]
    digest = hashlib.blake2b(json.dumps(key).encode(), digest_size=16).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest, "little")))

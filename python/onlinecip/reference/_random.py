"""Counter-based randomness, from SplitMix64."""

_MASK = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15


def _mix(value: int) -> int:
    z = (value + _GOLDEN) & _MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & _MASK
    return z ^ (z >> 31)


def _uniform(key: int, counter: int) -> float:
    return ((_mix(key + counter * _GOLDEN) >> 12) + 0.5) / 2**52


def rho(seed: int, index: int) -> float:
    """The rounding threshold of a variable, strictly inside (0, 1)."""
    return _uniform(_mix(seed), index)


def noise(seed: int, counter: int) -> float:
    """A number for the heuristic, independent of every ρ."""
    return _uniform(_mix(_mix(seed)), counter)

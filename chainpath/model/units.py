"""The whole numbers in which capacity and delay are counted, so that sums are exact."""

import numpy as np

from chainpath.model.jit import kernel

MEGA = 1e6  # bit/s in a Mbit/s, and instructions/s in a MIPS
PS_PER_MS = 1e9

# Above any node's capacity, yet a whole chain of such demands fits 64 bits.
_MOST_INSTRUCTIONS = 2e16


def picoseconds(delay_ms: float) -> float:
    """A whole number, kept in a float so that no sum can overflow."""
    return float(round(delay_ms * PS_PER_MS))


def bits_per_second(bandwidth_mbps: float) -> int:
    return round(bandwidth_mbps * MEGA)


def in_millions(amount: int) -> str:
    """Bit/s as Mbit/s, or instructions/s as MIPS, with every digit that counts."""
    return f"{amount // 10**6}.{amount % 10**6:06}".rstrip("0").rstrip(".")


@kernel
def instructions_per_second(bps: int, instructions_per_byte: float) -> int:
    """What a service takes from its node. Any work at all counts, so that it never fits a node without capacity."""
    demand = bps / 8 * instructions_per_byte
    return int(np.rint(min(max(demand, 1.0), _MOST_INSTRUCTIONS))) if demand > 0 else 0

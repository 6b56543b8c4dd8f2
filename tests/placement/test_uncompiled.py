"""As plain Python the kernels check every index, and a debugger can step through them."""

import os
import subprocess
import sys

from tests.support import ROOT

SCRIPT = """
from dataclasses import replace
from chainpath import ALGORITHMS, simulate, upper_bound
from tests.placement.instances import tight

for seed in range(25):
    network, request = tight(seed, 9, 9, 6, bounded=seed % 4 == 0)
    requests = [replace(request, bandwidth_mbps=mbps) for mbps in (10, 4, 5)]
    for algorithm in ALGORITHMS:
        simulate(network, requests, algorithm, on_answer=lambda answer: print(answer.record()))
    print(upper_bound(network, requests, rounds=3).accepted)
"""


def answers(disabled):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": disabled}, text=True)


def test_the_kernels_answer_alike_without_the_compiler():
    plain = answers("1")
    assert plain == answers("0") and "'accepted': True" in plain

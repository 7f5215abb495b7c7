"""Time and memory of the numerical series against the order, and what resummation gains."""

import json
import math
import subprocess
import sys

from harness import Row

import perturb

ORDERS = (25, 50, 100)
CALLS = {
    "rate series, gamma 4, j 1": "perturb.Disk(4).eigenvalue_series(j=1, mode=(1, 0), order=order)",
    "mean exit time series, gamma 0.8, r 0.4": (
        "perturb.Disk(0.8).moment_series(order=order, start=perturb.Start(0.4, theta=1))"
    ),
}

# flint's memory is invisible to tracemalloc, so each order gets a process, warmed up by order 2.
# Linux hands a child its parent's ru_maxrss, so the peak is read from /proc.
PROBE = """
import json, re, time, perturb
def peak():
    with open("/proc/self/status") as status:
        return int(re.search(r"VmHWM:\\s*(\\d+)", status.read())[1]) / 1024
def work(order):
    return {call}
work(2)
before, began = peak(), time.process_time()
work({order})
print(json.dumps([time.process_time() - began, peak() - before]))
"""


def measure(call: str, order: int) -> list[float]:
    """CPU seconds, and megabytes beyond those of the imports."""
    probe = PROBE.format(call=call, order=order)
    return json.loads(subprocess.run([sys.executable, "-c", probe], capture_output=True, check=True).stdout)


def run() -> list[Row]:
    rows = []
    for name, call in CALLS.items():
        times, memory = zip(*(measure(call, order) for order in ORDERS), strict=True)
        for what, unit, values in (("time", "s", times), ("memory", "MB", memory)):
            power = math.log(values[-1] / max(values[-2], 0.01)) / math.log(ORDERS[-1] / ORDERS[-2])
            figures = ", ".join(f"{value:.2g}" for value in values)
            task = f"{name}: {what} at orders {', '.join(map(str, ORDERS))}"
            rows.append(Row(task, f"{figures} {unit} (order^{power:.1f})", "below order^5", power < 5))

    disk = perturb.Disk(0.8)
    resummed = disk.moment_series(order=40).pade(12)
    missed = abs(float(resummed.value) - float(disk.moments(pe=12, count=1, tol=1e-13).moments[0]))
    result = f"off by {missed:.0e} from the direct solve; estimated {float(resummed.error):.0e}"
    rows.append(Row("Padé of 40 orders of the mean at Pe 12 (radius 5.009)", result, "1e-12", missed < 1e-12))
    return rows

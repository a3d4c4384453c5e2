"""What epibnp costs a host: import time, memory, each call of a Gibbs step, threads and files.

python benchmarks/embedding.py
"""

import gc
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

import epibnp

CASES = epibnp.datasets.load("flu_school_2009")
MODEL = epibnp.Outbreak(period=epibnp.Exponential(mean=2))


def row(label, value, unit):
    print(f"{label:52}{value:10.2f} {unit}")


def import_seconds(statement, after):
    script = f"import time; {after}; t = time.perf_counter(); {statement}"
    command = [sys.executable, "-c", f"{script}; print(time.perf_counter() - t)"]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(5))


def seconds(action, repeats=1):
    started = time.perf_counter()
    for _ in range(repeats):
        action()
    return (time.perf_counter() - started) / repeats


def growth(action, settle, repeats):
    """In MiB of the resident set, after `settle` calls."""
    sizes = []
    for count in (settle, repeats):
        seconds(action, count)
        gc.collect()
        sizes.append(psutil.Process().memory_info().rss)
    return (sizes[1] - sizes[0]) / 2**20


def new_sampler():
    return epibnp.Sampler(CASES, MODEL, rng=1)


def main():
    warnings.simplefilter("ignore")
    row("import numpy (the baseline)", 1e3 * import_seconds("import numpy", "pass"), "ms")
    for statement in ("import epibnp", "from epibnp import Sampler", "from epibnp import *"):
        row(f"{statement}, after numpy", 1e3 * import_seconds(statement, "import numpy"), "ms")

    print(f"\nOn {CASES.total} cases:")
    sampler = new_sampler()
    sampler.warm_up()
    row("an iteration within step(2000)", seconds(lambda: sampler.step(2000)) / 2, "ms")
    row("step()", 1e3 * seconds(sampler.step, 2000), "ms")
    row("state", 1e3 * seconds(lambda: sampler.state, 2000), "ms")
    row("set_period", 1e3 * seconds(lambda: sampler.set_period(MODEL.period), 500), "ms")
    for threads in (1, 2):
        with ThreadPoolExecutor(threads) as pool:
            taken = seconds(lambda: list(pool.map(lambda _: new_sampler().step(5000), range(2))))
        row(f"two samplers of 5,000 steps on {threads} thread(s)", taken, "s")
    row("growth over 100,000 calls of step()", growth(sampler.step, 20_000, 100_000), "MiB")
    row("growth over 1,000 samplers", growth(lambda: new_sampler().step(), 100, 1000), "MiB")

    posterior = epibnp.fit(CASES, MODEL, rng=1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fit.epibnp")
        row("save", 1e3 * seconds(lambda: posterior.save(path), 3), "ms")
        row("load", 1e3 * seconds(lambda: epibnp.load(path), 3), "ms")
        row("the file", path.stat().st_size / 2**20, "MiB")
    row("a pickle of the same", len(pickle.dumps(posterior)) / 2**20, "MiB")


if __name__ == "__main__":
    main()

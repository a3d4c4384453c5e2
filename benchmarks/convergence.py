"""The time that a default `fit` takes to converge, beside an earlier release.

The gain is the ratio of effective draws per CPU second, for the slowest quantity, with set-up and
warm-up counted. Each fit has a process of its own, and is stopped at a cap on its CPU time.
"""

import argparse
import fnmatch
import json
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from convergence_works import TENTHS, all_works

import epibnp

RELEASE = "1733ec3"
CHECKOUT = Path(__file__).resolve().parents[1]
# Past this R-hat, a run is too short for its ESS to be anything but an upper bound.
UNMIXED_R_HAT = 1.1


class Timing(NamedTuple):
    cpu_seconds: float
    seconds: float
    converged: bool
    ess: float
    r_hat: float
    megabytes: float

    @property
    def speed(self) -> float:
        return self.ess / self.cpu_seconds

    @property
    def mixed(self) -> bool:
        return self.r_hat < UNMIXED_R_HAT

    def cpu_cell(self) -> str:
        if self.converged:
            return f"{self.cpu_seconds:.1f}"
        return f">{self.cpu_seconds:.0f} ({self.r_hat:.2f})"


def installed_release() -> Path:
    """Built from git once, and kept under build/."""
    target = CHECKOUT / "build" / f"release-{RELEASE}"
    if not target.exists():
        with tempfile.TemporaryDirectory() as folder:
            archive, source, built = (Path(folder, name) for name in ("tar", "source", "built"))
            subprocess.run(["git", "-C", CHECKOUT, "archive", "-o", archive, RELEASE], check=True)
            with tarfile.open(archive) as files:
                files.extractall(source, filter="data")
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", built, source], check=True)
            target.parent.mkdir(exist_ok=True)
            shutil.move(built, target)
    return target


def fit_here(library: str, name: str, file: str, seed: int, threads: int, cap: float) -> Timing:
    if not Path(epibnp.__file__).is_relative_to(library):
        raise SystemExit(f"epibnp came from {epibnp.__file__}, and not from {library}.")
    warnings.simplefilter("ignore")
    data = all_works()[name].build(dict(np.load(file)))
    started, cpu = time.perf_counter(), time.process_time()
    posterior = epibnp.fit(
        *data,
        rng=seed,
        threads=threads,
        progress=False,
        callback=lambda status: time.process_time() - cpu > cap,
    )
    return Timing(
        time.process_time() - cpu,
        time.perf_counter() - started,
        bool(posterior.converged),
        min(each.ess for each in posterior.diagnostics.values()),
        max(each.r_hat for each in posterior.diagnostics.values()),
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


def fit_with(library: Path, *task: object) -> Timing:
    """In a new process that imports epibnp from this folder."""
    command = [sys.executable, __file__, "--task", json.dumps([str(library), *task])]
    environment = os.environ | {"PYTHONPATH": str(library), "OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE)
    return Timing(*json.loads(done.stdout))


def gain_cell(new: Timing, old: Timing) -> str:
    if not (new.mixed and old.ess):
        return "?"
    return f"{'' if old.mixed else '>'}{new.speed / old.speed:.1f}"


def measure(
    name: str, file: Path | None, seed: int, given: argparse.Namespace
) -> tuple[Timing, Timing | None]:
    with tempfile.TemporaryDirectory() as folder:
        data = str(Path(folder, "data.npz"))
        np.savez(data, **all_works()[name].gather(seed, file))
        task = (name, data, seed, given.threads)
        new = fit_with(CHECKOUT, *task, given.cap)
        is_compared = given.release_cap and all_works()[name].is_compared
        return new, fit_with(given.release, *task, given.release_cap) if is_compared else None


def cells(new: Timing, old: Timing | None) -> list[str]:
    return [
        old.cpu_cell() if old else "",
        new.cpu_cell(),
        f"{'' if new.mixed else '<'}{new.speed:.1f}",
        gain_cell(new, old) if old else "",
        f"{new.seconds:.1f}",
        f"{new.megabytes:.0f}",
    ]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Works: {', '.join(all_works())}")
    add = parser.add_argument
    add("--only", nargs="+", default=["*"], metavar="WORK", help="names, or patterns like 'sars*'")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3], help="one for each run")
    add("--data", type=Path, metavar="DIR", help="holds the real series, at any depth")
    add("--release", type=Path, metavar="DIR", help=f"holds a build of {RELEASE} to reuse")
    add("--cap", type=float, default=600, help="CPU seconds for each fit of the checkout")
    add("--release-cap", type=float, default=120, help="and of the release; 0 leaves it out")
    add("--threads", type=int, default=2)
    add("--task", help=argparse.SUPPRESS)
    given = parser.parse_args()
    for pattern in given.only:
        if not fnmatch.filter(all_works(), pattern):
            parser.error(f"no work is called {pattern}")
    return given


def main() -> None:
    given = arguments()
    if given.task:
        print(json.dumps(fit_here(*json.loads(given.task))))
        return
    from scores import print_header, print_row

    if given.release_cap:
        given.release = (given.release or installed_release()).resolve()
    print_header("Work", "Release, CPU s", "Now, CPU s", "ESS/s", "Gain", "Seconds", "MB")
    costs = {}
    for name, work in all_works().items():
        if not any(fnmatch.fnmatch(name, pattern) for pattern in given.only):
            continue
        file = next(given.data.rglob(work.file), None) if given.data and work.file else None
        if work.file and file is None:
            print(f"Left out {name}: give --data a folder with {work.file}.", file=sys.stderr)
            continue
        timings = [measure(name, file, seed, given) for seed in given.seeds]
        costs[name] = np.mean([new.cpu_seconds for new, _ in timings])
        columns = zip(*(cells(*pair) for pair in timings), strict=True)
        print_row(work.label, *(", ".join(filter(None, column)) for column in columns))
    print_header("Work", "CPU time over that of a tenth of it")
    for name, tenth in TENTHS.items():
        if {name, tenth} <= costs.keys():
            print_row(all_works()[name].label, f"{costs[name] / costs[tenth]:.1f}")


if __name__ == "__main__":
    main()

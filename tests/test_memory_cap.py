"""Input past a stated limit is refused by a process that has too little memory to hold it."""

import json
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory limit")

# The cap is set once the libraries are loaded, since their address space varies by machine.
CAPPED = """
import json, os, resource, sys
from epibnp._cli.main import main
import scipy.special
used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + 200_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for command in json.load(sys.stdin):
    print(main(command), flush=True)
"""
SMALL = "date,cases\n2021-03-01,5\n2021-03-02,9\n2021-03-03,2\n"
REFUSED = [
    (None, "", "limit is 1,000,000,000 bytes"),
    (SMALL.replace(",9", ",900000000"), "--model outbreak", "10,000,000"),
    (SMALL.replace(",9", ",9" + "0" * 15), "", "1,000,000,000,000"),
    (SMALL.replace("2021-03-03", "9999-03-03"), "", "limit is 100,000"),
    (SMALL, "--max-knots 1000000000", "1,000"),
    (SMALL, "--mean-knots 1e12 --model surveillance", "1,000"),
    (SMALL, "--chains 1000000000", "256"),
]


def test_limits_are_named_under_a_memory_cap(tmp_path):
    commands = []
    for number, (table, options, _) in enumerate(REFUSED):
        path = tmp_path / f"{number}.csv"
        with path.open("w", encoding="utf-8") as file:
            file.write(table or SMALL)
            if table is None:
                file.truncate(2_000_000_000)  # sparse, so it takes no room
        commands.append(["fit", str(path), "--period-mean", "2", *options.split()])
    finished = subprocess.run(
        [sys.executable, "-c", CAPPED],
        input=json.dumps(commands),
        capture_output=True,
        text=True,
        check=True,
    )
    assert finished.stdout.split() == ["2"] * len(REFUSED)
    errors = [line for line in finished.stderr.splitlines() if line.startswith("epibnp: ")]
    for error, (*_, limit) in zip(errors, REFUSED, strict=True):
        assert limit in error

"""The `epibnp` command."""

import os
import sys
from collections.abc import Sequence

from .._errors import InputError
from . import arguments, commands

_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    given = arguments.parser().parse_args(argv)
    run = {"demo": commands.run_demo, "fit": commands.run_fit, "inspect": commands.run_inspect}
    try:
        code = run[given.command](given)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        # Python flushes again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (InputError, ImportError, OSError) as error:
        print(f"epibnp: {arguments.in_flags(str(error))}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("epibnp: interrupted.", file=sys.stderr)
        return _INTERRUPTED

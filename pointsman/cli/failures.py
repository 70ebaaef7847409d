"""What the program says, and the status that it exits with, when something other than its input has failed."""

import json
import os
import sys
import traceback
from contextlib import suppress

from pointsman.installation import HiddenPackageError

SOFTWARE_FAILURE = 70  # EX_SOFTWARE in sysexits.h
_LONGEST = 300  # characters of a library's message


def report_failure(error: Exception, as_json: bool) -> int:
    """Print one line about the error, and return the exit status. It is never 1, which means "impossible"."""
    if isinstance(error, BrokenPipeError):
        drop_output()
        return 128 + 13  # as a shell reports SIGPIPE
    status, line = SOFTWARE_FAILURE, str(error)
    if isinstance(error, MemoryError):
        status, line = 3, "There is not enough memory for this job. Give it more, or a smaller input."
    elif isinstance(error, OSError) and error.errno:
        place = f"{error.filename}: " if error.filename else ""
        status, line = 2, f"{place}{error.strerror}. Check the disk, and where the output goes."
    elif not isinstance(error, HiddenPackageError):
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST].rstrip(".:")
        line = f"Pointsman or a library failed ({cause}). Run it again with POINTSMAN_DEBUG=1 for the detail."
    if os.environ.get("POINTSMAN_DEBUG"):
        traceback.print_exception(error)
    print(line, file=sys.stderr)
    if as_json:
        with suppress(OSError):  # the output may be what failed
            print(json.dumps({"error": line, "problems": []}, indent=2), flush=True)
    if isinstance(error, OSError):
        drop_output()
    return status


def drop_output() -> None:
    """Python would try again to write what is left, as it exits."""
    with suppress(OSError, AttributeError):  # there is no real file behind it
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

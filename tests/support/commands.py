"""Runs commands as a user would: one, or all that a page of the manual shows."""

import re
import shlex
from functools import cache
from pathlib import Path

from typer.testing import CliRunner

from pointsman.cli import program

_program = cache(program)  # as the real one does, it builds only the command that is asked for


def run(*arguments):
    """A failure of the program's own fails the test, with its traceback."""
    words = list(map(str, arguments))
    result = CliRunner().invoke(
        _program("".join(words[:1])), words, catch_exceptions=False, env={"POINTSMAN_DEBUG": "1"}
    )
    assert result.exit_code != 70, result.output
    return result


def follow(page):
    """Save each block that begins `# NAME`, and run each `$ pointsman` line of a console block.

    What is shown under a command must be in its output, in order, with `...` for whatever is left out.
    Returns how many commands ran.
    """
    count = 0
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", Path(page).read_text(), re.MULTILINE | re.DOTALL):
        if saved := re.match(r"# ([\w-]+\.\w+)\n", block):
            Path(saved[1]).write_text(block)
        for command, shown in (
            re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE) if language == "console" else ()
        ):
            name, *arguments = shlex.split(command)
            assert name == "pointsman", command
            output = run(*arguments).output
            pattern = ".*?".join(re.escape(part.strip()) for part in shown.split("..."))
            assert re.search(pattern, output, re.DOTALL), f"{command} printed:\n{output}"
            count += 1
    return count

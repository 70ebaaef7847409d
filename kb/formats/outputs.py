"""Refuses an output that could not be written, or that would destroy an input, before the work is done."""

import os
from collections.abc import Iterable
from pathlib import Path

from kb.errors import refuse
from kb.formats.files import PathLike, same_file


def check_output(output: PathLike, spared: Iterable[tuple[str, object]] = ()) -> None:
    """Refuse the output if it is one of the `spared` files, or if its folder cannot be written to.

    Each of `spared` is a description and a path. Anything that is not a path is ignored.
    """
    target = Path(os.path.realpath(output))
    if target.exists() and not (target.is_file() or target.is_dir()):
        return  # a pipe or a device
    for what, other in spared:
        if isinstance(other, str | os.PathLike) and (
            same_file(output, other) or str(target) == os.path.realpath(other)
        ):
            raise refuse(f"This would overwrite {what}", "Give the output another name.", output)
    if target.is_dir() or not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise refuse("It cannot be written", "Name a file in a folder that exists and can be written to.", output)

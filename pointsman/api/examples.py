"""The example files that come with Pointsman."""

from pathlib import Path

import kb
from kb.errors import refuse, suggest

FOLDER = Path(kb.__file__).with_name("examples")


def example(name: str) -> Path:
    """The path of an example file or folder that comes with Pointsman.

    Args:
        name: Its name, such as `model-station.yaml`.

    Raises:
        InputError: There is no such example. The message gives the nearest names.

    Example:
        >>> import pointsman
        >>> pointsman.example("model-station.yaml").is_file()
        True
    """
    if name not in (names := [path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("*")]):
        raise refuse(f"There is no example '{name}'", suggest(name, names))
    return FOLDER / name

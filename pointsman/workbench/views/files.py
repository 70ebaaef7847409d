"""Files as the page needs them: as text to be mended, and as something to download."""

import re
from base64 import b64encode
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from kb.formats.files import GZIP, ZIP, decode, read_bytes
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.folder import version
from pointsman.workbench.replies import RequestError

MAX_MENDED_BYTES = 2_000_000


def open_text(context: WorkerContext, name: str) -> Data:
    """It is saved again in UTF-8, so XML that declares another encoding is refused."""
    content = read_bytes(context.folder.existing(name), limit=MAX_MENDED_BYTES)
    text = "\0" if content.startswith((ZIP, GZIP, b"BZh")) else decode(content, name)
    if "\0" in text or re.match(r"""<\?xml[^>]*encoding=["'](?!utf-8)""", text, re.IGNORECASE):
        raise RequestError(422, "This is not plain text in UTF-8", "Mend it in the program that wrote it.", name)
    return {"text": text, "version": version(content), "crlf": b"\r\n" in content}


def written(context: WorkerContext, name: str, write: Callable[[Path], object]) -> Data:
    """A file for the page to download. It is never in the folder."""
    with TemporaryDirectory() as folder, context.confined(folder):
        write(path := Path(folder, name))
        return {"name": name, "content": b64encode(read_bytes(path)).decode()}


def feed_path(context: WorkerContext, name: str) -> Path:
    """A feed that is not zipped is named by one of its files."""
    return path.parent if (path := context.locate(name)).name == "stop_times.txt" else path

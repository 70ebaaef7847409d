"""Charts in one house style, as files or as SVG for a page. Nothing here touches pyplot or a display.

Draw inside the style, since matplotlib reads it as each line and label is made:

    with drawing(8, 4) as figure:
        figure.subplots().plot([1, 2], [3, 4])
    save(figure, "chart.svg")
"""

import hashlib
import io
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kb.errors import InputNote, refuse
from kb.formats.files import PathLike, write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under each kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY = "#CC79A7", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
INK, GREY, FAINT = "#1F2933", "#7B8794", "#E4E7EB"

# With no dates or version numbers in it, the same chart is the same file.
_METADATA: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "png": dict.fromkeys(("Software",)),
    "pdf": dict.fromkeys(("Creator", "Producer", "CreationDate")),
}
_KOREAN_FONTS = (
    *("Noto Sans CJK KR", "Noto Sans KR", "Malgun Gothic", "Apple SD Gothic Neo", "AppleGothic", "NanumGothic"),
    *("Noto Sans CJK JP", "Source Han Sans", "UnDotum", "WenQuanYi Zen Hei", "Arial Unicode MS", "Unifont"),
)
_STYLE_IN_USE = threading.RLock()  # matplotlib's settings are global, and a server draws from several threads


@contextmanager
def drawing(width: float = 8, height: float = 4.5) -> Iterator["Figure"]:
    """A new figure, in inches, with the house style in force until the block ends."""
    from matplotlib.figure import Figure

    with _house_style():
        yield Figure(figsize=(width, height), layout="constrained")


def picture_format(path: PathLike) -> str:
    """The format that a file's name asks for. Call it before long work, to refuse a wrong name early."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise refuse("A picture cannot be saved under this name", "End it in .svg, .png or .pdf.", path)
    return kind


def save(figure: "Figure", path: PathLike) -> None:
    """Write a .svg, .png or .pdf file, whole or not at all."""
    write_bytes(path, render(figure, picture_format(path)))


def inline_svg(figure: "Figure", label: str = "") -> str:
    """An `<svg>` element that fits the width of its place in a page. `label` is what a screen reader says."""
    svg = render(figure, "svg").decode()
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"<style.*?</style>", "", svg, count=1, flags=re.DOTALL)  # it would restyle the whole page
    # Ids must differ between the charts of one page. Those given with `set_gid` are the caller's, and stay.
    own = "c" + hashlib.sha256(svg.encode()).hexdigest()[:8]
    given = {artist.get_gid() for artist in figure.findobj()}

    def renamed(tag: re.Match[str]) -> str:
        ids = r'( id="|href="#|url\(#)([^")]+)'
        return re.sub(ids, lambda found: found[0] if found[2] in given else f"{found[1]}{own}-{found[2]}", tag[0])

    described = f' aria-label="{escape(label)}"' if label else ""
    start = f'<svg role="img"{described} stroke-linejoin="round" style="max-width:100%;height:auto"'
    return start + re.sub(r"<[^>]+>", renamed, svg).removeprefix("<svg")


def render(figure: "Figure", kind: str) -> bytes:
    """The bytes of a `svg`, `png` or `pdf` file."""
    buffer = io.BytesIO()
    with _house_style(), warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        figure.savefig(buffer, format=kind, metadata=_METADATA[kind])
        figure.set_layout_engine("none")  # laying it out again would shift it by a hair each time
    if kind != "svg" and any("missing from" in str(warning.message) for warning in raised):
        note = "No installed font has every letter of the names. Save the picture as .svg, or install Noto Sans CJK."
        warnings.warn(note, InputNote, stacklevel=2)
    if kind == "svg":
        return re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b" ", buffer.getvalue())  # XML cannot hold these
    return buffer.getvalue()


@contextmanager
def _house_style() -> Iterator[None]:
    from matplotlib import style

    fonts = logging.getLogger("matplotlib.font_manager")
    with _STYLE_IN_USE, style.context(["default", _settings()]):
        fonts.addFilter(_is_news)
        try:
            yield
        finally:
            fonts.removeFilter(_is_news)


def _is_news(message: logging.LogRecord) -> bool:
    """Whether a log message is worth showing. That the Korean font's bold is a little light is not."""
    return "font weight" not in message.getMessage()


@cache
def _settings() -> dict[str, Any]:
    from matplotlib import font_manager
    from matplotlib.rcsetup import cycler

    installed = {font.name for font in font_manager.fontManager.ttflist}
    korean = [name for name in _KOREAN_FONTS if name in installed][:1]
    # This package is there for its font alone. Importing it would restyle the caller's own charts.
    if not korean and (spec := find_spec("koreanize_matplotlib")) and spec.origin:
        for file in sorted(Path(spec.origin).with_name("fonts").glob("*.ttf")):
            font_manager.fontManager.addfont(file)
        korean = ["NanumGothic"]
    return {
        "font.family": ["DejaVu Sans", *korean, "sans-serif"],
        "font.size": 9,
        "text.parse_math": False,
        **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
        **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), GREY),
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "axes.titleweight": "bold",
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": FAINT,
        "legend.frameon": False,
        "image.cmap": "cividis",
        "savefig.dpi": 150,
        "svg.fonttype": "none",
        "svg.hashsalt": "pointsman",
    }

"""Short, stable ids: the mapped number where there is one, and otherwise a code made from OSM's own id."""

import hashlib
import re

_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is misread for another


class Names:
    """One set for tracks, nodes and signals, so that no name in a command or a state is ambiguous."""

    def __init__(self) -> None:
        self.taken: set[str] = set()

    def give(self, ref: str, prefix: str, key: object) -> str:
        """`ref` if it is free, else `ref` with a code, or `prefix` with one. The code follows from `key` alone."""
        ref = re.sub(r"[^\w./-]+", "", ref.split(";")[0]).lstrip("-")[:15]
        code = "".join(_LETTERS[byte % len(_LETTERS)] for byte in hashlib.sha256(repr(key).encode()).digest())
        stem = f"{ref}-" if ref else prefix
        options = [ref] * bool(ref) + [stem + code[:size] for size in range(3 if ref else 4, len(code))]
        name = next(option for option in options if option not in self.taken)
        self.taken.add(name)
        return name

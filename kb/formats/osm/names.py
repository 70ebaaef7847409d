"""Short, stable ids: the mapped number where there is one, and otherwise a code made from OSM's own id."""

import hashlib
import re

from kb.model.ground_names import CODE_LETTERS


class OsmNames:
    """Gives out ids. Tracks, nodes and signals share one set, so that no name in a command or a state is ambiguous."""

    def __init__(self) -> None:
        self.taken: set[str] = set()

    def give(self, ref: str, prefix: str, key: object) -> str:
        """`ref` if it is free.

        Otherwise `ref` with a code added, or `prefix` with one. The code depends only on `key`.
        """
        name = ref = ref and re.sub(r"[^\w./-]+", "", ref.split(";")[0]).lstrip("-")[:15]
        if not ref or ref in self.taken:
            digest, name = hashlib.sha256(repr(key).encode()).digest(), f"{ref}-" if ref else prefix
            for size, byte in enumerate(digest, 1):
                name += CODE_LETTERS[byte % len(CODE_LETTERS)]
                if size >= (3 if ref else 4) and name not in self.taken:
                    break
        self.taken.add(name)
        return name

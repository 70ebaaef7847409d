"""A file's own routes, overlaps and flank protection, in the names of the layout that was made of it."""

from collections.abc import Mapping, Sequence

from kb.formats.raw_layout import RawFlank, RawLayout, Settings
from kb.formats.raw_layout.pieces import PieceNode, Pieces, tracks_of
from kb.model.interlocking import ON, STOP
from kb.model.route_tables import Position, Published, PublishedFlank, PublishedOverlap, PublishedRoute


def published(
    raw: RawLayout, pieces: Pieces, junctions: Mapping[str, PieceNode], known_as: Mapping[str, Sequence[str]]
) -> Published:
    """`junctions` and `known_as` are by the ids in the file."""

    def named(ids: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for id in ids for name in known_as.get(id, [id]))

    def points(settings: Settings) -> dict[str, tuple[Position, ...]]:
        found: dict[str, tuple[Position, ...]] = {}
        for junction, paths in settings:
            node = junctions.get(junction)
            if node is None:
                found[junction] = ()
            elif 2 * len(node.paths) > len(node.ends):  # a joint or a diamond has no position
                allowed = [{pieces.end(port) for port in path} for path in paths]
                positions: list[Position] = ["normal", "reverse"] if node.is_switch else [*map(tracks_of, node.paths)]
                lies = [lie for lie, path in zip(positions, node.paths, strict=True) if set(path) in allowed]
                found[node.name] = tuple(lie for lie in lies if lie in found.get(node.name, lies))
        return found

    def flank(one: RawFlank) -> PublishedFlank:
        by: list[tuple[str, str, Position]] = [
            ("points", id, lies[0]) for id, lies in points(one.points).items() if lies
        ]
        by += [("signal", id, STOP) for id in named(one.signals)] + [
            ("derailer", id, ON) for id in named(one.derailers)
        ]
        junction, lies = next(iter(points(one.over).items()), ("", ()))
        return PublishedFlank(tuple(dict.fromkeys(by)), junction, next(iter(lies), ""), one.route)

    return Published(
        tuple(PublishedRoute(r.id, named(r.starts), named(r.ends), points(r.settings), r.kind) for r in raw.claims),
        tuple(PublishedOverlap(o.id, named([o.signal])[0], points(o.settings), *o[3:]) for o in raw.overlaps),
        tuple(map(flank, raw.flanks)),
        tuple(raw.conflicts),
    )

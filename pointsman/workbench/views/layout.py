"""The Layout view: correct a layout, or draw one. Each change is one more entry in the file of its corrections."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import pointsman
from kb.collector import collector_paused
from kb.errors import refuse
from kb.formats.corrections import corrected, read_corrections, with_corrections, write_corrections
from kb.formats.document import Document, as_typed
from kb.formats.layouts import corrections_beside
from kb.language.sources import sources_in
from kb.model.corrections import MAX_CORRECTIONS, Correction
from kb.model.layout import Layout
from kb.model.platforms import platforms_on
from kb.units import figure
from pointsman.diagram import styles
from pointsman.diagram.diagrams import diagram_of
from pointsman.diagram.drawing import Style
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.folder import version
from pointsman.workbench.replies import RequestError
from pointsman.workbench.states import shared_state
from pointsman.workbench.views.station import things_of

_WORDS = {"length_m": "length {} m", "speed_kmh": "speed {} km/h", "clearance_m": "clearance {} m", "track": "on {}"}
_WORDS |= {"offset_m": "{} m back", "reverse_at": "reversing {}", "normal_toward": "normal direction toward {}"}


@collector_paused()
def open_layout(context: WorkerContext, layout: str, style: Style | None = None) -> Data:
    loaded, corrections = context.layout(layout), _corrections(context, layout)
    diagram, things, misfits = diagram_of(loaded, style), things_of(loaded), context.corrected(layout)[1]
    for id, values in _values(loaded):
        things[id]["values"] = values
    return {
        **{"style": diagram.style, "styles": styles(loaded), "scene": diagram.base.to_dict(), "things": things},
        "credit": loaded.credit,
        "values": {"name": loaded.name, "reverse_at": loaded.reverse_at, "clearance_m": loaded.clearance_m},
        "corrections": [
            {"text": _in_words(one), "misfit": misfits.get(index)} for index, one in enumerate(corrections)
        ],
        "version": _version(corrections),
    }


def correct(
    context: WorkerContext,
    layout: str,
    version: str,
    add: list[dict[str, Any]] | None = None,
    drop: int | None = None,
    take_from: str | None = None,
    style: Style | None = None,
) -> Data:
    """Add corrections, take over those of another layout, or drop one. `version` is that of those last seen."""
    added = [Document("", as_typed(one)).as_model(Correction) for one in add or ()]
    with context.folder.locked():
        before, corrections = context.layout(layout), list(_corrections(context, layout))
        if version != _version(corrections):
            raise RequestError(412, "Someone else has just corrected this layout", "Look at it again first.")
        after = with_corrections(before, added)
        if take_from or drop is not None:
            corrections = [one for index, one in enumerate(corrections) if index != drop]
            corrections += _corrections(context, take_from) if take_from else ()
            after, _ = corrected(context.uncorrected(layout), [*corrections, *added])
        if len(corrections) + len(added) > MAX_CORRECTIONS:
            raise refuse(f"The layout is at the limit of {MAX_CORRECTIONS:,} corrections", "Import it as a new file.")
        _check_names_in_use(context, layout, before, after)
        write_corrections([*corrections, *added], corrections_beside(context.locate(layout)))
    return open_layout(context, layout, style)


def corrections_version(context: WorkerContext, layout: str) -> Data:
    return {"version": _version(_corrections(context, layout))}


def check(context: WorkerContext, layout: str) -> Data:
    """`check`'s faults, each with the thing that it is about."""
    found = context.call(pointsman.check_layout, {}, layout=context.layout(layout))
    faults = [(f"track:{part[0]}", f"{part[0]} is not joined to the main part") for part in found.parts[1:]]
    faults += [(f"track:{name}", f"{name} cannot be reached") for name in found.unreachable]
    faults += [(f"track:{name}", f"{name} cannot be left") for name in found.cannot_leave]
    faults += [(f"signal:{name}", f"Signal {name} governs no move: {why}") for name, why in found.idle_signals.items()]
    faults += [(f"node:{name}", f"A move through {name} would turn back on itself") for name in found.hairpins]
    return {"summary": found.to_dict()["summary"], "faults": faults}


def _corrections(context: WorkerContext, layout: str) -> tuple[Correction, ...]:
    return read_corrections(corrections_beside(context.locate(layout)))


def _version(corrections: Sequence[Correction]) -> str:
    return version(repr([one.to_data() for one in corrections]).encode())


def _check_names_in_use(context: WorkerContext, name: str, before: Layout, after: Layout) -> None:
    """A ban or a blocked track must not be lost because what it names has gone."""
    state = shared_state(context.folder, name)
    earlier = {cause for _, cause, _ in state.faults(before)}
    if cause := next((cause for _, cause, _ in state.faults(after) if cause not in earlier), None):
        raise refuse(f"The state of the track would no longer fit: {cause}", "Change the state first.")
    kinds = ("tracks", "signals", "tracks_at")
    gone = sorted(one for kind in kinds for one in getattr(before, kind).keys() - getattr(after, kind).keys())
    for source in sources_in(context.in_force.paths(context.in_force.read()[0])) if gone else ():
        if named := next(
            (one for one in gone if re.search(rf"(?<![\w.-]){re.escape(one)}(?![\w-])", source.text)), None
        ):
            raise refuse(f"{source.name} is in force, and names {named}", "Change that rule first.")


def _values(layout: Layout) -> Iterator[tuple[str, Data]]:
    for name, track in layout.tracks.items():
        platform = next((one.model_dump() for one in platforms_on(layout, name)), None) if track.platform else None
        values = {"length_m": track.length_m, "speed_kmh": track.speed_kmh, "tags": track.tags, "platform": platform}
        yield f"track:{name}", values | {"normal_toward": track.normal_toward}
    for name, signal in layout.signals.items():
        ends = [layout.tracks[signal.track].start, layout.tracks[signal.track].end]
        yield f"signal:{name}", signal.model_dump(include={"toward", "offset_m", "kind"}) | {"ends": ends}
    for node in layout.tracks_at:
        junction = layout.junction(node)
        yield (
            f"node:{node}",
            junction.model_dump(include={"toe", "normal", "reverse", "clearance_m", "speed_kmh"}) if junction else {},
        )


def _in_words(correction: Correction) -> str:
    kind, name = correction.thing
    thing = f"{kind.capitalize()} {name}".removeprefix("Node ").strip()
    if new := correction.branch or correction.extend:
        return f"Drew {new.id}, {figure(new.length_m)} m, from {name}" + f" to {new.joins}" * bool(new.joins)
    if correction.platform:
        return f"{thing}: platform {correction.platform.number}".strip()
    if correction.set is not None:
        return f"{thing}: {', '.join(_setting(key, value) for key, value in correction.set.items())}"
    if correction.confirm is not None:
        return f"{thing}: confirmed that {correction.confirm.rstrip('.')}"
    return f"{thing}: renamed {correction.rename}" if correction.rename else f"{thing}: removed"


def _setting(key: str, value: Any) -> str:
    words = _WORDS.get(key, f"{key} {{}}")
    if value is None or value == [] or str(value).lower() == "false":
        return f"no {words.partition(' {')[0]}"
    return key if str(value).lower() == "true" else words.format(", ".join(value) if isinstance(value, list) else value)

"""Why each move is made, read off the plan itself, and the sentences of the answer."""

from collections.abc import Iterator, Mapping, Sequence

from inference.engine.assumptions import Assumption
from inference.marshalling.plans import SwitchList
from inference.marshalling.standing import seen_from
from inference.marshalling.yard import Yard
from inference.shunting import explain as shunting
from kb.errors import some
from kb.model.ground_names import GroundNames
from kb.model.marshalling import WagonMove
from kb.units import counted, span

_MOST_NAMED = 4


def purposes(yard: Yard, plan: SwitchList) -> Iterator[str]:
    """For each move, words such as "to reach W7"."""
    for number, move in enumerate(plan.moves):
        yield (_of_pick_up if move.kind == "pick_up" else _of_set_down)(yard, plan, number)


def _of_pick_up(yard: Yard, plan: SwitchList, number: int) -> str:
    move, wanted_on = plan.moves[number], yard.rules.wanted_on
    earlier = [one for one in plan.moves[:number] if not set(one.wagons).isdisjoint(move.wagons)]
    if number and earlier[-1:] == [plan.moves[number - 1]] and earlier[-1].track == move.track:
        return "to have them from the other end"
    wanted = [wagon for wagon in move.wagons if wagon in wanted_on]
    if fetched := [wagon for wagon in wanted if wanted_on[wagon] != move.track]:
        in_front = move.wagons[-1] in fetched and len(fetched) == 1 < len(move.wagons)
        return f"to {'reach' if in_front else 'fetch'} {some(fetched, _MOST_NAMED)}"
    if wanted:
        others = _still_to_come(plan, number, wanted_on)
        return f"to make room for {others[0]} behind them" if others else "to change their order"
    if move.track in yard.job.want:
        return f"to clear {move.track} for the train"
    road = yard.roads[yard.number[move.track]]
    behind = seen_from(plan.situations[number + 1].lines[road.name], _end_of(yard, move), road.length)
    if target := next(
        (one.id for _, one in behind if one.id in wanted_on and _next_move(plan, number, [one.id])), None
    ):
        return f"to reach {target}"
    if earlier and yard.job.put_back:
        return "to put them back"
    return f"to clear {move.track}" if not behind else f"to make room on {move.track}"


def _of_set_down(yard: Yard, plan: SwitchList, number: int) -> str:
    move, wanted_on = plan.moves[number], yard.rules.wanted_on
    them = "them" if move.wagons[1:] else "it"
    if not (again := _next_move(plan, number, move.wagons)):
        if move.track in yard.job.want:
            return "to make up the train" if _still_to_come(plan, number, wanted_on) else "to finish the train"
        is_home = {one.id for _, one in yard.roads[yard.number[move.track]].line}.issuperset(move.wagons)
        return f"to put {them} back" if is_home else f"to leave {them} out of the way"
    if again == number + 2 and plan.moves[number + 1].track == move.track:
        return f"to run round {them}"
    road = yard.roads[yard.number[move.track]]
    met = seen_from(plan.situations[number].lines[road.name], _end_of(yard, move), road.length)[:1]
    pair = move.wagons[-1], met[0][1].id if met else ""
    if pair[0] in wanted_on and wanted_on[pair[0]] == wanted_on.get(pair[1]):
        train = yard.job.want[wanted_on[pair[0]]]
        if yard.job.any_order or abs(train.index(pair[0]) - train.index(pair[1])) == 1:
            return f"to join {pair[0]} to {pair[1]}"
    if move.consist and move.consist[-1] in wanted_on and move.wagons[0] not in wanted_on:
        return f"to part {them} from {move.consist[-1]}, until move {again}"
    return f"to wait there until move {again}"


def way(yard: Yard, move: WagonMove) -> str:
    """The sidings that a move runs through and the tracks that it reverses on, in order."""
    segments, steps = move.route.segments, list[str]()
    for segment in segments:
        steps += [f"through {track}" for track in segment.tracks[:-1] if track in yard.number]
        steps += [f"reverse on {segment.end_track}"] * segment.reverses
    if segments[-1].propelled is False:
        steps = [step for step in steps if step != f"through {move.track}"] + ["haul in"]
    return ", ".join(steps) or "straight there"


def _end_of(yard: Yard, move: WagonMove) -> int:
    return int(move.end == yard.layout.tracks[move.track].end)


def _next_move(plan: SwitchList, number: int, wagons: Sequence[str]) -> int | None:
    """The next move that takes any of these wagons, counting from 1."""
    later = enumerate(plan.moves[number + 1 :], number + 2)
    return next((count for count, move in later if not set(wagons).isdisjoint(move.wagons)), None)


def _still_to_come(plan: SwitchList, number: int, wanted_on: Mapping[str, str]) -> list[str]:
    """The wagons that later moves leave on this move's track for its train, the deepest first."""
    move = plan.moves[number]
    later = (one for one in plan.moves[number + 1 :] if (one.kind, one.track) == ("set_down", move.track))
    wagons = (wagon for one in later for wagon in reversed(one.wagons))
    return [wagon for wagon in wagons if wanted_on.get(wagon) == move.track and wagon not in move.wagons]


def headline(yard: Yard, plan: SwitchList, bound: int, bound_nearby: int) -> Iterator[str]:
    count = len(plan.moves)
    if not count:
        yield "The wagons already stand as they are wanted, so no move is needed."
        return
    takes = f"{counted(count, 'move')} and about {span(60 * max(round(plan.figures['duration_s'] / 60), 1))}"
    if count == bound:
        yield f"The job takes {takes}. It is proved that no plan has fewer moves."
    else:
        yield f"The best plan found takes {takes}. No plan has fewer than {counted(bound, 'move')}."
    if bound_nearby > bound:
        yield f"On the {counted(len(yard.roads), 'track')} that were searched, none has fewer than {bound_nearby}."


def assumptions(yard: Yard, plan: SwitchList | None) -> Iterator[Assumption]:
    layout, job, names = yard.layout, yard.job, yard.layout.derived(GroundNames)
    if plan and plan.moves and yard.starts[1:]:
        track = layout.tracks[job.origin.track]
        node = names.node(track.end if plan.start else track.start)
        yield Assumption(job.origin.track, f"the locomotive was taken to be on the side toward {node}: say with --loco")
    for before, after in zip(plan.situations, plan.situations[1:], strict=False) if plan else ():
        assert after.move is not None
        yield from after.doubts
        yield from shunting.assumptions(layout, before.state, after.move.job, [after.move.route], ())
    unlisted = [name for name in yard.area if not all(rake.wagons for rake in yard.state.rakes(name))]
    if unlisted and not plan:
        yield Assumption(
            some(unlisted),
            "the vehicles there have no ids, so they were taken to stay, and no wagon was left beside them",
        )
    moved = {wagon for move in plan.moves for wagon in move.wagons} if plan else set()
    unweighed = [one.id for one in yard.vehicles if one.wagon and one.wagon.weight_t is None and one.id in moved]
    if unweighed and "weight_t" in yard.rules.session.weighs("load"):
        yield Assumption(some(unweighed), "no weight_t is given, so the limit on the load counted nothing for this")

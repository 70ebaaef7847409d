"""A switch list as text."""

from collections.abc import Iterator

from kb.errors import listed
from kb.units import figure
from pointsman.text import CodedRow, Data, table


def marshal(data: Data, explain: bool) -> Iterator[str]:
    summary, moves = data["explanation"]["summary"], list(enumerate(data["moves"], 1))
    yield summary[0]
    if moves and not explain:
        rows = [(str(n), doing(move), " ".join(move["wagons"]), move["why"], move["by"]) for n, move in moves]
        yield from ("", *map(CodedRow, table(("Move", "Do", "Wagons", "Why", "Way"), rows)))
        if coded := dict.fromkeys(move["track"] for _, move in moves if move["track"] in data["explanation"]["names"]):
            yield from ("", f"The tracks are {listed(coded)}.")
    for number, move in moves if explain else ():
        yield from ("", f"Move {number}: {doing(move)}, {move['why']}.")
        yield from (f"  {sentence}" for segment in move["route"]["segments"] for sentence in segment["instruction"])
        yield from (f"  {at_the_wagons(move)}", *(f"  Warning: {warning}" for warning in move["warnings"]))
    if moves:
        yield from ("", "Wagons are listed from the locomotive outward.")
    yield from summary[1:]


def doing(move: Data) -> str:
    count = len(move["wagons"])
    return (
        f"Pick up {count} from {move['track']}" if move["kind"] == "pick_up" else f"Set down {count} on {move['track']}"
    )


def at_the_wagons(move: Data) -> str:
    """What is done at the end of a move's route."""
    wagons, on_track = move["wagons"], sum(len(rake["wagons"]) for rake in move["standing"])
    push = f", push {figure(move['pushed_m'], 0)} m further in" if move["pushed_m"] >= 0.5 else ""
    if move["kind"] == "pick_up":
        return f"Couple up{push}, and take {' '.join(wagons)}." + f" Uncouple behind {wagons[-1]}." * bool(on_track)
    return f"{f'Couple up{push}, and leave' if on_track > len(wagons) else 'Leave'} {' '.join(wagons)} there, secured."

"""`marshal`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option, Typer

import pointsman
from kb.errors import refuse
from pointsman.cli import options
from pointsman.cli.command import Answer, Written, command
from pointsman.cli.deciding import Deciding
from pointsman.cli.options import option
from pointsman.cli.output import progress_line, say
from pointsman.text import marshalling as text

app: Typer = Typer()


@command(app)
def marshal(
    layout: options.LayoutFile,
    origin: Annotated[str, option("TRACK", "Where the locomotive stands.", "--from")],
    want: Annotated[list[str], option("TRACK=ID,...", "All that a track is to hold, from its from end. Repeatable.")],
    state: options.StateFile = None,
    wagons: Annotated[Path | None, option("FILE", "A CSV or .xlsx list: track, position, id, length, tags.")] = None,
    length: Annotated[float, option("M", "The length of the locomotive.")] = 20,
    loco: Annotated[str | None, option("END", "Its end of the wagons on its first track: a node or signal.")] = None,
    any_order: Annotated[bool, Option("--any-order", help="The wanted wagons may be in any order.")] = False,
    put_back: Annotated[bool, Option("--put-back", help="The other wagons must end where they began.")] = False,
    time_limit: Annotated[float, option("S", "Give the best plan found in this time.")] = 30,
    output: Annotated[Path | None, options.output_option("Write the state after the last move."), Written()] = None,
    *,
    shared: Deciding,
) -> Answer:
    """Make up a train: plan every move of one locomotive, and say why each is made.

    Ctrl-C gives the best plan so far.

    Example: pointsman marshal sidings.yaml --wagons sidings-wagons.csv --from Neck --want S1=W7,W2
    """
    job = {"state": state, "wagons": wagons, "length_m": length, "loco": loco, "time_limit_s": time_limit}
    job |= {"any_order": any_order, "put_back": put_back}
    with progress_line(_standing) as progress:
        decision = shared.decide(pointsman.marshal, layout, origin, _trains(want), progress=progress, **job)
    if output and decision.state:
        pointsman.write_state(decision.state, output)
    elif output:
        say("Note: There is no plan, so no state is written.")
    return shared.answer(decision, text.marshal)


def _trains(wanted: list[str]) -> dict[str, str]:
    trains: dict[str, str] = {}
    for one in wanted:
        track, equals, wagons = one.partition("=")
        if not equals:
            raise refuse(f"want: '{one}' does not say which wagons", "Write TRACK=ID,ID, or TRACK= to clear it.")
        if track in trains:
            raise refuse(f"want: {track} is named twice", "List all its wagons at once.")
        trains[track] = wagons
    return trains


def _standing(step: dict[str, Any]) -> str:
    plan = "no plan yet" if step["move_count"] is None else f"{step['move_count']} moves"
    return f"{step['elapsed_s']:.0f} s: {plan}, bound {step['bound']}"

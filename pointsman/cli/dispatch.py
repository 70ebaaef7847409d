"""`dispatch`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, Written, command
from pointsman.cli.deciding import Deciding
from pointsman.cli.options import option
from pointsman.cli.output import progress_line, say
from pointsman.text import dispatch as text

app: Typer = Typer()


@command(app)
def dispatch(
    problem: Annotated[Path, Argument(metavar="PROBLEM", help="A DISPLIB problem: .json or .json.gz.")],
    output: Annotated[Path | None, options.output_option("Write the plan as a DISPLIB solution."), Written()] = None,
    time_limit: Annotated[float, option("S", "Give the best plan found in this time.")] = 60,
    seed: Annotated[int, option("N", "The seed of the search.")] = 0,
    graph: Annotated[Path | None, option("FILE", "Draw the plan: .svg, .png or .pdf."), options.PICTURE] = None,
    *,
    shared: Deciding,
) -> Answer:
    """Choose every train's route and order in a DISPLIB problem, and say who waits for whom.

    Ctrl-C gives the best plan so far.

    Example: pointsman dispatch crossing-loops.json -o solution.json --graph plan.svg
    """
    with progress_line(_standing) as progress:
        decision = shared.decide(pointsman.dispatch, problem, time_limit_s=time_limit, seed=seed, progress=progress)
    answer = shared.answer(decision, text.dispatch)
    if decision.objective is None:
        if output or graph:
            say("Note: There is no plan, so none is written or drawn.")
        return answer
    if output:
        pointsman.write_solution(decision, output)
    if graph:
        from pointsman.charts import save
        from pointsman.charts.dispatch import plan_chart

        save(plan_chart(decision.problem, answer.data), graph)
    return answer


def _standing(step: dict[str, Any]) -> str:
    plan = "no plan yet" if step["objective"] is None else f"cost {step['objective']:,}, bound {step['bound']:,}"
    return f"{step['elapsed_s']:.0f} s: {plan} ({step['method']})"

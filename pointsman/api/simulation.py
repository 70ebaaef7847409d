"""Traffic under signals."""

from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import Any

from inference.engine.decision import Progress
from inference.parallel import check_workers
from inference.simulation.decide import SimulateDecision, decide
from inference.simulation.simulator import Simulator
from inference.simulation.solvers import Execution, SimulationRequest
from kb.collector import collector_paused
from kb.errors import refuse
from kb.formats.document import Document
from kb.formats.files import PathLike
from kb.formats.incident_options import with_incidents
from kb.formats.scenario import check_scenario, read_scenario
from kb.language.rulebook import Rulebook
from kb.model.scenario import Scenario
from kb.units import time_option
from pointsman.api.deciding import Audit, Rules, Settings, as_input, check_names, logged, rulebook

MAX_RUNS = 100_000


def load_scenario(scenario: Scenario | PathLike) -> Scenario:
    """Read and check a scenario, with the layout and rolling stock that it names.

    Args:
        scenario: A scenario file, or a `Scenario` to check.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> len(pointsman.load_scenario(pointsman.example("single-line.yaml")).trains)
        6
    """
    return scenario_and_source(scenario)[0]


def simulate(
    scenario: Scenario | PathLike,
    *,
    block: Iterable[str] = (),
    fail_points: Iterable[str] = (),
    late: Iterable[str] = (),
    until: str | int | None = None,
    occupations: bool = False,
    playback: bool = False,
    runs: int = 0,
    seed: int = 0,
    compare: Scenario | PathLike | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> SimulateDecision:
    """Run a scenario's trains under signals, and give the cause of each second of delay.

    If the trains cannot all finish, the status is `impossible`, and nothing is raised.

    Args:
        scenario: A layout with its trains and incidents, as a `Scenario` or a file.
        block: Further tracks or platforms that are closed, each as `NAME` or `NAME@HH:MM-HH:MM`.
        fail_points: Further points that fail, in the same form.
        late: Trains that come late, each as `TRAIN=MINUTES`.
        until: When to end the simulation, as `HH:MM` or in seconds from midnight. By default it runs to the end.
        occupations: Whether to give each train's times on each track.
        playback: Whether to give the record from which a mimic diagram is played.
        runs: How many more runs to make, under random delays.
        seed: The seed of those delays.
        compare: A second scenario to run in the same way, with the same further incidents and random delays.
        workers: How many processes share the random runs. By default there is one for each core.
        executor: An executor to share them over instead, such as that of `scheduled`. The result is the same.
        progress: Called now and then with `done` and `total`.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.
        audit: Where to log the decision: `True` for the usual log, a path, an `AuditLog`, or `False` for nowhere.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> decision = pointsman.simulate(pointsman.example("single-line.yaml"), audit=False)
        >>> [train["id"] for train in decision.trains if train["delay_s"] > 60]
        ['G7', 'X4']
    """
    if not 0 <= runs <= MAX_RUNS:
        raise refuse(f"There cannot be {runs:,} runs", f"Ask for 0 to the limit of {MAX_RUNS:,}.")
    check_workers(workers)
    request = SimulationRequest(_time(until), runs, seed, occupations, playback)
    with collector_paused():
        book = rulebook(rules, without, params, attributes, day)
        given = {"scenario": scenario} | ({} if compare is None else {"compare": compare})
        incidents = [[one] if isinstance(one, str) else list(one) for one in (block, fail_points, late)]
        simulators = {role: simulator_of(one, book, runs, *incidents) for role, one in given.items()}
    with nullcontext() if runs else collector_paused():  # many runs leave much behind to collect
        decision = decide(
            simulators["scenario"], request, Execution(workers, executor, progress), simulators.get("compare")
        )
        return logged(decision, audit, book, lambda: {role: as_input(one.scenario) for role, one in simulators.items()})


def replay_simulate(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> SimulateDecision:
    """Run a logged simulation again, from its record alone. Nothing is logged."""
    scenarios = {role: Scenario.model_validate(inputs[role]) for role in ("scenario", "compare") if role in inputs}
    asked = {key: request[key] for key in ("until", "runs", "seed", "occupations", "playback")}
    return simulate(scenarios["scenario"], compare=scenarios.get("compare"), rules=rules, audit=False, **asked)


def scenario_and_source(scenario: Scenario | PathLike) -> tuple[Scenario, Document]:
    """A checked scenario, and the document that knows the line of each part of it."""
    if isinstance(scenario, Scenario):
        scenario = scenario.on_tracks()
        check_scenario(scenario, source := Document("scenario"))
        return scenario, source
    loaded, source = read_scenario(scenario)
    return loaded.changed(name=loaded.name or Path(scenario).stem), source


def simulator_of(scenario: Scenario | PathLike, rules: Rulebook, runs: int, *incidents: Iterable[str]) -> Simulator:
    """`incidents` are those of `block`, `fail_points` and `late`."""
    loaded, source = scenario_and_source(scenario)
    loaded = with_incidents(loaded, *incidents)
    check_names(rules, "simulate", loaded.layout)
    if not all(call.track for train in loaded.trains for call in train.calls):
        from inference.placing.open_calls import with_platforms  # it needs scipy, which is slow to import

        loaded = with_platforms(loaded, rules, source)
    return Simulator(loaded, rules, runs=runs, source=source)


def _time(until: str | int | None) -> int | None:
    seconds = time_option("until", until) if isinstance(until, str) else until
    if seconds is not None and not 0 <= seconds < 3_600_000:
        raise refuse(f"The simulation cannot end at {seconds} s", "Give a time from 00:00 to 999:59.")
    return None if seconds is None else round(seconds)

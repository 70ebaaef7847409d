"""The deciding jobs. This is the one place where a job is registered.

An entry here gives a job its command, its HTTP route, replay, rule examples and a report. Each part is named in a
lambda and imported when it is first called for, so that no command pays for another's libraries.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any


class _LazyPackage:
    """Stands for a package, and imports each of its modules when that is first named."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> Any:
        module = import_module(f"{self._name}.{name}")
        return _LazyPackage(module.__name__) if hasattr(module, "__path__") else module


if TYPE_CHECKING:
    from markupsafe import Markup
    from typer import Typer

    import inference.checkers.advice
    import inference.checkers.dispatch
    import inference.checkers.insertion
    import inference.checkers.interlocking
    import inference.checkers.marshalling
    import inference.checkers.prt
    import inference.checkers.rerouting
    import inference.checkers.shunting
    import inference.checkers.simulation
    import pointsman.api.advice
    import pointsman.api.dispatch
    import pointsman.api.insertion
    import pointsman.api.interlocking
    import pointsman.api.marshalling
    import pointsman.api.prt
    import pointsman.api.rerouting
    import pointsman.api.shunting
    import pointsman.api.simulation
    import pointsman.cli.advice
    import pointsman.cli.dispatch
    import pointsman.cli.insertion
    import pointsman.cli.interlocking
    import pointsman.cli.marshalling
    import pointsman.cli.prt
    import pointsman.cli.rerouting
    import pointsman.cli.shunting
    import pointsman.cli.simulation
    import pointsman.reports.advice
    import pointsman.reports.dispatch
    import pointsman.reports.insertion
    import pointsman.reports.interlocking
    import pointsman.reports.marshalling
    import pointsman.reports.prt
    import pointsman.reports.rerouting
    import pointsman.reports.shunting
    import pointsman.reports.simulation
    import pointsman.text.advice
    import pointsman.text.dispatch
    import pointsman.text.insertion
    import pointsman.text.interlocking
    import pointsman.text.marshalling
    import pointsman.text.prt
    import pointsman.text.rerouting
    import pointsman.text.shunting
    import pointsman.text.simulation
    from inference.engine.decision import Decision
    from kb.language.rulebook import Rulebook
    from pointsman.reports.report import Report
else:
    inference, pointsman = _LazyPackage("inference"), _LazyPackage("pointsman")

Data = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """The parts of a deciding command. Call a field to get the part, as in `job.text()(data, explain)`."""

    function: "Callable[[], Callable[..., Decision]]"  # the public function
    replay: "Callable[[], Callable[[Data, Data, Rulebook], Decision]]"  # decides from a logged request and its inputs
    checker: Callable[[], Callable[..., None]]  # the independent check that the job puts its answers through
    text: Callable[[], Callable[[Data, bool], Iterable[str]]]
    report: "Callable[[], Callable[[Report], Markup]]"
    command: "Callable[[], Typer]"


JOBS = {
    "shunt": Job(
        function=lambda: pointsman.api.shunting.shunt,
        replay=lambda: pointsman.api.shunting.replay_shunt,
        checker=lambda: inference.checkers.shunting.check_route,
        text=lambda: pointsman.text.shunting.shunt,
        report=lambda: pointsman.reports.shunting.shunt,
        command=lambda: pointsman.cli.shunting.app,
    ),
    "marshal": Job(
        function=lambda: pointsman.api.marshalling.marshal,
        replay=lambda: pointsman.api.marshalling.replay_marshal,
        checker=lambda: inference.checkers.marshalling.check_marshalling,
        text=lambda: pointsman.text.marshalling.marshal,
        report=lambda: pointsman.reports.marshalling.marshal,
        command=lambda: pointsman.cli.marshalling.app,
    ),
    "reroute": Job(
        function=lambda: pointsman.api.rerouting.reroute,
        replay=lambda: pointsman.api.rerouting.replay_reroute,
        checker=lambda: inference.checkers.rerouting.check_flows,
        text=lambda: pointsman.text.rerouting.reroute,
        report=lambda: pointsman.reports.rerouting.reroute,
        command=lambda: pointsman.cli.rerouting.app,
    ),
    "simulate": Job(
        function=lambda: pointsman.api.simulation.simulate,
        replay=lambda: pointsman.api.simulation.replay_simulate,
        checker=lambda: inference.checkers.simulation.check_simulation,
        text=lambda: pointsman.text.simulation.simulate,
        report=lambda: pointsman.reports.simulation.simulate,
        command=lambda: pointsman.cli.simulation.app,
    ),
    "insert": Job(
        function=lambda: pointsman.api.insertion.insert,
        replay=lambda: pointsman.api.insertion.replay_insert,
        checker=lambda: inference.checkers.insertion.InsertionChecker.check,
        text=lambda: pointsman.text.insertion.insert,
        report=lambda: pointsman.reports.insertion.insert,
        command=lambda: pointsman.cli.insertion.app,
    ),
    "slots": Job(
        function=lambda: pointsman.api.insertion.slots,
        replay=lambda: pointsman.api.insertion.replay_slots,
        checker=lambda: inference.checkers.insertion.InsertionChecker.check,
        text=lambda: pointsman.text.insertion.slots,
        report=lambda: pointsman.reports.insertion.slots,
        command=lambda: pointsman.cli.insertion.app,
    ),
    "prt": Job(
        function=lambda: pointsman.api.prt.prt,
        replay=lambda: pointsman.api.prt.replay_prt,
        checker=lambda: inference.checkers.prt.check_run,
        text=lambda: pointsman.text.prt.prt,
        report=lambda: pointsman.reports.prt.prt,
        command=lambda: pointsman.cli.prt.app,
    ),
    "advise": Job(
        function=lambda: pointsman.api.advice.advise,
        replay=lambda: pointsman.api.advice.replay_advise,
        checker=lambda: inference.checkers.advice.check_advice,
        text=lambda: pointsman.text.advice.advise,
        report=lambda: pointsman.reports.advice.advise,
        command=lambda: pointsman.cli.advice.app,
    ),
    "dispatch": Job(
        function=lambda: pointsman.api.dispatch.dispatch,
        replay=lambda: pointsman.api.dispatch.replay_dispatch,
        checker=lambda: inference.checkers.dispatch.check_dispatch,
        text=lambda: pointsman.text.dispatch.dispatch,
        report=lambda: pointsman.reports.dispatch.dispatch,
        command=lambda: pointsman.cli.dispatch.app,
    ),
    "interlocking": Job(
        function=lambda: pointsman.api.interlocking.interlocking,
        replay=lambda: pointsman.api.interlocking.replay_interlocking,
        checker=lambda: inference.checkers.interlocking.check_interlocking_route,
        text=lambda: pointsman.text.interlocking.interlocking,
        report=lambda: pointsman.reports.interlocking.interlocking,
        command=lambda: pointsman.cli.interlocking.app,
    ),
}

"""The calls that a worker makes for the HTTP API. Each gives the same JSON as its command."""

from typing import Any

import pointsman
from pointsman.api.arguments import checked
from pointsman.workbench import states
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.kinds import kind_of
from pointsman.workbench.schema import request_schema


def decide(context: WorkerContext, name: str, given: Data) -> Data:
    return context.decide(name, given).to_dict()


def tool(context: WorkerContext, name: str, given: Data) -> Any:
    result = context.call(getattr(pointsman, name), given)
    return result if isinstance(result, dict) else result.to_dict()


def schemas(context: WorkerContext, names: dict[str, str]) -> Data:
    return {path: request_schema(getattr(pointsman, name)) for path, name in names.items()}


def files(context: WorkerContext) -> Data:
    found = [
        {"name": name, "kind": kind_of(path), "bytes": path.stat().st_size} for name, path in context.folder.files()
    ]
    return {"folder": context.folder.root.name, "files": found}


def in_force(context: WorkerContext) -> Data:
    return context.in_force.shown()


def change_in_force(context: WorkerContext, given: Data) -> Data:
    return context.in_force.change(
        {key: value for key, value in given.items() if key != "version"}, given.get("version")
    )


def note_rules(context: WorkerContext) -> None:
    context.in_force.note_changes()


def state(context: WorkerContext, layout: str) -> Data:
    return states.shared_state(context.folder, layout).to_data()


def change_state(context: WorkerContext, given: Data) -> Any:
    def change(layout: str, after: dict[str, Any], before: dict[str, Any] | None = None, force: bool = False) -> Data:
        both = states.state_from(before or {}), states.state_from(after)
        return states.change_state(context.folder, layout, context.network(layout), *both, force=force).to_data()

    return context.call(change, given)


def audit_export(context: WorkerContext, form: str, filters: Data) -> Any:
    from pointsman.audit.export import exported

    fitting = checked(context.log.decisions, filters, context.locate)
    return b"".join(exported(context.log.records(**fitting), form)).decode()


def audit_list(context: WorkerContext, filters: Data) -> Data:
    return {"log": str(context.log.path), "decisions": context.log.decisions(**filters)}


def audit_show(context: WorkerContext, decision: str) -> Data:
    return context.record(decision)


def audit_report(context: WorkerContext, decision: str) -> str:
    from pointsman.reports.page import report_page

    return report_page(context.record(decision))


def audit_replay(context: WorkerContext, decision: str) -> Data:
    context.record(decision, inputs=False)
    return context.log.replay(decision).to_dict()


def audit_take(context: WorkerContext, decision: str, given: Data) -> Any:
    def take(option: int | str, why: str = "") -> Data:
        return context.log.take(decision, option, why)

    context.record(decision, inputs=False)
    return context.call(take, given)


def audit_verify(context: WorkerContext, head: str | None) -> Data:
    return context.log.verify(head).to_dict()

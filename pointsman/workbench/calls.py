"""What the HTTP API has a worker do. Each gives the JSON of the command that does the same."""

from typing import Any

import pointsman
from pointsman.workbench.context import Data, Desk
from pointsman.workbench.kinds import kind_of
from pointsman.workbench.schema import request_schema


def decide(desk: Desk, name: str, given: Data) -> Data:
    return desk.decide(name, given).to_dict()


def tool(desk: Desk, name: str, given: Data) -> Any:
    result = desk.call(getattr(pointsman, name), given)
    return result if isinstance(result, dict) else result.to_dict()


def schemas(desk: Desk, names: dict[str, str]) -> Data:
    return {path: request_schema(getattr(pointsman, name)) for path, name in names.items()}


def files(desk: Desk) -> Data:
    found = [{"name": name, "kind": kind_of(path), "bytes": path.stat().st_size} for name, path in desk.folder.files()]
    return {"folder": desk.folder.root.name, "files": found}


def audit_list(desk: Desk, filters: Data) -> Data:
    return {"log": str(desk.log.path), "decisions": desk.log.decisions(**filters)}


def audit_show(desk: Desk, decision: str) -> Data:
    return desk.record(decision)


def audit_report(desk: Desk, decision: str) -> str:
    from pointsman.reports import report_page

    return report_page(desk.record(decision))


def audit_replay(desk: Desk, decision: str) -> Data:
    desk.record(decision, inputs=False)
    return desk.log.replay(decision).to_dict()


def audit_take(desk: Desk, decision: str, given: Data) -> Any:
    def take(option: int | str, why: str = "") -> Data:
        return desk.log.take(decision, option, why)

    desk.record(decision, inputs=False)
    return desk.call(take, given)


def audit_verify(desk: Desk, head: str | None) -> Data:
    return desk.log.verify(head).to_dict()

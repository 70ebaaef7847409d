"""A process that does the workbench's work, one call at a time. tasks.py starts it and is its other end."""

import _thread
import json
import multiprocessing
import os
import queue
import signal
import sys
import threading
import traceback
import warnings
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

from kb.errors import InputNote, PointsmanError
from pointsman.workbench.context import WorkerContext
from pointsman.workbench.replies import Reply, RequestError
from pointsman.workbench.settings import ServerSettings


def main() -> None:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a solver prints must not be taken for an answer
    signal.signal(signal.SIGINT, signal.default_int_handler)  # it is ignored in a server started in the background
    sending = threading.Lock()

    def send(message: dict[str, Any], body: bytes = b"") -> None:
        with sending:
            answers.write(json.dumps(message).encode() + b"\n" + body)
            answers.flush()

    calls: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    context = WorkerContext(
        ServerSettings(**json.loads(requests.readline())), lambda progress: send({"progress": progress})
    )
    os.chdir(context.folder.root)  # so that messages and the log name files as the client did
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
    while True:
        if calls.empty():
            context.warm_up(until=lambda: not calls.empty())
        reply = _answer(context, **calls.get())
        send({"status": reply.status, "bytes": len(reply.body), "notes": reply.notes}, reply.body)


def _listen(requests: BinaryIO, calls: "queue.SimpleQueue[dict[str, Any]]") -> None:
    for line in requests:
        if "stop" in (message := json.loads(line)):
            _stop()
        else:
            calls.put(message)
    os._exit(0)  # the server has gone


def _stop() -> None:
    """Stop the work as Ctrl-C does. A job that listens for that returns its best so far, and any other is ended."""
    _thread.interrupt_main()
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        for process in multiprocessing.active_children():
            process.kill()


def _answer(context: WorkerContext, function: str, arguments: dict[str, Any], user: str | None) -> Reply:
    context.act_for(user)
    module, _, name = function.rpartition(".")
    call = getattr(import_module(f"pointsman.workbench.{module}"), name)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", InputNote)
        try:
            with context.confined():
                reply = Reply(200, _as_json(call(context, **arguments)))
        except PointsmanError as error:
            reply = Reply.of(error)
        except Exception:
            traceback.print_exc()
            reply = Reply.of(
                RequestError(500, "Pointsman failed, through a fault of its own", "See the server's output.")
            )
    notes = dict.fromkeys(str(note.message) for note in raised if note.category is InputNote)
    # Clients know files by their names in the folder, and need not learn where that is.
    root = f"{context.folder.root}{os.sep}"
    body = reply.body if reply.status == 200 else reply.body.replace(json.dumps(root)[1:-1].encode(), b"")
    return Reply(reply.status, body, tuple(note.replace(root, "") for note in notes))


def _as_json(data: object) -> bytes:
    if isinstance(data, bytes):
        return data
    try:
        return json.dumps(data, separators=(",", ":"), allow_nan=False).encode()
    except ValueError:  # no client could read Infinity
        return _as_json(json.loads(json.dumps(data), parse_constant=lambda _: None))


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        main()
    sys.stderr.flush()
    os._exit(0)

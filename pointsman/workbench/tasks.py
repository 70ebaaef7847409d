"""Work runs in processes of its own, so that it can be watched, stopped at its limit, or killed.

Each process does one call at a time, and keeps the layouts and rules that it has loaded for the next.
"""

import asyncio
import json
import os
import secrets
import signal
import sys
import time
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from kb.units import figure
from pointsman.workbench.replies import Reply, RequestError
from pointsman.workbench.settings import ServerSettings

MOST_WAITING = 200

_MOST_KEPT = 100  # finished tasks that nobody has cleared
_GRACE_S = 10  # after being told to stop, to hand in the best so far
_LONGEST_LINE = 1 << 24


class Task:
    """One request's work, which a client can wait for, watch or cancel."""

    def __init__(self, user: str | None) -> None:
        self.id, self.user = secrets.token_urlsafe(12), user
        self.progress: dict[str, Any] | None = None
        self.reply: Reply | None = None
        self.cancelled = asyncio.Event()
        self.running: asyncio.Task[None] | None = None
        self.worker: _Worker | None = None
        self._began = time.monotonic()

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began

    async def wait(self, seconds: float | None) -> None:
        if self.running and not self.reply:
            await asyncio.wait([self.running], timeout=seconds)

    def cancel(self) -> None:
        self.cancelled.set()
        if self.running and not self.worker and not self.reply:
            self.running.cancel()
            self.reply = Reply.of(_cancellation())


class Tasks:
    """The running tasks, and the worker processes that do them."""

    def __init__(self, settings: ServerSettings) -> None:
        self._settings = settings
        self._tasks: dict[str, Task] = {}
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()
        self._places = asyncio.Semaphore(settings.workers)

    async def open(self) -> None:
        self._idle.append(await self._start_worker())

    async def close(self) -> None:
        running = [task.running for task in self._tasks.values() if task.running]
        for one in running:
            one.cancel()
        await asyncio.gather(*running, return_exceptions=True)
        await asyncio.gather(*(self._kill(worker) for worker in list(self._all)))

    def start(self, function: str, arguments: dict[str, Any], user: str | None = None) -> Task:
        finished = [task for task in self._tasks.values() if task.reply]
        if len(self._tasks) - len(finished) >= MOST_WAITING:
            raise RequestError(429, f"{MOST_WAITING} requests are waiting already", "Try again in a moment.")
        for old in finished[:-_MOST_KEPT]:
            self.forget(old)
        task = Task(user)
        self._tasks[task.id], task.running = task, asyncio.create_task(self._run(task, function, arguments))
        return task

    def find(self, name: str) -> Task:
        if name not in self._tasks:
            raise RequestError(404, f"There is no task {name}", f"Only the last {_MOST_KEPT} are kept.")
        return self._tasks[name]

    def forget(self, task: Task) -> None:
        self._tasks.pop(task.id, None)

    async def _run(self, task: Task, function: str, arguments: dict[str, Any]) -> None:
        async with self._places:
            task.worker = worker = await self._free_worker()
            answer = asyncio.create_task(worker.call(function, arguments, task))
            cancelled = asyncio.create_task(task.cancelled.wait())
            try:
                limit = self._settings.time_limit_s
                await asyncio.wait([answer, cancelled], timeout=limit, return_when=asyncio.FIRST_COMPLETED)
                if answer.done() and (reply := answer.result()):
                    self._idle.append(worker)
                    task.reply = reply
                    return
                refusal = _death() if answer.done() else _cancellation() if cancelled.done() else _overtime(limit)
                worker.send({"stop": True})
                await asyncio.wait([answer], timeout=_GRACE_S)
                await self._kill(worker)  # it was interrupted at any point, so its caches are not to be trusted
                task.reply = await answer or Reply.of(refusal)
            finally:
                answer.cancel()
                cancelled.cancel()

    async def _free_worker(self) -> "_Worker":
        """An idle worker, or else a new one. The one last used is preferred, since its caches are warm."""
        while self._idle:
            if (worker := self._idle.pop()).process.returncode is None:
                return worker
            self._all.discard(worker)
        return await asyncio.shield(self._start_worker())

    async def _start_worker(self) -> "_Worker":
        # -P: the current folder may be the one that clients write to, so nothing is imported from it.
        command = sys.executable, "-P", "-m", "pointsman.workbench.worker"
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe, limit=_LONGEST_LINE, start_new_session=True
        )
        self._all.add(worker := _Worker(process))
        worker.send(asdict(self._settings) | {"token": ""})
        return worker

    async def _kill(self, worker: "_Worker") -> None:
        with suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                worker.process.kill()
            else:
                os.killpg(worker.process.pid, signal.SIGKILL)  # with any processes that it has started
        await worker.process.wait()
        self._all.discard(worker)


class _Worker:
    """The server's end of worker.py. Messages are lines of JSON, and an answer's body follows its line."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process

    def send(self, message: dict[str, Any]) -> None:
        if self.process.stdin and not self.process.stdin.is_closing():
            self.process.stdin.write(json.dumps(message).encode() + b"\n")

    async def call(self, function: str, arguments: dict[str, Any], task: Task) -> Reply | None:
        """`None` if the process ended without an answer."""
        self.send({"function": function, "arguments": arguments, "user": task.user})
        with suppress(asyncio.IncompleteReadError):
            while self.process.stdout:
                message = json.loads(await self.process.stdout.readuntil())
                if "status" in message:
                    body = await self.process.stdout.readexactly(message["bytes"])
                    return Reply(message["status"], body, tuple(message["notes"]))
                task.progress = message["progress"]
        return None


def _cancellation() -> RequestError:
    return RequestError(410, "It was cancelled before it had an answer", "Ask again to start afresh.")


def _overtime(limit_s: float) -> RequestError:
    cause = f"It was stopped at this server's limit of {figure(limit_s)} s"
    return RequestError(408, cause, "Ask for less, or start the server with a longer --time-limit.")


def _death() -> RequestError:
    return RequestError(503, "The process that was doing the work has ended", "It may have lacked memory.")

"""Makes a study's runs: it keeps the finished ones, and hands the rest to workers."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from os import PathLike
from pathlib import Path

from ..checks import require_count
from ..errors import InputError, notify
from ..results.folder import install, is_used, output_folder
from ..results.status import Status
from .cluster import run_on_cluster
from .files import NAMES, finished_result, folder_names, origin_of
from .local import run_locally
from .plan import Planned
from .study import StudyRun
from .task import Answer, Task

FilePath = str | PathLike[str]
Progress = Callable[[StudyRun, int, int], None]  # a run that ended, how many have, and of how many

_NOT_REACHED = Answer(Status.INTERRUPTED, "The study was interrupted before this run ended.")


class Runner:
    """With ``pictures`` each run's folder gets its own. ``timed`` runs find their worker warm."""

    def __init__(
        self,
        out: FilePath | None,
        jobs: int | None,
        scheduler: str | None,
        progress: Progress | None,
        pictures: bool = False,
        timed: bool = False,
    ) -> None:
        self.out = None if out is None else Path(out)
        self.jobs, self.scheduler, self.progress = jobs, scheduler, progress
        self.pictures, self.timed = pictures, timed

    @contextlib.contextmanager
    def holding_folder(self) -> Iterator[None]:
        """Keep other runs out of the folder, from the first run to the last of the files."""
        with contextlib.nullcontext() if self.out is None else output_folder(self.out, NAMES):
            yield

    def run(self, plan: Sequence[Planned]) -> tuple[StudyRun, ...]:
        """Ctrl-C ends the study early, with the runs that have ended."""
        for name in ("checkpoint", "resume"):
            if name in plan[0].method.keywords:
                raise InputError(
                    f"a study takes no {name}; give it out, and a rerun keeps finished runs"
                )
        if self.jobs is not None:
            require_count("jobs", self.jobs)
        self._plan, self._ended = plan, dict[int, StudyRun]()
        self._folders = folder_names([planned.label for planned in plan])
        with contextlib.suppress(KeyboardInterrupt):
            if pending := self._pending():
                numbers, tasks = list(pending), list(pending.values())
                if self.scheduler is None:
                    answers = run_locally(tasks, self.jobs)
                else:
                    answers = run_on_cluster(tasks, str(self.scheduler))
                with contextlib.closing(answers):
                    for position, answer in answers:
                        self._take(numbers[position], answer)
        return tuple(self._ended.get(n) or self._row(n, _NOT_REACHED) for n in range(len(plan)))

    def folder_for(self, runs: Sequence[StudyRun]) -> Path | None:
        """Where to write the study's own files. One without any result replaces no other's."""
        if self.out is None or any(run.result for run in runs):
            return self.out
        return None if is_used(self.out, NAMES) else self.out

    def _pending(self) -> dict[int, Task]:
        """Settle the runs that need no worker, and return the others."""
        tasks = {}
        for number, planned in enumerate(self._plan):
            source, origin, result = planned.source, None, None
            if self.out is not None and not isinstance(source, InputError):
                try:
                    origin = origin_of(source, planned.method)
                except InputError as error:
                    source = error
            if isinstance(source, InputError):
                self._take(number, Answer(Status.REFUSED, str(source)))
                continue
            if self.out is not None and origin is not None:
                result = finished_result(self.out / self._folders[number], origin, self.pictures)
            if result is None:
                tasks[number] = Task(source, planned.method, origin, self.pictures, self.timed)
            else:
                self._take(number, Answer(result.status, result.message, result), kept=True)
        return tasks

    def _take(self, number: int, answer: Answer, kept: bool = False) -> None:
        for notice in answer.notices:
            notify(notice)
        written = kept
        if self.out is not None and answer.files:
            try:
                with output_folder(folder := self.out / self._folders[number], ()):
                    install(answer.files, folder)
                written = True
            except InputError as error:
                notify(f"{error}; going on")
        self._ended[number] = self._row(number, answer, written, kept)
        if self.progress is not None:
            self.progress(self._ended[number], len(self._ended), len(self._plan))

    def _row(
        self, number: int, answer: Answer, written: bool = False, kept: bool = False
    ) -> StudyRun:
        planned = self._plan[number]
        return StudyRun(
            label=planned.label,
            backend=planned.method.backend.name,
            formulation=planned.method.formulation_name,
            status=answer.status,
            message=answer.message,
            result=answer.result,
            values=planned.values,
            folder=self._folders[number] if written else None,
            kept=kept,
        )

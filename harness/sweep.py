"""A sweep: every solver on every instance, each solve stored as it ends."""

import inspect
import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, get_type_hints

from harness.analysis.referee import prove_optima
from harness.analysis.runs import Run, write_tables
from harness.judging import records
from harness.judging.verdicts import REFEREES
from harness.planning import cases, solve_options, solver_specs
from harness.planning.cases import Case, Sizes, Source
from harness.planning.config import Settings, chooses_instances, overridden, read
from harness.planning.unread import ParameterReads
from harness.progress import Progress
from harness.storage import experiment, manifest
from harness.storage.store import Store, new_folder
from harness.workers.cluster import Cluster
from harness.workers.messages import Answer, SolverSpec, SourceFiles
from harness.workers.pool import WorkerPool
from harness.workers.precompiling import precompile
from harness.workers.sources import installed_versions
from harness.workers.supervisor import hashes
from instances import InputError, Instance
from instances.formats import goals
from instances.model.decimals import Number, as_decimal, plain
from instances.model.errors import shown, suggest
from solvers import Options
from solvers.catalogue.notation import as_count
from solvers.catalogue.registry import DEFAULT
from solvers.common.machine import usable_cores
from solvers.kernels import numba_settings
from solvers.kernels.numba_settings import fallback_notice
from solvers.protocol import STATUSES
from solvers.solving import refusal

# A solver takes a few instances in a row, so that each finds the processor's caches alike,
# while the solvers still take turns often enough to share any drift in the machine's speed.
_BLOCK_INSTANCES, _BLOCK_COMPONENTS = 16, 100_000


_Keywords = ParamSpec("_Keywords")


def _configured(sweep: Callable[_Keywords, Run]) -> Callable[_Keywords, Run]:
    """Fills in from a config file the keywords that a call leaves out."""

    @wraps(sweep)
    def call(*positional: _Keywords.args, **keywords: _Keywords.kwargs) -> Run:
        given = inspect.signature(sweep).bind(*positional, **keywords).arguments
        given = {key: list(v) if isinstance(v, Iterator) else v for key, v in given.items()}
        path, out = given.get("config"), given.get("out")
        stored_config = Path(out or "", experiment.EXPERIMENT_FILE)
        if path is None and out and stored_config.exists() and not chooses_instances(given):
            path = stored_config
            given.setdefault(
                "scheduler", manifest.read(stored_config.parent)["settings"]["scheduler"]
            )
        if path is not None:
            stored = read(Path(path), get_type_hints(sweep), "solvers" not in given)
            given = overridden(stored, given)
        return sweep(**given)  # type: ignore[call-arg]

    return call


@_configured
def run(
    sources: Source | Iterable[Source] | None = None,
    *,
    n: Sizes | None = None,
    k: Sizes | None = None,
    family: str | Iterable[str] | None = None,
    count: int | None = None,
    suite: str | None = None,
    data: str | os.PathLike[str] | None = None,
    target: Number | str | None = None,
    goal: Mapping[str, Any] | None = None,
    solvers: solver_specs.SolverChoice | Iterable[solver_specs.SolverChoice] = DEFAULT,
    time_limit: float = 60,
    memory_limit: int | str | None = None,
    seed: int = 0,
    solver_seed: int | None = None,
    max_evaluations: int | None = None,
    threads: int = 1,
    params: Mapping[str, Any] | None = None,
    repeat: int = 1,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    redo: str | Iterable[str] = (),
    referee: bool = True,
    config: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Run:
    """Solve instances with each solver, cross-validate, and store it all in a run folder.

    Choose the instances in one of three ways: `sources`, a `suite`, or sizes to generate.

    Args:
        sources: Instances, files or folders.
        n: Numbers of subsystems to generate: one, several, or text such as "10:20:5".
        k: Numbers of component types in a subsystem, in the same forms.
        family: The families to generate; "table2" by default.
        count: How many instances to generate of each size; 10 by default.
        suite: The name of a published suite.
        data: The folder with the files of the suite "feng".
        target: The reliability to reach, for sources or generated instances.
        goal: Further keywords of `instances.load`, for the sources.
        solvers: One or several, each a function or a name as `--solver` takes it. By default,
            instances whose designs choose reliabilities get `continuous`.
        time_limit: Seconds for each solve.
        memory_limit: Bytes for each solve, or text such as "2G".
        seed: The seed of generated instances and, by default, of the solvers.
        solver_seed: The solvers' seed. Repeat r adds r to it.
        max_evaluations: The most designs that one solve may evaluate.
        threads: The threads that one solve may use.
        params: Parameters for the solvers, by name.
        repeat: How often each solver solves each instance.
        jobs: How many solves run at once on this machine.
        scheduler: The address of a Dask scheduler, to solve on its cluster.
        out: The run folder; by default a new one in `results/runs`. If it holds a run, only the
            missing solves are done.
        redo: Statuses, such as "error", whose stored solves are done again.
        referee: Whether `dp`, or `continuous`, afterwards tries to prove the optima that the sweep
            has not.
        config: A TOML file that gives the keywords that the call leaves out. The run's own file is
            used if `out` is given and no instances are.
        progress: A `Progress` that is told how the sweep is going.

    Returns:
        The `Run`. A solver that fails or is refuted raises nothing: see the run's `ok` and
            `problems`.

    Raises:
        InputError: An argument, file or solver cannot be used, or `out` is being written by another
            run or holds one with other settings.
        OSError: The run folder cannot be written. Solves that were stored are kept.
    """
    count, seed, solver_seed, max_evaluations, threads, repeat, jobs = map(
        as_count, (count, seed, solver_seed, max_evaluations, threads, repeat, jobs)
    )
    # This signature also defines the config file's keys. No other local may be set before here.
    keywords = dict(locals())
    progress = progress or Progress()
    options = solve_options.options(
        time_limit, memory_limit, seed, threads, params, solver_seed, max_evaluations
    )
    target = None if target is None else goals.target(target)
    chosen = cases.select(
        sources, n, k, family, count, suite, data, target, seed, goal or {}, progress.notice
    )
    plan = Plan(
        chosen,
        _specs(solvers, chosen),
        options,
        target,
        repeat,
        jobs,
        scheduler,
        _statuses(redo),
        referee,
        seed,
        keywords,
    )
    return plan.carry_out(out, progress)


def _specs(
    solvers: solver_specs.SolverChoice | Iterable[solver_specs.SolverChoice], chosen: list[Case]
) -> list[SolverSpec]:
    """The solvers that were named, or else the exact ones for each kind of instance at hand."""
    if not any(case.has_ranges for case in chosen):
        return solver_specs.resolve(solvers)
    if solvers is DEFAULT:
        for_fixed = () if all(case.has_ranges for case in chosen) else DEFAULT
        solvers = (*for_fixed, "continuous")
    return [replace(each, meets_ranges=True) for each in solver_specs.resolve(solvers)]


def _statuses(given: str | Iterable[str]) -> frozenset[str]:
    statuses = frozenset(
        each.strip() for each in (given.split(",") if isinstance(given, str) else given)
    )
    unknown = statuses - set(STATUSES)
    if unknown:
        status = min(unknown)
        raise InputError(f"--redo: {shown(status)} is no status; {suggest(status, STATUSES)}")
    return statuses


@dataclass(frozen=True)
class PlannedSolve:
    file: str
    instance: Instance
    pickled: bytes
    spec: SolverSpec
    repeat: int


@dataclass(frozen=True)
class Plan:
    """A sweep whose instances, solvers and limits are chosen and checked, but not yet run."""

    cases: list[Case]
    specs: list[SolverSpec]
    options: Options
    target: Number | None = None
    repeat: int = 1
    jobs: int = 1
    scheduler: str | None = None
    redo: frozenset[str] = frozenset()
    referee: bool = True
    seed: int = 0
    """The seed of the instances. The solvers' seed is in `options`."""
    keywords: Settings | None = None
    """The arguments of the call of `run` that made the plan, to be recorded in the run folder."""

    def __post_init__(self) -> None:
        solve_options.check_whole(self.repeat, "repeat", 1, cases.MOST_SOLVES)
        solve_options.check_whole(self.jobs, "jobs", 1, 256)
        cases.check_sweep_size(len(self.cases) * len(self.specs) * self.repeat)
        if not self.cases:
            raise InputError("there are no instances; give at least one")
        for name in (spec.name for spec in self.specs if spec.name in REFEREES):
            raise InputError(f"the name {shown(name)} is the harness's own; use another label")
        solver_specs.check_params(self.specs, self.options.params)

    def carry_out(self, out: str | os.PathLike[str] | None, progress: Progress) -> Run:
        """Do the solves that `out` lacks. The CSV tables are written even if that is cut short."""
        if self.redo and not (out and Path(out, manifest.NAME).exists()):
            raise InputError("--redo needs a stored run; give its folder as --out")
        with ExitStack() as stack:
            cluster, notify = None, cache(progress.notice)
            if self.scheduler is not None:
                cluster = Cluster(self.scheduler, self.options, notify)
                stack.callback(cluster.close)
            elif self.jobs > usable_cores():
                progress.notice("There are more jobs than cores, so timings will suffer.")
            pool = stack.enter_context(closing(WorkerPool(self.options, self.jobs, notify)))
            # Solvers load before anything is written: one that cannot is a usage error.
            here = [each for each in self.specs if not (cluster and each.adapter.built_in)]
            files: SourceFiles = {each.name: {} for each in self.specs}
            precompile(solver_specs.built_in(here), self.cases[0].make, notify)
            files |= pool.prepare(here)
            folder = new_folder() if out is None else Path(out)
            store = stack.enter_context(
                closing(Store(folder, self._manifest(files, cluster), self.cases, self.redo))
            )
            self._write_experiment(store, files, notify)
            for caution in manifest.numba_cautions(store.manifest):
                notify(f"Warning: {caution}.")
            progress.started(folder, store.planned, store.planned - len(store.missing))

            reads = ParameterReads()

            def finished(job: PlannedSolve, answer: Answer) -> None:
                if answer.numba_fallback and not store.manifest["numba_fallback"]:
                    store.manifest["numba_fallback"] = answer.numba_fallback
                    manifest.write(folder, store.manifest)
                    notify(fallback_notice(answer.numba_fallback))
                checked = records.check(job.instance, job.file, job.spec.name, job.repeat, answer)
                store.keep_solve(*checked, answer.output)
                reads.add(job.spec, answer)
                progress.advanced()

            def supported_jobs() -> Iterator[PlannedSolve]:
                for job in self._jobs(store):
                    if refused := refusal(job.spec.adapter, job.instance):
                        finished(job, Answer(refused))
                    else:
                        yield job

            result = Run(folder, store.manifest, store.journals)
            try:
                if cluster:
                    pool.close()
                    cluster.run(supported_jobs(), finished, files)
                else:
                    pool.run(supported_jobs(), finished)
                    pool.close()
                if self.referee:
                    prove_optima(store, self.options.time_limit, progress.notice)
            except BaseException:
                with suppress(OSError):
                    write_tables(result)
                raise
            write_tables(result)
            reads.warn(self.specs, self.options.params)
            return result

    def _write_experiment(
        self, store: Store, files: SourceFiles, notify: Callable[[str], None]
    ) -> None:
        if self.keywords is None:
            settings = experiment.of_manifest(store.manifest)
        else:
            settings = experiment.record(store.folder, self.keywords, self.cases, self.specs, files)
        experiment.update(store.folder, settings, store.planned == store.manifest["planned"])
        stored = store.journal.records.items()
        left = sum(each.status in self.redo and key not in store.missing for key, each in stored)
        if left:
            notify(f"Not redone, as other commands stored them: {left:,} of those rows.")

    def _manifest(self, files: SourceFiles, cluster: Cluster | None) -> manifest.Manifest:
        settings = {
            "time_limit": self.options.time_limit,
            "memory_limit": self.options.memory_limit,
            "seed": self.seed,
            "solver_seed": self.options.seed,
            "max_evaluations": self.options.max_evaluations,
            "threads": self.options.threads,
            "params": self.options.params,
            "target": None if self.target is None else plain(as_decimal(self.target)),
            "repeat": self.repeat,
            "jobs": self.jobs,
            "scheduler": self.scheduler,
        }
        sources = {
            e.name: hashes(files[e.name]) | solver_specs.function_hash(e) for e in self.specs
        }
        versions = cluster.versions if cluster else installed_versions
        numba = cluster.numba_settings() if cluster else numba_settings.changed()
        return manifest.create(settings, self.cases, self.specs, sources, versions, numba)

    def _jobs(self, store: Store) -> Iterator[PlannedSolve]:
        for repeat in range(self.repeat):
            for block in self._blocks(store, repeat):
                for spec in self.specs:
                    for file, instance, pickled in block:
                        if (file, spec.name, repeat) in store.missing:
                            yield PlannedSolve(file, instance, pickled, spec, repeat)

    def _blocks(self, store: Store, repeat: int) -> Iterator[list[tuple[str, Instance, bytes]]]:
        """The instances with solves to do, made a block at a time so that memory stays small."""
        block, components = [], 0
        for file, case in store.files.items():
            if any((file, spec.name, repeat) in store.missing for spec in self.specs):
                instance = case.make()
                store.keep_instance(file, instance)
                block.append((file, instance, pickle.dumps(instance)))
                components += len(instance.lower)
            if len(block) == _BLOCK_INSTANCES or components > _BLOCK_COMPONENTS:
                yield block
                block, components = [], 0
        yield block

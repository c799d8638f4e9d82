"""What the cluster loses is never held against a solver. Dask runs in this process, on loopback."""

import pickle
import platform
import socket
from contextlib import closing
from importlib import metadata
from types import SimpleNamespace

import dask
import distributed
import pytest

import harness
from harness.planning.solver_specs import resolve
from harness.workers import remote
from harness.workers.cluster import Cluster
from instances import InputError, generate
from solvers import Options
from tests.harness.workers.test_process_tree import POOLS
from tests.support import plugin


@pytest.fixture
def local():
    settings = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, **settings
    ) as started:
        yield started


@pytest.fixture
def cluster(local):
    with closing(Cluster(local.scheduler_address, Options(time_limit=60), print)) as opened:
        yield opened


def sweep(cluster, results, count=1, solver=None, files=None):
    (spec,) = resolve(solver or plugin("everything"))
    job = SimpleNamespace(spec=spec, pickled=pickle.dumps(generate(3, 2)), repeat=0)
    keep = lambda _, answer: results.append(answer.result)  # noqa: E731
    cluster.run(iter([job] * count), keep, {spec.name: files or {}})
    return results


@pytest.mark.parametrize("losses", [1, 2])
def test_a_solve_that_loses_its_workers_is_retried_or_left_missing(cluster, monkeypatch, losses):
    real, left, results = distributed.Future.result, [None] * losses, []

    def result(future, timeout=None):
        if left:
            raise distributed.KilledWorker(future.key, left.pop(), 3)
        return real(future, timeout)

    monkeypatch.setattr(distributed.Future, "result", result)
    if losses == 1:
        assert [each.status for each in sweep(cluster, results)] == ["feasible"]
    else:
        with pytest.raises(InputError, match=r"1 of the solves undone.*resume"):
            sweep(cluster, results)
        assert results == []


def test_a_lost_result_is_computed_again(local, cluster, monkeypatch):
    real, lost = distributed.Future.result, []

    def result(future, timeout=None):
        if not lost:
            lost.extend(cluster.client.who_has([future])[future.key])
            local.sync(local.scheduler.remove_worker, lost[0], stimulus_id="test")
            raise TimeoutError  # as the wait does, when the new result is long in coming
        return real(future, timeout)

    monkeypatch.setattr(distributed.Future, "result", result)
    assert [each.status for each in sweep(cluster, [])] == ["feasible"]
    assert lost


def test_versions_are_the_workers_and_bind_them(cluster, monkeypatch):
    versions = cluster.versions(["numpy", "not-installed"])
    assert versions == {
        "python": platform.python_version(),
        "numpy": metadata.version("numpy"),
        "not-installed": "unknown",
    }
    other = versions | {"numpy": "0.1"}
    monkeypatch.setattr(remote, "installed_versions", lambda _: other)
    with pytest.raises(InputError, match=r"has numpy 0\.1, but others have"):
        sweep(cluster, [])
    monkeypatch.setattr(cluster.client, "run", lambda *_, **__: {"a": versions, "b": other})
    with pytest.raises(InputError, match=r"worker b has numpy 0\.1"):
        cluster.versions(["numpy"])


def test_numbas_settings_are_the_workers_and_bind_them(cluster, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_OPT", "1")
        assert cluster.numba_settings() == {"NUMBA_OPT": "1"}
    cluster.versions(["numpy"])
    with pytest.raises(InputError, match="the defaults, but others have NUMBA_OPT=1"):
        sweep(cluster, [])
    replies = {"a": {}, "b": {"NUMBA_DISABLE_JIT": "1"}}
    monkeypatch.setattr(cluster.client, "run", lambda *_, **__: replies)
    with pytest.raises(InputError, match="worker b has numba set to NUMBA_DISABLE_JIT=1"):
        cluster.numba_settings()


def test_a_spawned_pool_finds_a_plugin_that_was_sent(cluster, tmp_path):
    file = tmp_path / "pools.py"
    file.write_text(POOLS)
    cluster.versions(["numpy"])
    (result,) = sweep(cluster, [], solver=f"{file}:spawn", files={file.name: (str(file), "")})
    assert result.nodes == 7


@pytest.mark.parametrize("file", [None, "missing.pem"])
def test_tls_without_a_certificate_is_a_clear_error(file):
    keys = [f"distributed.comm.tls.{key}" for key in ("ca-file", "client.cert")]
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        dask.config.set(dict.fromkeys(keys, file)),
        pytest.raises(InputError, match="needs a certificate"),
    ):
        Cluster(f"tls://127.0.0.1:{server.getsockname()[1]}", Options(), print)


def test_the_manifest_holds_the_workers_versions(local, monkeypatch, tmp_path):
    monkeypatch.setattr(Cluster, "versions", lambda _, names: dict.fromkeys(names, "theirs"))
    same = {"n": 3, "count": 1, "solvers": plugin("everything"), "referee": False, "out": tmp_path}
    run = harness.run(**same, scheduler=local.scheduler_address)
    assert run.manifest["versions"]["numpy"] == "theirs"
    with pytest.raises(InputError, match="numpy version 'theirs'"):
        harness.run(**same)

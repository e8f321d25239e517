import errno
import os
from pathlib import Path

import numba
import pytest
from numba.core import caching

from napari_deblur.imaging import threads
from napari_deblur.imaging.cores import usable_cores


def double(x):
    return 2 * x


@pytest.mark.parametrize(
    ("owner", "name"), [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "save")]
)
def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch, owner, name):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(owner, name, refuse)
    monkeypatch.setattr(threads, "_kernels", [])
    assert threads.compiled(double)(4) == 8


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Compiles `double` as a new process would, with its cache in the test's folder."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(threads, "_kernels", [])
    return lambda: threads.compiled(double)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[: len(x) // 2], lambda x: x[: len(x) // 4] + bytes(99) + x[len(x) // 4 + 99 :]],
    ids=["empty", "cut", "zeros inside"],
)
def test_a_damaged_cache_mends_itself(fresh, tmp_path, suffix, damage):
    fresh()(4)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    mending, mended = fresh(), fresh()
    assert (mending(4), mended(4)) == (8, 8)
    assert (len(mending.stats.cache_hits), len(mended.stats.cache_hits)) == (0, 1)


def test_code_that_was_saved_for_other_types_is_never_run(fresh, tmp_path):
    kernel = fresh()
    kernel(4), kernel(0.25)
    first, second = sorted(tmp_path.rglob("*.nbc"))
    second.write_bytes(first.read_bytes())
    assert fresh()(0.25) == 0.5


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/job/step", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000"}, 1),
        (
            "3:cpu,cpuacct:/docker/a",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_limits_the_threads(tmp_path, monkeypatch, group, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in {"proc/self/cgroup": group, **{f"sys/fs/cgroup/{name}": x for name, x in files.items()}}.items():
        Path(tmp_path, name).parent.mkdir(parents=True, exist_ok=True)
        Path(tmp_path, name).write_text(text + "\n")
    assert usable_cores(tmp_path) == cores

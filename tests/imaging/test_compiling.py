import errno

import pytest
from numba.core import caching

from napari_deblur.imaging import threads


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

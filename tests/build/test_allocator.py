"""A job on a Dask worker uses freed memory again, and leaves the worker as it found it."""

import os
import platform
import subprocess
import sys

import pytest

#: It prints the page faults of many short-lived arrays: before a job, in one, and after it.
COUNT_FAULTS = """
import resource
from nx_localspanner._build.cluster import _on_worker
def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(50):
        bytearray(2**20)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
print(faults(), _on_worker(1, faults), faults())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has the setting")
def test_dasks_setting_is_lifted_for_a_job():
    as_in_dask = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    printed = subprocess.check_output([sys.executable, "-c", COUNT_FAULTS], env=as_in_dask)
    before, during, after = map(int, printed.split())
    assert 10 * during < min(before, after)

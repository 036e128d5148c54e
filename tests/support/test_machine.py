"""Limits from control groups, on trees laid out as Docker, Kubernetes and Slurm lay them out."""

import os
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from adaptnet.support import machine

GB = 10**9
V2 = "30 23 0:26 {root} {here}/c\\040g rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = "\n".join(
    f"33 32 0:30 {{root}} {{here}}/{name} rw - cgroup cgroup rw,{name}"
    for name in ("cpuset", "cpu,cpuacct", "memory")
)
NO_LIMIT = 9223372036854771712
CASES = {
    "no groups": ("", "", "/", {}, 64, 100 * GB),
    "a container, version 2": (
        "0::/",
        V2,
        "/",
        {
            "c g/cpu.max": "150000 100000",
            "c g/memory.max": 4 * GB,
            "c g/memory.current": 3 * GB,
            "c g/memory.stat": f"anon {GB}\nactive_file {GB}\ninactive_file {GB}",
        },
        2,
        3 * GB,
    ),
    "a job's step, version 2": (
        "0::/slurm/job_7/step_0",
        V2,
        "/",
        {
            "c g/slurm/cpu.max": "800000 100000",
            "c g/slurm/memory.max": 50 * GB,
            "c g/slurm/job_7/memory.high": 8 * GB,
            "c g/slurm/job_7/memory.current": 2 * GB,
            "c g/slurm/job_7/step_0/cpu.max": "max 100000",
            "c g/slurm/job_7/step_0/memory.max": "max",
            "c g/slurm/job_8/memory.max": GB,
        },
        8,
        6 * GB,
    ),
    "a job's step, version 1 beside 2": (
        "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7\n0::/",
        f"{V1}\n{V2}",
        "/",
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/slurm/job_7/memory.limit_in_bytes": 8 * GB,
            "memory/slurm/job_7/memory.usage_in_bytes": 5 * GB,
            "memory/slurm/job_7/memory.stat": f"inactive_file 0\ntotal_inactive_file {2 * GB}",
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": 50000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 100000,
        },
        1,
        5 * GB,
    ),
    "a container in a pod, version 1": (
        "4:memory:/pod/box\n3:cpu,cpuacct:/pod/box",
        V1,
        "/pod/box",
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/memory.usage_in_bytes": GB,
            "memory/memory.stat": f"hierarchical_memory_limit {3 * GB}",
            "cpu,cpuacct/cpu.cfs_quota_us": 400000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        4,
        2 * GB,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_limit_counts(case, tmp_path, monkeypatch):
    groups, mounts, root, files, cores, memory = CASES[case]
    listed = {"cgroup": groups, "mountinfo": mounts.format(root=root, here=tmp_path)}
    for name, content in (files | listed if groups else {}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{content}\n")
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    assert (machine.cores(), machine.available_bytes()) == (cores, memory)

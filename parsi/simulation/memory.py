"""Refusing a grid that cannot fit in memory, before any of it is allocated."""

import os
import resource
import socket
from contextlib import suppress
from pathlib import Path

from parsi.errors import InputError
from parsi.grid.domain import Domain
from parsi.parallel.world import World

BASE = 150e6  # bytes a rank for Python and its libraries
FLAT_FIELDS = 60  # doubles a column, for the surface, the solver and their set-up
GB = 1e9


def node_memory() -> float:
    """This node's memory in bytes, or its container's or batch job's share if that is less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for level in group, *group.parents:
                for name in (
                    f"/sys/fs/cgroup/{level}/memory.max",
                    f"/sys/fs/cgroup/memory/{level}/memory.limit_in_bytes",
                ):
                    with suppress(OSError, ValueError):
                        limits.append(int(Path(name).read_text()))
    return min(limits)


def check_memory(world: World, domain: Domain, planes: int, bits: int) -> None:
    """Three time levels, and a fourth state's worth for initialisation or output."""
    per_rank = domain.rows * domain.columns * (4 * planes * bits / 8 + 8 * FLAT_FIELDS) / world.size
    neighbours = world.gather(socket.gethostname()).count(socket.gethostname())
    limits = [(node_memory(), neighbours, "this node has")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append((address_space, 1, "ulimit -v allows a process"))
    with world.together():
        for limit, ranks, whose in limits:
            if (needed := ranks * (BASE + per_rank)) > limit:
                rows = int(domain.rows * (max(limit / ranks - BASE, 0) / per_rank) ** 0.5)
                remedy = (
                    f"the limit is about {(rows - 1) | 1} rows. "
                    "Use a smaller --size, --precision 32 or more nodes."
                    if rows > 10
                    else f"each rank takes {BASE / GB:.2f} GB for its libraries. Use fewer ranks a node."
                )
                raise InputError(
                    f"a grid of {domain.rows} rows needs about {needed / GB:.1f} GB of memory, "
                    f"but {whose} {limit / GB:.1f} GB: {remedy}"
                )

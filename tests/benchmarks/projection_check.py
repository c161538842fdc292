"""The projection against real ranks, which may be oversubscribed.

python tests/benchmarks/projection_check.py [--ranks 16 64] [--size 481] [--model sigma] [--globe]

Messages and bytes are compared with Open MPI's own monitoring, as the difference between a longer run and a
shorter one. Busy time is compared with each rank's processor time outside MPI. The projection's costs come
from one rank. Open MPI 4 does not count persistent requests, so here the same buffers go by ordinary ones.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np  # noqa: E402
from commands import environment  # noqa: E402

from parsi import Settings  # noqa: E402
from parsi.initial.area import domain_of  # noqa: E402
from parsi.parallel.messages import Messages  # noqa: E402
from parsi.parallel.world import World  # noqa: E402
from parsi.scaling.counts import Counts  # noqa: E402
from parsi.scaling.measure import measure, warmed_up  # noqa: E402
from parsi.scaling.projection import Costs  # noqa: E402
from parsi.simulation.engine import Engine  # noqa: E402

STEPS = 20


class Countable:
    """A communicator whose persistent requests are calls that post ordinary ones."""

    def __init__(self, comm):
        self.Recv_init, self.Send_init = partial(partial, comm.Irecv), partial(partial, comm.Isend)


def send_countably():
    set_up = Messages.__init__

    def set_up_countably(self, world, *sizes):
        set_up(self, SimpleNamespace(comm=Countable(world.comm)), *sizes)
        self.posts, self.requests[:] = list(self.requests), []

    def start(self):
        self.requests = [post() for post in self.posts]

    Messages.__init__, Messages.start = set_up_countably, start


def as_a_rank(settings, steps):
    send_countably()
    waited = [0.0]

    def timed(wait):
        def wrapped(*arguments):
            began = time.thread_time()
            result = wait(*arguments)
            waited[0] += time.thread_time() - began
            return result

        return wrapped

    Messages.start, Messages.wait = timed(Messages.start), timed(Messages.wait)
    World.max_in_place = timed(World.max_in_place)
    world, busy = World.everyone(), []
    engine = warmed_up(Engine.start(settings, world))
    for _ in range(steps):
        began, waited[0] = time.thread_time(), 0.0
        engine.step()
        busy.append(time.thread_time() - began - waited[0])
    busy = world.gather(float(np.median(busy)))
    if world.is_root:
        print(json.dumps(busy))


def monitored(changes, ranks, steps):
    """Each rank's messages and bytes outside collectives, its collectives, and its busy seconds a step."""
    with tempfile.TemporaryDirectory() as folder:
        monitor = {"enable": "2", "enable_output": "3", "filename": f"{folder}/counts"}
        words = [
            "mpiexec",
            "-n",
            str(ranks),
            sys.executable,
            __file__,
            "--as-rank",
            json.dumps([changes, steps]),
        ]
        variables = environment(**{f"OMPI_MCA_pml_monitoring_{key}": value for key, value in monitor.items()})
        busy = json.loads(subprocess.run(words, env=variables, stdout=subprocess.PIPE, check=True).stdout)
        counts = []
        for rank in range(ranks):
            text = Path(folder, f"counts.{rank}.prof").read_text()
            sent = np.array(re.findall(r"^E\t\d+\t\d+\t(\d+) bytes\t(\d+) msgs", text, re.M), int).sum(axis=0)
            counts.append(
                [*sent[::-1], sum(map(int, re.findall(r"^A2A\t\d+\t\d+ bytes\t(\d+) msgs", text, re.M)))]
            )
    return np.array(counts).T, np.array(busy)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ranks", type=int, nargs="+", default=[16, 64])
    parser.add_argument("--size", type=int, default=481)
    parser.add_argument("--model", default="ten-level")
    parser.add_argument("--globe", action="store_true")
    parser.add_argument("--as-rank", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_rank:
        return as_a_rank(Settings().updated(arguments.as_rank[0]), arguments.as_rank[1])

    changes = {"run.model": arguments.model, "initial.case": "baroclinic-wave", "grid.size": arguments.size}
    changes["grid.shape"] = "globe" if arguments.globe else "octagon"
    with tempfile.TemporaryDirectory() as folder:
        costs = Costs(measure(Settings().updated(changes), World.everyone(), STEPS, Path(folder, "a.h5")))
    for ranks in arguments.ranks:
        counts = Counts(domain_of(costs.settings), ranks, costs.layout)
        (few, _), (many, busy) = (monitored(changes, ranks, steps) for steps in (1, 1 + STEPS))
        messages, size, collectives = (many - few) / STEPS
        ratio = busy / costs.busy(counts)
        print(
            f"{ranks} ranks, {counts.exchanges:g} exchanges and {collectives.max():g} collective a step: "
            f"{messages.sum():,.0f} messages against {counts.messages.sum():,.0f} projected, "
            f"{size.sum():,.0f} bytes against {counts.bytes.sum():,.0f}; "
            f"{np.sum((messages == counts.messages) & (size == counts.bytes))} ranks agree exactly.\n"
            f"  busy {1e3 * busy.mean():.2f} ms: {np.median(ratio):.2f} of the projection, "
            f"from {ratio.min():.2f} to {ratio.max():.2f} by rank",
            flush=True,
        )
    return None


if __name__ == "__main__":
    main()

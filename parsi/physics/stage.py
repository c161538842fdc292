"""The schemes that run at one place in a step: the layout of their work space, and their calls."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Hook, aligned_zeros, bind, hook_to, lane_count
from parsi.compiled.records import Table
from parsi.errors import ParsiError
from parsi.physics import coupling
from parsi.physics.compiling import check_names, compile_scheme, parameters_of
from parsi.physics.coupling import CODE, FIRST_UPDATE, MODE, OF_FLUX, RUN, WORDS, Pass, Places, Program
from parsi.physics.in_numpy import Call, gave_nan
from parsi.physics.offers import Offer
from parsi.physics.scheme import COLUMN, Scheme, is_built_in, name_of
from parsi.physics.source import Source
from parsi.physics.storage import Planes, Storage
from parsi.physics.variables import FLAT
from parsi.stepping.state import Levels


def as_table(pairs: Sequence[tuple[int, int]]) -> Array:
    return np.array(pairs, np.int64).reshape(-1, 2)


class Member:
    """A scheme, and the names that it may use. In NumPy, that is all of them."""

    def __init__(self, scheme: Scheme, offer: Offer, label: str) -> None:
        self.scheme, self.label, self.source = scheme, label, Source(scheme) if scheme.compiled else None
        self.reads, self.changes = offer.names, list(offer.changes)
        if self.source:
            self.reads = [name for name in self.reads if name != "date"]
            check_names(scheme, self.reads, self.changes)
            self.reads = [name for name in self.reads if name in self.source.names]
            self.changes = [name for name in self.changes if name in self.source.changed]
        self.variables = {*self.reads, *(offer.changes[name][0] for name in self.changes)}
        self.tendencies: dict[str, range] = {}  # in the work space
        self.parameters: list[Any] = []  # those that its kernel has
        self.table: Table | None = None


class Stage:
    """Compiled schemes run in the sweep, a pack at a time. With a NumPy one, each takes the whole tile."""

    def __init__(self, schemes: Sequence[Scheme], offer: Offer) -> None:
        names = [name_of(scheme) for scheme in schemes]
        labels = [f"tendencies of {name} {names[:n].count(name) + 1}" for n, name in enumerate(names)]
        members = [Member(scheme, offer, label) for scheme, label in zip(schemes, labels, strict=True)]
        self.members, self.offer, self.in_sweep = members, offer, all(member.source for member in members)
        # Tendencies that are kept.
        self.repeated = [member.label for member in members if member.scheme.every]

        used = set(offer.required).union(*(member.variables for member in members))
        changed = {offer.changes[name][0] for member in members for name in member.changes}
        changed |= {"ta", "hus", *offer.diagnostics}
        for group in {"ua", "va"}, set(offer.tracers):  # the coupling moves each of these as a whole
            used |= group if used & group else set()
        changed |= set(offer.tracers) if changed & set(offer.tracers) else set()
        fluxes = {name for name, weight in offer.changes.values() if weight == OF_FLUX} | set(
            offer.temporaries
        )
        self.variables = [name for name in offer.layers if name in used]
        self.changed = [name for name in self.variables if name in changed - fluxes]
        self.fluxes = [name for name in self.variables if name in fluxes]
        self.planes = self.lay_out()
        self.kept: list[object] = []
        self.failure = ""  # of a scheme in NumPy

    def lay_out(self) -> Planes:
        """First what the schemes change, then their other inputs, their fluxes and their tendencies."""
        planes, layers = Planes(), self.offer.layers
        planes.add("sentinel", 1)
        for name in self.changed:
            planes.add(name, layers[name])
        for name in self.variables:
            if name not in self.fluxes:
                planes.add(name, layers[name])
        planes.add("results", 0)
        for name in self.fluxes:
            planes.add(name, layers[name])
        counts = [
            {name: layers[self.offer.changes[name][0]] for name in each.changes} for each in self.members
        ]
        shared = planes.add("tendencies", max(sum(each.values()) for each in counts))
        for member, count in zip(self.members, counts, strict=True):
            own = planes.add(member.label, sum(count.values())) if member.scheme.every else shared
            ends = np.cumsum([0, *count.values()]).tolist()
            member.tendencies = {name: own[a:b] for name, a, b in zip(count, ends, ends[1:], strict=False)}
        return planes

    def copies(self, storage: Storage, key: str, names: Iterable[str]) -> list[list[tuple[int, int]]]:
        """Which planes are loaded from the storage, which are stored, and which are added to their sums."""
        loads, stores, sums = (list[tuple[int, int]]() for _ in range(3))
        for name in names:
            pairs = list(zip(self.planes[name], storage.planes.get(name, ()), strict=False))
            if name not in self.fluxes:
                loads += pairs
                stores += pairs * (name in self.changed or name in self.repeated)
            elif key == COLUMN:
                (sums if storage.fields[name].output else stores).extend(pairs)
        return [loads, stores, sums]

    def build(self, storage: Storage, key: str, active: Array, has_failed: Array) -> None:
        """Make the work space and the kernels. `active` is 1 at the columns where the stage runs."""
        planes, dtype, width = self.planes, storage.patch.dtype, lane_count(storage.patch.dtype)
        slots_in_row = 0 if self.in_sweep else active.shape[1] // width
        self.work = work = aligned_zeros((max(slots_in_row * len(active), 1), planes.count, width), dtype)
        # Of the active columns.
        self.lanes = np.nonzero(active.reshape(-1, width)[: slots_in_row * len(active)])
        ranges = storage.patch.frame.row_ranges(active > 0)
        self.rows = np.column_stack([np.arange(len(ranges)), ranges])[ranges[:, 1] > 0]

        schemes, updates = [], list[tuple[int, ...]]()
        for member in self.members:
            kept, first = planes.get(member.label, range(0)), len(updates)
            for name, source in member.tendencies.items():
                target, weight = self.offer.changes[name]
                updates.append((planes[target].start, source.start, len(source), weight))
            schemes.append((0, 0, RUN, kept.start, kept.stop, first, len(updates)))
        names = ["".join(self.offer.tracers[:1]) if name == "tracers" else name for name in Places._fields]
        usual = {*self.fluxes}.union(*(each.variables for each in self.members if not each.scheme.every))
        usual |= {self.offer.changes[name][0] for each in self.members for name in each.changes}
        loads, stores, sums = self.copies(storage, key, [name for name in planes if name in usual])
        kept_loads, kept_stores, _ = self.copies(storage, key, self.repeated)
        seldom = [name for name in self.variables if name not in usual]
        more_loads, more_stores, _ = self.copies(storage, key, seldom)
        self.program = Program(
            work=work.transpose(1, 0, 2),
            block=(work.ctypes.data, work.strides[0]),
            slots_in_row=slots_in_row,
            at=Places(*(planes[name].start if name in planes else -1 for name in names)),
            fluxes=planes["tendencies"].start - planes["results"].start,
            stored=storage.values,
            loads=as_table(loads + kept_loads + more_loads),
            stores=as_table(stores + kept_stores + more_stores),
            sums=as_table(sums),
            usual=(len(loads + kept_loads), len(stores)),
            is_due=np.ones(1, np.int64),
            schemes=np.array(schemes, np.int64),
            updates=np.array(updates, np.int64).reshape(-1, 4),
            reached=np.array([count for _, _, count, _ in updates], np.int64),
            weights=np.array([0.0, 0.0, 1.0, 0.0]),
            active=active,
            has_failed=has_failed,
            failure=np.full(2, -1),
        )
        self.refresh(everyone=True)

    def refresh(self, everyone: bool = False) -> None:
        """Give each kernel its scheme's parameters as they now are."""
        for row, member in zip(self.program.schemes, self.members, strict=True):
            if member.source and (everyone or not is_built_in(member.scheme)):
                values = parameters_of(member.scheme, member.source).values()
                marks = [id(each) if isinstance(each, np.ndarray) else repr(each) for each in values]
                if everyone or marks != member.parameters:
                    member.parameters, (row[CODE], row[WORDS]) = (
                        marks,
                        self.compile(member, row[FIRST_UPDATE]),
                    )

    def compile(self, member: Member, first_update: int) -> Hook:
        assert member.source
        offer, planes, air = self.offer, self.planes, {}
        member.table = table = Table(
            self.work.dtype, offer.constants["layers"] + 1, not is_built_in(member.scheme)
        )
        for name in member.reads:
            if name in offer.constants:
                value = offer.constants[name]
                air[name] = table.value(value.astype(self.work.dtype) if np.ndim(value) else value)
            elif name in offer.cells:
                air[name] = table.shared(offer.cells[name])
            elif name in FLAT:
                air[name] = table.one_pack(planes[name].start)
            else:
                air[name] = table.packs(planes[name], writable=name in offer.diagnostics)
        numbered = enumerate(member.tendencies.items(), first_update)
        change = {name: table.watched_packs(each, self.program.reached[n:]) for n, (name, each) in numbered}
        return compile_scheme(member.scheme, member.source, table, air, change)

    def hook(self, stage: Any, state: Levels, first: int, last: int) -> Hook:
        """For the phases from `first` up to `last`."""
        job = Pass(stage, state, self.program, first, last, not isinstance(stage, coupling.SurfaceStage))
        return hook_to(coupling.run_row, job, 3, self.kept)

    def whole_tile(self, stage: Any, state: Levels, stores: bool) -> list[Callable[[], object]]:
        """The calls that take the tile through every phase but the last, or through that too."""
        calls, first, rows = list[Callable[[], object]](), 0, self.rows
        for number, member in enumerate(self.members):
            if not member.source:
                calls.append(bind(coupling.run_rows, self.hook(stage, state, first, number + 1), rows))
                calls.append(partial(self.run_on_tile, number))
                first = number + 1
        last = self.hook(stage, state, first, len(self.members) + 1 + stores)
        return [*calls, bind(coupling.run_rows, last, rows)]

    def run_on_tile(self, number: int) -> None:
        """Run a scheme in NumPy. A failure is only noted here, and raised once every rank knows of it."""
        if self.program.schemes[number, MODE] != RUN or self.failure or not len(self.lanes[0]):
            return
        try:
            self.run_in_numpy(number, self.work, self.lanes)
        except ParsiError as error:
            if self.is_sound(self.work, self.lanes):
                self.failure = str(error)
            self.program.has_failed[0] = 1

    def run_in_numpy(self, number: int, work: Array, lanes: tuple[Array, ...]) -> None:
        member, offer, by_plane = self.members[number], self.offer, work.transpose(1, 0, 2)

        def part(planes: range) -> Array:
            return by_plane[planes.start : planes.stop]

        def read(name: str) -> Any:
            if name in self.planes:
                values = np.ascontiguousarray(part(self.planes[name])[(..., *lanes)])
                return values[0] if name in FLAT else values
            return offer.constants[name] if name in offer.constants else offer.cells[name].item()

        layers = {name: len(planes) for name, planes in member.tendencies.items()}
        call = Call(member.scheme, member.reads, read, offer.diagnostics, layers, by_plane[0][lanes])
        call.run()
        for name, planes in member.tendencies.items():
            part(planes)[(..., *lanes)] = call.changes.get(name, 0)
        for name, values in call.diagnostics.items():
            part(self.planes[name])[(..., *lanes)] = values

    def is_sound(self, work: Array, lanes: tuple[Array, ...]) -> bool:
        """Whether these columns are fit to be given to a scheme, or the forecast has blown up already."""
        by_plane = work.transpose(1, 0, 2)
        inputs, ta = (
            by_plane[planes][(..., *lanes)]
            for planes in (range(self.planes["results"].start), self.planes["ta"])
        )
        return bool(np.isfinite(inputs).all() and ((ta > 0) & (ta < 1000)).all())

    def explain_failure(self, stage: Any, state: Levels) -> str:
        """Why a scheme failed, if one did: found by taking its columns through the schemes one by one.

        Nothing was stored for them, so the state and the fields are still what the schemes were given.
        """
        program, (j, i), width = self.program, self.program.failure.tolist(), self.work.shape[2]
        if self.failure or j < 0:
            return self.failure
        slot, row = (
            j * program.slots_in_row + (0 if self.in_sweep else i // width),
            np.array([[j, i, i + width]]),
        )
        work, lanes = self.work[slot : slot + 1], np.nonzero(program.active[None, j, i : i + width])
        bind(coupling.run_rows, self.hook(stage, state, 0, 1), row)()
        for number, member in enumerate(self.members):
            if not self.is_sound(work, lanes):
                return ""
            try:
                if program.schemes[number, MODE] == RUN:
                    self.run_in_numpy(number, work.copy() if member.source else work, lanes)
            except ParsiError as error:
                return str(error)
            bind(coupling.run_rows, self.hook(stage, state, number + 1, number + 2), row)()
            if not np.isfinite(work[0, : self.planes["results"].start, lanes[1]]).all():
                return gave_nan(member.scheme, "one of its results")
        return ""

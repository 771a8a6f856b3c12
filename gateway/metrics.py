"""Prometheus metrics, in base units. A figure that is not known has no sample; "cannot stop" is +Inf."""

import asyncio
import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, ProcessCollector, generate_latest
from prometheus_client.metrics_core import Metric
from prometheus_client.samples import Sample

from gateway import __version__, units
from gateway.live.hub import Hub
from gateway.live.link import REACTION_BOUNDS, Link
from gateway.monitor.assessment import Assessment
from gateway.monitor.readings import INPUTS, Quality, Reading
from gateway.monitor.results import RESULTS
from gateway.monitor.warnings import WARNINGS

CONTENT_TYPE = CONTENT_TYPE_PLAIN_0_0_4
_SAMPLES_AT_A_TIME = 25
# Each SI unit's base unit in Prometheus, and how many of that it makes.
_BASE_UNITS = {
    "m": ("_meters", 1.0),
    "s": ("_seconds", 1.0),
    "N": ("_newtons", 1.0),
    "J": ("_joules", 1.0),
    "kg": ("_grams", 1e3),
    "Pa": ("_pascals", 1.0),
    "rad": ("_radians", 1.0),
    "m/s": ("_meters_per_second", 1.0),
}
# The search for the mass would cost a scrape more than all the rest, and a hash is no measurement.
_LEFT_OUT = {"max_safe_mass", "heartbeat", "warnings", "audit_sequence", "audit_head_high", "audit_head_low"}

Point = tuple[dict[str, str], float | None]
Family = tuple[Metric, Iterable[Sample]]


def _base_unit(kind: units.Kind | None) -> tuple[str, float]:
    return _BASE_UNITS[kind.si] if kind else ("", 1.0)


def _family(name: str, summary: str, points: Iterable[Point], scale: float = 1.0, kind: str = "gauge") -> Family:
    metric = Metric(f"brakewatch_{name}", summary, kind)
    sample_name = metric.name + "_total" * (kind == "counter")
    return metric, (Sample(sample_name, labels, value * scale) for labels, value in points if value is not None)


class _One:
    def __init__(self, metric: Metric) -> None:
        self._metric = metric

    def collect(self) -> list[Metric]:
        return [self._metric]


class Metrics:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._process = ProcessCollector(registry=None)

    async def render(self) -> bytes:
        """In slices, so that a scrape of a thousand axes does not hold up their evaluation."""
        chunks = [generate_latest(self._process)]
        for metric, samples in itertools.chain(self._of_axes(), self._of_links(), self._of_gateway()):
            remaining, head_lines = iter(samples), 0
            while some := list(itertools.islice(remaining, _SAMPLES_AT_A_TIME)):
                metric.samples = some
                chunks.append(generate_latest(_One(metric)).split(b"\n", head_lines)[-1])
                head_lines = 2  # HELP and TYPE stand once
                await asyncio.sleep(0)
        return b"".join(chunks)

    def _of_axes(self) -> Iterator[Family]:
        assessed = [axis.current() for axis in self._hub.axes.values()]

        def per_axis(value: Callable[[Assessment], float | None]) -> Iterator[Point]:
            return (({"axis": a.axis.name}, value(a)) for a in assessed)

        def per_input(value: Callable[[Reading, float], float | None]) -> Iterator[Point]:
            for a in assessed:
                for spec, reading in zip(INPUTS, a.readings, strict=True):
                    if spec.key in a.axis.tagged:
                        yield {"axis": a.axis.name, "input": spec.key}, value(reading, a.time)

        for result in RESULTS:
            if result.key not in _LEFT_OUT:
                suffix, scale = _base_unit(result.kind)
                name = result.key.removesuffix("_count") + suffix  # Prometheus keeps _count for histograms
                yield _family(name, result.summary, per_axis(result.value), scale)
        yield _family("max_stop_distance_meters", "Allowed stop", per_axis(lambda a: a.axis.max_stop_distance))
        yield _family(
            "warning",
            "1 while the warning is set; absent while it is clear but cannot be checked",
            (
                ({"axis": a.axis.name, "warning": w.name, "level": w.level.name.lower()}, a.warnings >> w.bit & 1)
                for a in assessed
                for w in WARNINGS
                if a.warnings & w.mask or (w.applies(a.axis) and not a.undetermined & w.mask)
            ),
        )
        for index, spec in enumerate(INPUTS):
            suffix, scale = _base_unit(spec.kind)
            points = per_axis(partial(_input_value, index))
            yield _family(f"input_{spec.key}{suffix}", f"The {spec.key} input", points, scale)
        yield _family("input_age_seconds", "Age of a reading", per_input(Reading.age))
        yield _family("input_valid", "1 while a reading is good", per_input(lambda r, _: r.quality is Quality.GOOD))

    def _of_links(self) -> Iterator[Family]:
        links = [({"link": link.name, "role": link.role}, link) for link in self._hub.links.values()]
        yield _family("link_up", "1 while connected", [(at, bool(link.connected)) for at, link in links])
        yield _family("link_errors", "Failed requests", [(at, link.errors) for at, link in links], kind="counter")
        yield _family("link_connects", "Connections made", [(at, k.connects) for at, k in links], kind="counter")
        yield _family("link_round_trip_seconds", "Latest round trip", [(at, k.round_trip) for at, k in links])
        reaction = Metric("brakewatch_reaction_seconds", "From a reading's arrival to its result's write", "histogram")
        yield reaction, [s for at, link in links if link.role == "device" for s in _histogram(reaction.name, at, link)]

    def _of_gateway(self) -> Iterator[Family]:
        hub = self._hub
        yield _family("build_info", "Name and version", [({"name": hub.name, "version": __version__}, 1)])
        yield _family("watchdog_age_seconds", "Time since the loop's last tick", [({}, hub.clock() - hub.ticked_at)])
        yield _family("queue_depth", "Items waiting", [({"queue": name}, size()) for name, size in hub.queues.items()])
        yield _family("notice", "1 while a gateway fault stands", [({"notice": key}, 1) for key in hub.notices])
        head = hub.site.audit_head
        yield _family("audit_records", "Records in the audit", [({}, head.sequence if head else None)], kind="counter")


def _input_value(index: int, assessment: Assessment) -> float | None:
    return assessment.readings[index].value


def _histogram(name: str, labels: dict[str, str], link: Link) -> Iterator[Sample]:
    bounds = [*map(str, REACTION_BOUNDS), "+Inf"]
    for bound, count in zip(bounds, itertools.accumulate(link.reaction_counts), strict=True):
        yield Sample(f"{name}_bucket", labels | {"le": bound}, count)
    yield Sample(f"{name}_count", labels, sum(link.reaction_counts))
    yield Sample(f"{name}_sum", labels, link.reaction_sum)

from contextlib import closing
from decimal import Decimal

import numpy as np
import pytest

from harness.workers.trace_file import TraceFile, TraceWriter
from solvers.tracking import Improvement


@pytest.fixture
def ends():
    with closing(TraceFile()) as reader:
        writer = TraceWriter(reader.path)
        with writer.file:
            yield reader, writer


def write(writer, count, width=3):
    for number in range(count):
        writer.add(Improvement(float(number), number + 1, np.full(width, number)))


def numbers(reader):
    return [int(each.counts[0]) for each in reader.take()]


@pytest.mark.parametrize(("count", "width", "most"), [(20_000, 3, 350), (100, 100_000, 24)])
def test_a_flood_is_thinned_and_keeps_its_first_and_last(ends, count, width, most):
    reader, writer = ends
    write(writer, count, width)
    kept = numbers(reader)
    assert len(kept) <= most
    assert kept == sorted(set(kept))
    assert kept[:3] == [0, 1, 2]
    assert kept[-16:] == list(range(count - 16, count))
    assert reader.take() == ()


def test_late_improvements_push_out_no_timely_one(ends):
    reader, writer = ends
    writer.begin(time_limit=70)
    write(writer, 500)
    assert numbers(reader) == list(range(71))


def test_a_torn_slot_is_left_out(ends):
    reader, writer = ends
    write(writer, 66)  # The last is in the ring alone.
    writer.file.seek(writer.file.tell() - 1)
    writer.file.write(b"\x01")
    assert numbers(reader) == list(range(65))


def test_a_long_continuous_search_keeps_a_small_sample_and_its_last_design():
    trace, last = TraceFile(), (Decimal("0.80000000000000000001"), 0.1)
    writer = TraceWriter(trace.path)
    for number in range(5000):
        writer.add(Improvement(0.0, number, np.array([1, 2]), [0.5, 0.25]))
    writer.add(Improvement(0.0, 5000, np.array([1, 2]), last))
    found = trace.take()
    writer.file.close()
    trace.close()
    assert len(found) < 200  # 32, then 16 for each doubling, and the latest 16
    assert found[-1].reliabilities == (last[0], Decimal("0.1"))

"""A pulse's raw samples, and how its result is read from them.

No I/O, so a stored trace can be read again.
"""

from tester.record.trace.evidence import Evidence
from tester.record.trace.reading import Judgement, judge, read_trace
from tester.record.trace.samples import Trace, pack, unpack
from tester.record.trace.scale import Scale

__all__ = ["Evidence", "Judgement", "Scale", "Trace", "judge", "pack", "read_trace", "unpack"]

"""The pure framing, against the makers' examples: whole, byte by byte, and amid garbage."""

import contextlib
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.alicat_pcd import framing as alicat
from drivers.gsv8 import framing as gsv8
from drivers.hmp110 import framing as vaisala
from drivers.keysight34465a import framing as scpi
from drivers.link.framing import Garbled, Refused
from drivers.link.text import LineDecoder
from drivers.tmcm1260 import framing as tmcl

x = bytes.fromhex

STREAMS = {
    "tmcl": (
        lambda: tmcl.TmclDecoder(1),
        x("02 01 64 04 FF FF FC 18 7D") + b"\x021260V110" + x("02 01 64 0F 00 00 01 2E A5"),
        [tmcl.Reply(100, 4, -1000), tmcl.Version("1260", "110"), tmcl.Reply(100, 15, 302)],
    ),
    "gsv8": (
        gsv8.GsvDecoder,
        x("AA 11 B0 42 70 00 00 43 96 00 00 85 AA 54 00 44 FA 00 00 85 AA 11 B1 42 AA 00 00 42 85 00 00 85"),
        [
            gsv8.Measurement((60.0, 300.0), False),
            gsv8.Response(0, x("44 FA 00 00")),
            gsv8.Measurement((85.0, 66.5), True),
        ],
    ),
    "lines": (lambda: LineDecoder(b"\r", 64), b"A +043.30 +043.30\r\r?\r", ["A +043.30 +043.30", "?"]),
}
streams = pytest.mark.parametrize(("decoder", "data", "frames"), STREAMS.values(), ids=STREAMS)


def fed(decoder, *pieces):
    return [frame for piece in pieces for frame in decoder.feed(piece)]


def one_by_one(data):
    return [bytes([byte]) for byte in data]


@streams
def test_whole_and_byte_by_byte(decoder, data, frames):
    assert fed(decoder(), data) == frames
    assert fed(decoder(), *one_by_one(data)) == frames
    assert fed(decoder(), data + data[:3]) == frames


@streams
@given(garbage=st.binary(max_size=200))
def test_it_recovers_from_garbage_however_that_is_cut(decoder, data, frames, garbage):
    stream = garbage + data * 5
    assert repr(fed(decoder(), stream)) == repr(fed(decoder(), *one_by_one(stream)))
    assert fed(decoder(), stream)[-len(frames) :] == frames


@streams
def test_it_holds_little_of_an_endless_frame(decoder, data, frames):
    instance = decoder()
    assert fed(instance, *[data[:1] * 1000] * 20) == []
    assert sum(len(each) for each in vars(instance).values() if isinstance(each, bytes)) < 100


@given(st.integers(0, 8), st.integers(1, 255))
def test_no_damaged_tmcl_reply_is_accepted(index, flipped):
    reply = bytearray(x("02 01 64 06 00 00 00 01 6E"))
    reply[index] ^= flipped
    assert tmcl.TmclDecoder(1).feed(bytes(reply)) == []


@given(st.lists(st.tuples(*[st.floats(width=32, allow_nan=False)] * 2), max_size=20))
def test_gsv8_values_may_hold_any_bytes(rows):
    decoder = gsv8.GsvDecoder()
    data = b"".join(x("AA 11 B0") + struct.pack(">ff", *row) + x("85") for row in rows)
    assert [frame.values for frame in decoder.feed(data)] == rows
    assert decoder.bytes_skipped == 0


@pytest.mark.parametrize(
    ("built", "sent_by_the_makers_client"),
    [
        (tmcl.request(1, tmcl.TmclCommand.SET_AXIS, 4, 0, 51200), "01 05 04 00 00 00 C8 00 D2"),
        (tmcl.request(1, tmcl.TmclCommand.MOVE, 1, 0, -1000), "01 04 01 00 FF FF FC 18 18"),
        (tmcl.request(1, tmcl.TmclCommand.SET_GLOBAL, tmcl.HEARTBEAT, 0, 500), "01 09 44 00 00 00 01 F4 43"),
        (tmcl.request(1, tmcl.TmclCommand.SET_OUTPUT, 0, tmcl.OUTPUT_BANK, 1), "01 0E 00 02 00 00 00 01 12"),
        (gsv8.request(gsv8.GsvCommand.STOP), "AA 90 23 85"),
        (gsv8.request(gsv8.GsvCommand.RATE + 1, struct.pack(">f", 2000)), "AA 94 8B 44 FA 00 00 85"),
        (alicat.request("A", "SR 25.0 4"), "41 53 52 20 32 35 2E 30 20 34 0D"),
    ],
)
def test_requests(built, sent_by_the_makers_client):
    assert built == x(sent_by_the_makers_client)


def test_text_replies():
    assert alicat.frame("A", "A +50.42 50.42") == (50.42, 50.42, ())
    assert alicat.frame("A", "A +043.30 +043.30 LCK HLD").faults == ["its valves are held"]
    assert alicat.numbers("A", 2, "A +012.00 +043.30 10 PSIG") == [12.0, 43.3]
    assert alicat.firmware("A   10v20.0-R24 Jan  9 2025,15:04:07") == ("10v20.0-R24", (10, 20))
    assert scpi.readings("#231+1.25000000E+00,-4.00000000E-03") == [1.25, -0.004]
    assert scpi.readings("#10") == []
    assert vaisala.reading("T= 22.6 'C RH= 22.8 %RH Td= 0.3 'C") == (22.6, 22.8)
    assert vaisala.reading("T=  68.0 'F RH= ****.* %RH") == (pytest.approx(20.0), None)


@pytest.mark.parametrize(
    ("parse", "error", "words"),
    [
        (lambda: tmcl.value_of(tmcl.TmclCommand.MOVE, tmcl.Reply(4, 4, 0)), Refused, "out of range"),
        (lambda: tmcl.value_of(tmcl.TmclCommand.MOVE, tmcl.Reply(1, 4, 0)), Garbled, "damaged"),
        (lambda: tmcl.value_of(tmcl.TmclCommand.MOVE, tmcl.Reply(100, 6, 0)), Garbled, "another command"),
        (lambda: gsv8.unpack("", gsv8.Response(0x64, b"")), Refused, "rate is too high"),
        (lambda: gsv8.unpack("f", gsv8.Response(0, b"")), Garbled, "length"),
        (lambda: alicat.frame("A", "?"), Refused, "does not accept"),
        (lambda: alicat.frame("A", "B +1.0 +1.0"), Garbled, "unexpected"),
        (lambda: alicat.frame("A", "A +nan +1.0"), Garbled, "not a number"),
        (lambda: alicat.frame("A", "A +012.00 +043.30 10 PSIG"), Garbled, "frame"),
        (lambda: scpi.no_error('-222,"Data out of range"'), Refused, "Data out of range"),
        (lambda: scpi.readings("#231+1.25000000E+00"), Garbled, "length"),
        (lambda: scpi.readings("#215+1.250000000+00"), Garbled, "damaged"),
    ],
)
def test_a_bad_reply_is_put_in_words(parse, error, words):
    with pytest.raises(error, match=words):
        parse()


@given(st.text("A ?#+-.,\"0123456789EeMvT='CRH%*\ufffd", max_size=40))
def test_no_line_raises_anything_else(line):
    parsers = [alicat.firmware, scpi.identity, scpi.no_error, scpi.readings, vaisala.reading]
    parsers += [lambda text: alicat.frame("A", text), lambda text: alicat.model_and_serial("A", text)]
    for parse in parsers:
        for text in (line, f"A {line}", f"#2{line}"):
            with contextlib.suppress(Garbled, Refused):
                assert "nan" not in repr(parse(text))

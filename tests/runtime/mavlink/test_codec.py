import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.mavlink.codec import Reader, Signer, Writer, kind, mav, text_of

KEY = bytes(range(32))


def some_fields(message, chance):
    def some(blank):
        if isinstance(blank, tuple):
            return tuple(chance.randrange(100) for _ in blank)
        return b"a" if isinstance(blank, bytes) else chance.choice([0, 1, 100])

    return {field: some(blank) for field, blank in message.blank.items()}


def beat(mode=4, writer=None):
    return (writer or Writer(1, 1)).encode("HEARTBEAT", custom_mode=mode, mavlink_version=3)


def test_every_message_of_the_dialect_has_the_bytes_that_pymavlink_gives_it():
    chance, reader = random.Random(0), Reader()
    for dialect in mav.mavlink_map.values():
        fields = some_fields(kind(dialect.msgname), chance)
        frame = Writer(7, 9).encode(dialect.msgname, **fields)
        theirs = mav.MAVLink(None).decode(bytearray(frame))
        assert theirs.pack(mav.MAVLink(None, 7, 9)) == frame
        (ours,) = reader.feed(frame)
        assert (ours.NAME, ours.from_system, ours.from_component, ours.raw) == (
            dialect.msgname,
            7,
            9,
            frame,
        )
        for (field, value), read in zip(fields.items(), ours, strict=False):
            if isinstance(value, bytes):
                assert text_of(read) == "a"
            else:
                assert read == value
                assert getattr(theirs, field) == (list(value) if isinstance(value, tuple) else value)


def test_mavlink_1_is_read():
    frame = mav.MAVLink_command_ack_message(400, 4).pack(mav.MAVLink(None, 2, 1), force_mavlink1=True)
    (ack,) = Reader().feed(frame)
    assert (ack.command, ack.result, ack.from_system, ack.target_system) == (400, 4, 2, 0)


@given(st.binary(max_size=300), st.integers(0, 20), st.integers(1, 50))
def test_garbage_and_a_cut_frame_cost_no_other_frame(garbage, cut, piece):
    stream = garbage + beat(99)[:cut][:-1] + b"".join(beat(mode) for mode in range(20))
    reader = Reader(["HEARTBEAT"])
    read = [m for at in range(0, len(stream), piece) for m in reader.feed(stream[at : at + piece])]
    assert [message.custom_mode for message in read] == list(range(20))


def test_unwanted_kinds_are_skipped():
    stream = Writer(1, 1).encode("TUNNEL", payload=beat(5)) + beat(6)
    assert [message.custom_mode for message in Reader(["HEARTBEAT"]).feed(stream)] == [6]


def test_a_misspelt_field_is_an_error():
    with pytest.raises(TypeError, match="no field mode"):
        Writer(1, 1).encode("HEARTBEAT", mode=4)


def test_signatures_agree_with_pymavlink_both_ways():
    theirs = mav.MAVLink(None, 255, 190)
    theirs.signing.secret_key, theirs.signing.sign_outgoing, theirs.signing.timestamp = KEY, True, 10**12
    signer = Signer(KEY)
    (message,) = Reader().feed(mav.MAVLink_command_ack_message(400, 4).pack(theirs))
    assert signer.verify(message.raw) == 10**12
    assert theirs.decode(bytearray(beat(writer=Writer(1, 191, signer)))).get_signed()


def test_unsigned_frames_and_other_keys_do_not_verify():
    assert Signer(KEY).verify(beat()) is None
    assert Signer(KEY).verify(beat(writer=Writer(1, 1, Signer(bytes(32))))) is None

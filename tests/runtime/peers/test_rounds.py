"""What peers remember must not outlive its truth: a round's towers, and a pad's fault."""

from contextlib import closing
from dataclasses import replace

import pytest

from polehop_runtime.core import Options, Runtime
from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.model.fleet_state import WORKING
from polehop_runtime.peers import rounds
from polehop_runtime.peers.gossip import Presence
from polehop_runtime.peers.team import Team
from polehop_runtime.states import Intent
from polehop_runtime.stored.folder import StateFolder
from polehop_runtime.stored.journal import pack_journal, unpack_journal
from tests.runtime.bench import Bench
from tests.runtime.rig import LINE, Rig, mission

PAIR = mission(LINE, count=2)
AT_WORK = Presence(WORKING, 6)


def teams():
    return [Team(Navigator(PAIR, uav), 120) for uav in (0, 1)]


def journal(**changes):
    return pack_journal(replace(unpack_journal(Bench(PAIR).run_for(5).journal, ""), **changes))


@pytest.mark.parametrize(("first", "flown"), [(Intent.FINISHED, 6), (Intent.RECALL, 3)])
def test_a_uav_that_missed_the_end_of_a_round_does_not_bring_its_towers_into_the_next(first, flown):
    stored = [
        journal(uav=1, intent=int(first), done=b"\x3f" if first == Intent.FINISHED else b"\x03"),
        journal(uav=2, intent=int(Intent.RECALL), done=b"\x07"),
    ]
    rig = Rig(PAIR, start=False)
    for index, companion in enumerate(rig.companions):
        companion.runtime = Runtime(
            PAIR, index + 1, Options(session=index + 5, host_boot="next"), stored[index]
        )
    rig.run_for(60)
    rig.operator.order("start")
    rig.finish()
    assert len({*rig.inspected(1), *rig.inspected(2)}) == flown and rig.runtimes[1].left() == []


def test_a_peer_that_was_only_powered_up_again_does_not_end_the_round_of_one_at_work():
    working, rebooted = teams()
    working.inspected(0), working.tell(AT_WORK, 0), rebooted.join_round(2)
    working.hear(1, rebooted.tell(AT_WORK._replace(unstarted=True), 0), 1)
    rebooted.hear(0, working.tell(AT_WORK, 0), 1)
    assert (working.done_count, rebooted.done_count) == (1, 0)
    working.hear(1, rebooted.tell(AT_WORK, 0), 2)
    assert (working.round, working.done_count) == (2, 0)


def test_a_peer_of_the_first_release_is_believed_in_any_round():
    new, old = teams()
    new.join_round(9), old.inspected(4)
    new.hear(1, old.tell(AT_WORK, 0)._replace(round=rounds.UNNUMBERED), 1)
    assert new.is_done(4) and new.round == 9


def test_numbers_wrap_and_a_lost_journal_gives_way_to_any():
    number = rounds.FIRST
    for _ in range(600):
        before, number = number, rounds.next_round(number)
        assert rounds.is_later(number, before) and not rounds.is_later(before, number)
        assert (
            rounds.is_later(number, rounds.FIRST)
            and not rounds.is_later(rounds.FIRST, number)
            and number < 256
        )


@pytest.mark.parametrize(("name", "fresh"), [("uav1.journal", True), ("uav1.forgotten", False)])
def test_forgetting_a_journal_begins_the_next_round(tmp_path, name, fresh):
    (tmp_path / name).write_bytes(journal(done=b"\x07", round=4, intent=int(Intent.WORK)))
    with closing(StateFolder(tmp_path, 1)) as state:
        bench = Bench(PAIR, journal=state.read_journal(fresh)).run_for(20)
        (tmp_path / name).write_bytes(b"damaged")
        assert state.read_journal(fresh) is None
    assert (bench.status().done, bench.status().intent) == (0, Intent.NONE)
    assert unpack_journal(bench.journal, "").round == 5


@pytest.mark.parametrize(
    ("now", "started_s", "dead"), [(800, 0, {6}), (1000, 0, set()), (300, 290, set()), (60, 55, {6})]
)
def test_a_vanished_peers_dead_pad_is_forgotten_in_time_or_at_a_new_start(now, started_s, dead):
    own, peer = teams()
    peer.own_dead_pads.append(6)
    own.hear(1, peer.tell(AT_WORK, 0), 50)
    own.started_s = started_s
    own.brief(now)
    assert own.dead_pads() == dead


def test_a_fleet_with_a_key_shares_the_work_through_px4s_that_drop_signatures():
    rig = Rig(mission(count=2), start=False, options=Options(key=bytes(32)), autopilot="px4")
    rig.filters = [lambda message: message] * 2  # which frames each message anew, unsigned
    rig.run_for(60)
    assert rig.status(1).peers == rig.status(2).peers == 1
    other = Rig(mission(count=2), start=False, options=Options(key=bytes(range(32))), autopilot="px4")
    other.run_for(60)
    packets = [message for message in other.sent[1] if message.NAME == "TUNNEL"]
    channel = rig.runtimes[0]._channel
    channel._counters = dict.fromkeys(channel._counters, 0)
    own = [message for message in rig.sent[1] if message.NAME == "TUNNEL" and not message.target_system][-1]
    altered = own._replace(payload=own.payload[:-1] + b"\x09")
    assert not channel.admit(packets[-1]) and not channel.admit(altered) and channel.admit(own)

"""The sockets between groups, with no Ray around them."""

import contextlib
import os
import socket
import struct
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments import InputError
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.messaging.exchange import TRANSPORT
from adaptnet.messaging.transport.connections import PeerConnections
from adaptnet.messaging.transport.sockets import Listener, PeerLost, connect_to
from adaptnet.nodes.actor import NodeActor, SocketSettings
from adaptnet.nodes.group import Span
from adaptnet.nodes.state import assemble

PSI = 2  # the number of that kind of message

SETTINGS = SocketSettings(b"the secret", None, 5.0)


def two_actors(meddle=lambda actors, addresses: None, connected=lambda actors: None, changes=None):
    """The final weights of clusters 0 and 1 as one actor, and node 6 of cluster 2 as another."""
    blueprint, actors = make_plan(small(changes)).blueprint, [NodeActor(0), NodeActor(1)]
    for actor in actors:
        actor.load(blueprint, (np.arange(7) == 6).astype(int), None)
    addresses = [actor.listen("127.0.0.1", SETTINGS) for actor in actors]
    meddle(actors, addresses)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda actor: actor.connect(addresses, SETTINGS), actors))
        connected(actors)
        list(pool.map(lambda actor: actor.advance(Span(0, 300)), actors))
    pieces = [piece for actor in actors for piece in actor.state(["weights"])]
    return assemble(pieces)["weights"].swapaxes(0, 1), addresses


def unhooked(actor):
    """The actor's group and its swap of ψ, which now goes through Python."""
    actor._group.exchanges[PSI].transport_hook[:] = 0
    return actor._group, actor._swaps[TRANSPORT, PSI]


def altering(change):
    """Change node 6's incoming ψ bundle in the last round."""

    def connected(actors):
        group, swap = unhooked(actors[1])

        def altered():
            swap()
            if group.round == 299:
                change(group.exchanges[PSI].incoming.data)

        actors[1]._swaps[TRANSPORT, PSI] = altered

    return connected


def test_a_node_uses_the_bytes_that_it_receives():
    def add_one(bundle):  # to the first value of the first trial's message
        bundle[16:24].view(float)[0] += 1

    difference = two_actors(connected=altering(add_one))[0] - simulate(small()).weights
    assert np.count_nonzero(difference) == 1 and difference[0, 6, 0] == pytest.approx(0.5)


@pytest.mark.parametrize("place", [4, 9])
def test_a_bundle_with_a_wrong_round_or_length_is_refused(place):
    with pytest.raises(PeerLost, match="damaged"):
        two_actors(connected=altering(lambda bundle: bundle.put(place, 77)))


@pytest.mark.parametrize(
    ("side", "word", "change"),
    [
        ("reports", 0, 1 << 32),
        ("reports", 1, 9999),
        ("answers", 0, 1 << 32),
        ("answers", 11, 1 << 40),
    ],
    ids=["a report's round", "a length", "an answer's round", "an outcome's link"],
)
def test_damage_on_the_way_to_or_from_the_medium_is_refused(side, word, change):
    def connected(actors):
        group, swap = unhooked(actors[1])

        def altered():
            is_last = group.round == 299
            if side == "reports" and is_last:
                group.membership.reports[0][word] += change
            swap()
            if side == "answers" and is_last:
                group.membership.answers[0][word] += change

        actors[1]._swaps[TRANSPORT, PSI] = altered

    with pytest.raises(PeerLost, match="damaged"):
        two_actors(
            connected=connected, changes={"signals.sample_rate": 10, "access.protocol": "csma"}
        )


def segments_sent(line):
    """By the kernel's count of those with data. A short write makes one."""
    return struct.unpack_from("I", line.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 160), 156)[
        0
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's counters")
def test_a_neighbour_of_the_host_gets_its_bundle_and_answer_in_one_write():
    before = {}

    def connected(actors):
        for actor in actors:
            for line in actor._connections._connections.values():
                before[line] = segments_sent(line)

    changes = {"signals.sample_rate": 10, "access.protocol": "csma"}
    weights, _ = two_actors(connected=connected, changes=changes)
    assert np.array_equal(weights, simulate(small(changes)).weights)
    # There is w and ψ in each round, each way. A peer that is slow to answer may get one twice.
    sent = [segments_sent(line) - count for line, count in before.items()]
    assert len(sent) == 2 and all(2 * 300 <= count < 3 * 300 for count in sent)


def test_rounds_end_with_the_cause_when_a_neighbour_hangs_up():
    def connected(actors):
        actors[0]._disconnect()
        actors[1].advance(Span(0, 300))

    with pytest.raises(PeerLost, match="actor 0 stopped"):
        two_actors(connected=connected)


def test_strangers_neither_disturb_nor_delay():
    # The actors give up after 5 s, and a silent caller is dropped only after 10 s.
    with contextlib.ExitStack() as callers:

        def meddle(actors, addresses):
            for greeting in [b""] * 20 + [os.urandom(500), b"\x7f\xff\xff\xff", b"\0\0\0\0"]:
                callers.enter_context(socket.create_connection(addresses[0])).sendall(greeting)
            with pytest.raises(PeerLost):
                connect_to(addresses[0], 1, b"another secret", 5)

        weights, addresses = two_actors(meddle)
    assert np.array_equal(weights, simulate(small()).weights)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(addresses[0])


def connected_ends(seconds):
    listener = Listener("127.0.0.1", None, b"secret")
    line = connect_to(listener.address, 1, b"secret", 5)
    ends = PeerConnections(listener.wait_for([1], 5), seconds), PeerConnections({0: line}, seconds)
    listener.close()
    return ends


def test_messages_of_8_mb_both_ways_do_not_deadlock():
    size = 8 << 20
    sent = [struct.pack("<I", size) + os.urandom(size - 4) for _ in range(2)]
    received, ends = [bytearray(size), bytearray(size)], connected_ends(20)

    def swap_thrice(k):
        swap = ends[k].swapper([(1 - k, memoryview(sent[k]))], [(1 - k, memoryview(received[k]))])
        for _ in range(3):
            swap()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(swap_thrice, range(2)))
    assert received == sent[::-1] and ends[0].bytes_written == 3 * size


def test_a_silent_peer_is_given_up():
    ends, bundle = connected_ends(0.1), memoryview(struct.pack("<II", 8, 0))
    with pytest.raises(PeerLost, match="actor 1 stopped sending"):
        ends[0].swapper([(1, bundle)], [(1, memoryview(bytearray(8)))])()


def test_a_peer_that_reads_nothing_is_given_up():
    ends, size = connected_ends(0.1), 32 << 20
    with pytest.raises(PeerLost, match="actor 1 stopped reading"):
        ends[0].swapper([(1, memoryview(struct.pack("<I", size) + bytes(size - 4)))], [])()


@pytest.mark.parametrize(("size", "verb"), [(8, "sending"), (32 << 20, "(sending|reading)")])
def test_a_peer_that_hangs_up_is_given_up_at_once(size, verb):
    ends = connected_ends(1e5)
    bundle = memoryview(struct.pack("<I", size) + bytes(size - 4))
    ends[1].close()
    with pytest.raises(PeerLost, match=f"actor 1 stopped {verb}"):
        ends[0].swapper([(1, bundle)], [(1, memoryview(bytearray(8)))])()


@pytest.mark.parametrize("size", [0, 4, 9, 2**32 - 1])
def test_a_parcel_that_claims_a_size_outside_its_room_is_refused(size):
    ends, room = connected_ends(5), bytearray(16)
    ends[1]._connections[0].send(struct.pack("<I", size) + b"x" * 12)
    with pytest.raises(PeerLost, match="actor 1 sent a damaged"):
        ends[0].swapper([], [(1, memoryview(room)[:8])])()
    assert not any(room)


def test_parcels_may_come_in_pieces_and_run_together():
    ends, room = connected_ends(5), bytearray(16)
    parcels = [struct.pack("<I", size) + os.urandom(size - 4) for size in (9, 16, 5, 12)]
    swap, stream = ends[0].swapper([], [(1, memoryview(room))]), b"".join(parcels)

    def trickle():
        for piece in stream[:2], stream[2:7], stream[7:32], stream[32:]:
            ends[1]._connections[0].send(piece)
            time.sleep(0.02)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(trickle)
        assert [swap() or room[: len(parcel)] for parcel in parcels] == parcels


def test_ports_come_from_the_range():
    with contextlib.closing(Listener("127.0.0.1", None, b"")) as first:
        taken = first.address[1]
        with contextlib.closing(Listener("127.0.0.1", range(taken, taken + 20), b"")) as second:
            assert taken < second.address[1] < taken + 20
        with pytest.raises(InputError, match="wider range"):
            Listener("127.0.0.1", range(taken, taken + 1), b"")

"""CSMA-CA as a plain event loop, with a generator for each node.

It shares only the random numbers with the product. Times are in nanoseconds.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

from adaptnet.support.kernels.streams import Purpose, stream_keys

US, BYTE, TURNAROUND = 1000, 32_000, 192_000
# Of two events at one instant, the one that is earlier here goes first.
ORDER = "sense", "end", "end of ack", "start", "start of ack", "no ack", "begin"


def mixed(key, counter):
    bits = (int(key) + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def chance(key, counter):
    return (mixed(key, counter) >> 11) / 2**53


def bit_error_rate(sinr):
    terms = ((-1) ** k * math.comb(16, k) * math.exp(20 * sinr * (1 / k - 1)) for k in range(2, 17))
    return sum(terms) / 30


@dataclass
class Frame:
    sender: int
    start: int
    end: int
    locked: set = field(default_factory=set)


@dataclass
class PlainCsma:
    powers: dict  # (sender, hearer): the received power
    losses: dict  # (sender, receiver): the frame loss, for each link
    length: int  # of a message
    unicast: bool
    round_time: int
    spread: int
    seed: int

    def run(self, rounds):
        nodes = sorted({a for a, _ in self.losses})
        self.counts, self.latencies, self.frames, self.on_air = Counter(), [], [], []
        self.deaf_until, self.free_at, self.draws = Counter(), Counter(), Counter()
        waiting, sending, timers = {}, {}, {}
        for n in range(rounds):
            for k in nodes:
                for receiver in self.receivers(k) if k in waiting else []:
                    self.counts[k, receiver, "replaced_losses"] += 1
                wait = int(chance(self.key(Purpose.HAND_OVER, k), 2 * n + 2) * self.spread)
                waiting[k] = n, n * self.round_time + wait
                if k not in sending:
                    timers[k] = max(waiting[k][1], self.free_at[k]), "begin"
            while timers:
                k = min(timers, key=lambda k: (timers[k][0], ORDER.index(timers[k][1]), k))
                if (now := timers[k][0]) >= (n + 1) * self.round_time:
                    break
                if k not in sending:
                    sending[k] = self.send_message(k, now, *waiting.pop(k))
                timers[k] = next(sending[k], None)
                if timers[k] is None:
                    del sending[k], timers[k]
                    if k in waiting:
                        timers[k] = max(now, waiting[k][1], self.free_at[k]), "begin"
        return self

    def key(self, purpose, *names):
        return stream_keys(self.seed, purpose, *names, 0)[0]

    def receivers(self, k):
        return sorted(b for a, b in self.losses if a == k)

    def send_message(self, k, now, n, handed_over):
        sizes = [min(116, self.length - done) for done in range(0, self.length, 116)]
        tries = 4 if self.unicast else 1
        for addressed in [[b] for b in self.receivers(k)] if self.unicast else [self.receivers(k)]:
            hopeful = set(addressed)

            def settle(receiver, fate, hopeful=hopeful):
                if receiver in hopeful:
                    hopeful.remove(receiver)
                    self.counts[k, receiver, fate] += 1
                    if fate == "deliveries":
                        self.latencies.append(now - handed_over)  # noqa: B023

            for number, size in enumerate(sizes):
                fates, spacing = {}, (640 if size + 11 > 18 else 192) * US
                for attempt in range(tries):
                    now, is_clear = yield from self.contend(k, max(now, self.free_at[k]))
                    if not is_clear:
                        break
                    self.deaf_until[k] = now + 2 * TURNAROUND + (size + 17) * BYTE
                    now, caught = yield from self.frame(k, now + TURNAROUND, size + 17, "")
                    self.free_at[k], draw = now + spacing, 1 + 3 * (number * tries + attempt)
                    for b in addressed:
                        self.counts[k, b, "air_bytes"] += size + 17
                        key = mixed(self.key(Purpose.LINK, k, b), n)
                        fate = "deliveries" if b in caught else "collisions"
                        fate = "link_losses" if chance(key, draw) < self.losses[k, b] else fate
                        fates[b] = "deliveries" if fates.get(b) == "deliveries" else fate
                        if fate == "deliveries" and number == len(sizes) - 1:
                            settle(b, fate)
                    if not self.unicast:
                        break
                    give_up = now + 864 * US
                    if fate == "deliveries":
                        self.deaf_until[b] = now + 2 * TURNAROUND + 11 * BYTE
                        now, caught = yield from self.frame(b, now + TURNAROUND, 11, " of ack")
                        self.counts[k, b, "air_bytes"] += 11
                        if k in caught and chance(key, draw + 2) >= self.losses.get((b, k), 1):
                            self.free_at[k] = now + spacing
                            break
                    yield (now := give_up), "no ack"
                for b in addressed:
                    if not is_clear or fates[b] != "deliveries":
                        settle(b, fates[b] if is_clear else "access_failures")
                if not is_clear:
                    break

    def contend(self, k, now):
        for exponent in 3, 4, 5, 5, 5:
            self.draws[k] += 1
            units = int(chance(self.key(Purpose.BACKOFF, k), self.draws[k]) * 2**exponent)
            yield (now := now + (320 * units + 128) * US), "sense"
            if not self.heard(self.on_air, k) and now >= self.deaf_until[k]:
                return now, True
        return now, False

    def heard(self, frames, node):
        return sum(self.powers.get((frame.sender, node), 0) for frame in frames)

    def frame(self, k, start, size, name):
        yield start, f"start{name}"
        frame = Frame(k, start, start + size * BYTE)
        for (a, b), power in self.powers.items():
            is_free = start >= self.deaf_until[b] and not any(b in f.locked for f in self.on_air)
            if a == k and is_free and power >= 10**-0.5 * self.heard(self.on_air, b):
                frame.locked.add(b)
        self.on_air.append(frame)
        self.frames.append(frame)
        yield frame.end, f"end{name}"
        self.on_air.remove(frame)
        return frame.end, {b for b in frame.locked if self.survives(frame, b)}

    def survives(self, frame, b):
        others = [f for f in self.frames[-99:] if f is not frame and f.end > frame.start]
        cuts = {min(max(t, frame.start), frame.end) for f in others for t in (f.start, f.end)}
        cuts, survival = sorted(cuts | {frame.start, frame.end}), 1.0
        for start, end in zip(cuts, cuts[1:], strict=False):  # noqa: RUF007
            if interference := self.heard([f for f in others if f.start <= start < f.end], b):
                rate = bit_error_rate(self.powers[frame.sender, b] / interference)
                survival *= (1 - rate) ** (8 * (end - start) / BYTE)
        return chance(self.key(Purpose.BIT_ERRORS, b), frame.end) < survival

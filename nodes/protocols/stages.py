"""The stages that protocols are put together from."""

from ...messaging.kinds import Kind
from ...support.kernels.bound import NO_KERNEL, BoundKernel
from ..diffusion import Mixing, Neighbours, adapt, combine, make_neighbours
from ..reboot import Joining, join
from ..stages import RoundStage, calling, sampling, sending
from ..trust import make_trust
from ..user.protocol import UserProtocol
from .contract import Parts


def _send(parts: Parts, kind: Kind) -> list[RoundStage]:
    if not kind.schedule.every:
        return []
    return [*calling(parts.falsifiers[kind.number]), sending(kind.number)]


def _cluster(parts: Parts, kind: Kind) -> Neighbours:
    within, number = parts.communication.network.within, kind.number
    return make_neighbours(parts.links[number], parts.exchanges[number], within, parts.link_weights)


def send_weights(parts: Parts) -> list[RoundStage]:
    """Send w to the neighbours in other clusters."""
    return _send(parts, parts.communication.kinds[0])


def find_direction(parts: Parts) -> list[RoundStage]:
    """Take the round's samples, and have the algorithm work out Δ."""
    return [sampling(parts.update)]


def take_step(parts: Parts) -> list[RoundStage]:
    """Step along Δ, and towards the other clusters."""
    return calling(BoundKernel(adapt, parts.step))


def share_estimates(parts: Parts) -> list[RoundStage]:
    """Send the estimate to the cluster, and combine it with those that are heard."""
    (kind,), estimates = parts.communication.exchanges, parts.step.estimates
    cluster, weigh = _cluster(parts, kind), NO_KERNEL
    if parts.weigh:
        weigh = parts.weigh(estimates, cluster)
    elif parts.trust:
        weigh = make_trust(parts.trust, estimates, cluster, parts.links[kind.number])
    mixing = Mixing(estimates, cluster, weigh is parts.falsifiers[kind.number] is NO_KERNEL)
    joining = _joining(parts, kind, cluster)
    return [*_send(parts, kind), *calling(weigh, BoundKernel(combine, mixing), joining)]


def _joining(parts: Parts, kind: Kind, cluster: Neighbours) -> BoundKernel:
    if not parts.life_settings.join_wait:
        return NO_KERNEL
    arrays = Joining(
        life=parts.life,
        estimates=parts.step.estimates,
        cluster=cluster,
        coupling=parts.step.coupling,
        buffer=parts.exchanges[kind.number].buffer,
        needs_whole=kind.codec.whole_every > 0,
        settling=parts.life_settings.join_settling,
    )
    return BoundKernel(join, arrays)


def run_class(parts: Parts) -> list[RoundStage]:
    """For each exchange, call the class's ``send``, send its result, and call ``receive``."""
    assert parts.own is not None
    protocol = UserProtocol(
        parts.own,
        parts.algorithm,
        parts.communication,
        parts.allocator,
        step=parts.step,
        samples=parts.samples,
        awake=parts.life.awake,
    )
    stages = calling(protocol.observing, protocol.measuring(parts.meter.own_sums))
    for kind in parts.communication.exchanges:
        number = kind.number
        send, receive = protocol.turn(
            kind,
            parts.links[number],
            parts.exchanges[number],
            _cluster(parts, kind),
            parts.offered[number],
        )
        stages += [*calling(send), *_send(parts, kind), *calling(receive)]
    return [*stages, *calling(protocol.finishing)]


OF_A_CLASS = send_weights, find_direction, run_class

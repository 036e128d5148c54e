"""The keys that describe messages: ``[exchange]``, ``[links]``, ``[access]`` and ``[gateway]``."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...messaging.codecs.registry import CODECS
from ...nodes.protocols.gateway import COLLECTIONS
from .values import (
    Amount,
    AnyCase,
    Count,
    Id,
    Period,
    Positive,
    Probability,
    Section,
    Size,
    Source,
    SpreadingFactor,
    TimeFormat,
    Whole,
    one_of,
    with_keys_of,
)

Delay = Annotated[Count, Field(le=1000)]


@with_keys_of(CODECS.values())
class ExchangeSection(Section):
    """When the nodes send, and how their messages are encoded. The guide
    [Send fewer bytes](../guides/communication.md) explains the choices.
    """

    mode: Annotated[Literal["broadcast", "unicast"], AnyCase] = "broadcast"
    """Whether a node sends one message to all its neighbours, or a separate message to each."""
    codec: Annotated[str, one_of(CODECS, or_plugin=True)] = "float64"
    """The [codec](exchange.md#codecs) that turns an estimate into bytes."""
    every: Count = 1
    """The number of rounds from one turn to send until the next. With 0 the nodes never send, and
    so work alone.
    """
    coupling_every: Count | None = None
    """The same period for the weights w, which are sent to other clusters. By default it equals
    `every`. With `merge`, only the value 0 has an effect.
    """
    probability: Probability = 1.0
    """The probability that a node uses its turn."""
    min_change: Amount = 0.0
    """A node stays silent in its turn if its estimate has changed by less than this share since it
    last sent.
    """
    max_change: Positive | None = None
    """A node stays silent in its turn if its estimate has changed by more than this share. By
    default there is no such limit.
    """
    merge: bool = False
    """Whether one message serves as both ψ within the cluster and w between clusters."""
    catch_up: bool = False
    """Whether a receiver adds its own recent progress to a [late
    message](exchange.md#late-messages), so that the message does not pull it back.
    """
    join: bool = False
    """Whether a node that has [rebooted](../guides/deployments.md#reboots) listens to its
    neighbours before it sends.
    """
    compile: bool = True
    """Whether your own codec is compiled. With `false` it runs in Python."""
    options: dict[str, Any] = {}
    """The arguments for your own codec, by name."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.codec in CODECS:
            CODECS[self.codec].check(dict(self))
        if self.max_change is not None and self.max_change <= self.min_change:
            raise ValueError("max_change should be more than min_change")
        return self


class LinkOverride(Section):
    sender: Id
    """The id of the node that sends on this link."""
    receiver: Id
    """The id of the node that receives."""
    loss: Probability | None = None
    """The probability that this link loses a frame."""
    delay: Delay | None = None
    """The delay of this link, in rounds."""
    jitter: Delay | None = None
    """The most rounds that are added at random to this link's delay."""


class LinksSection(Section):
    """How the links lose, delay and disturb messages. The [link
    models](exchange.md#links) are described with the codecs.
    """

    loss: Probability = 0.0
    """The probability that a frame is lost, on top of any loss that `file` or `reach` gives."""
    burst_length: Annotated[float, Field(ge=1)] | None = None
    """The mean number of frames for which a link stays in the bad state of a Gilbert–Elliott chain.
    By default losses are independent of each other.
    """
    good_loss: Probability = 0.0
    """The probability of loss in the good state of that chain."""
    bad_loss: Probability = 1.0
    """The probability of loss in the bad state of that chain."""
    delay: Delay = 0
    """The number of rounds by which each message is late."""
    jitter: Delay = 0
    """The most rounds that are added at random to a message's delay."""
    noise_variance: Annotated[Amount, Field(le=1e100)] = 0.0
    """The variance of the Gaussian noise that is added to each decoded value, independently on each
    link.
    """
    file: Source | None = None
    """A file with the [measured delivery](formats.md#link-quality) of each link, or a trace
    of the delivery over time.
    """
    channel: Count | None = None
    """The radio channel to take from a trace. By default all channels are used."""
    hold: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    """The seconds for which a measurement in a trace stays valid, or `inf`. By default it is 1.5
    times the time between the trace's scans.
    """
    time_format: TimeFormat | None = None
    """How the times of a trace are written, in the same forms as `signals.time_format`. By default
    adaptnet works it out.
    """
    min_delivery: Probability | None = None
    """Where `file` or `reach` defines the graph, links that deliver less than this share of frames
    are left out. The default is 0.1 with `reach`, and otherwise 0.
    """
    best: Size | None = None
    """Each node listens to only this many of its [best links](access.md#who-hears-whom). By default
    it listens to all of them.
    """
    reach: Positive | None = None
    """The distance in metres at which half of all frames are lost. It turns on a model of path
    loss, in which delivery falls with distance.
    """
    reach_spreading_factor: SpreadingFactor | None = None
    """The LoRa spreading factor at which `reach` holds. With it, [a higher factor reaches
    further](energy.md#lora), and a lower one less far.
    """
    path_loss_exponent: Annotated[float, Field(ge=1, le=10)] = 3.0
    """The exponent of the path loss, for `reach`."""
    shadowing_db: Annotated[float, Field(gt=0, le=50)] = 4.0
    """The standard deviation of the shadowing in dB, for `reach`."""
    override: list[LinkOverride] = []
    """Other settings for single directed links, such as
    `[{ sender = 1, receiver = 2, loss = 0.5 }]`.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._at_most_one("file", "reach")
        self._needs("reach_spreading_factor", "reach")
        if self.good_loss >= self.bad_loss:
            raise ValueError("good_loss should be less than bad_loss")
        return self


class AccessSection(Section):
    """How the nodes [share one radio channel](access.md). It needs `signals.sample_rate`."""

    protocol: Annotated[Literal["none", "csma", "tdma", "aloha", "tsch"], AnyCase] = "none"
    """The protocol for medium access. With `none`, frames never collide and listening costs
    nothing.
    """
    spread: Amount | None = None
    """Under `csma` and `aloha`, the seconds over which the nodes' messages are spread at random, so
    that fewer collide. By default the spread is as wide as fits in the round.
    """
    listen: Annotated[Literal["always", "turns"], AnyCase] | None = None
    """Whether the radio always listens, which is the default, or sleeps between turns. Under `tsch`
    and `tdma` it always sleeps between its slots.
    """
    duty_cycle: Annotated[float, Field(ge=1e-6, le=1)] | None = None
    """The largest share of the time for which a node may send. The default is 0.01 with LoRa, and
    otherwise 1. It does not apply to `tsch`.
    """
    slotframe: Annotated[Whole, Field(ge=3, le=65_535)] = 101
    """Under [TSCH](access.md#tsch), the number of slots from one shared cell to the next."""
    channels: Annotated[Size, Field(le=16)] = 16
    """Under TSCH, the number of radio channels."""
    keep_alive: Annotated[Amount, Field(le=1e9)] = 10.0
    """Under TSCH, a node that has had no frame from its parent for this many seconds sends it one.
    With 0 it never does.
    """
    route_refresh: Annotated[Amount, Field(le=1e9)] = 60.0
    """Under TSCH, the seconds between a node's routing messages to the gateway. With 0 there are
    none.
    """


class GatewaySection(Section):
    """The [gateway](../guides/gateway.md), which is the node through which estimates leave the
    network.

    A period is a count of rounds, or a time such as `"10 min"`.
    """

    node: Id | None = None
    """The id of the node that is the gateway. It has mains power. By default there is no gateway.
    """
    collects: Annotated[str, one_of(COLLECTIONS)] = next(iter(COLLECTIONS))
    """What the nodes send to the gateway. With `report`, the gateway only reads their weights. With
    any of the other [designs](../guides/gateway.md#designs), the nodes learn through the gateway,
    in place of diffusion.
    """
    every: Period | None = None
    """The period of the gateway's turns. The default is `"1 min"` with `[access]`, and otherwise 1.
    """
    memory: Period | None = None
    """With `statistics`, the period in which the gateway's sums fade to 1/e. By default it is
    [chosen to suit the drift](routing.md#statistics).
    """
    codec: Annotated[Literal["float64", "float32", "float16"], AnyCase] | None = None
    """The format of the values that go to and from the gateway. By default it is `exchange.codec`
    if that is a float format, and otherwise `float16`. Statistics need at least `float32`.
    """
    queue: Annotated[Size, Field(le=65_535)] | None = None
    """The most messages that can wait for one link. The default is 32, or twice the number of
    clusters if that is more.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        is_used = self._given("every", "memory", "codec", "queue") or self.replaces_diffusion
        if is_used and self.node is None:
            raise ValueError("needs node, the id of the node that is the gateway")
        return self

    @property
    def replaces_diffusion(self) -> bool:
        """Whether the nodes learn through the gateway, and send their neighbours no estimates."""
        return COLLECTIONS[self.collects].protocol is not None

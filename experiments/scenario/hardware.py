"""The keys that describe the hardware of a node: ``[radio]`` and ``[processor]``."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .values import (
    Amount,
    AnyCase,
    Battery,
    Count,
    Id,
    Positive,
    Section,
    Size,
    SpreadingFactor,
)

RadioModel = Literal[
    "cc2420", "nrf52840", "6tisch", "sx1276", "sx1262", "lora", "first-order", "ideal", "custom"
]


class RadioSection(Section):
    """Each node's radio and battery. A key that you leave out has the [figure of the radio's
    model](energy.md#radios), unless it says otherwise.
    """

    model: Annotated[RadioModel, AnyCase] = "cc2420"
    """The radio. `custom` needs `bitrate`, `send_power` and `receive_power`."""
    bitrate: Positive | None = None
    """The bits that the radio sends in a second."""
    send_power: Amount | None = None
    """The power in watts while the radio sends."""
    receive_power: Amount | None = None
    """The power in watts while the radio receives a frame."""
    frame_payload: Size | None = None
    """The most bytes of a message that fit in one frame."""
    frame_overhead: Count | None = None
    """The bytes that each frame adds to its payload."""
    ack_bytes: Count | None = None
    """The bytes of the acknowledgement of a unicast frame. With 0 there is no acknowledgement, and
    so no retry.
    """
    retries: Annotated[Count, Field(le=255)] | None = None
    """How often a unicast frame is sent again if it is not acknowledged."""
    spreading_factor: SpreadingFactor | dict[Id, SpreadingFactor] = 7
    """LoRa's spreading factor: one for all nodes, or a table by id."""
    bandwidth: Annotated[float, Field(ge=1000)] = 125e3
    """LoRa's bandwidth in Hz."""
    coding_rate: Literal["4/5", "4/6", "4/7", "4/8"] = "4/5"
    """LoRa's coding rate."""
    preamble: Size = 8
    """The length of LoRa's preamble in symbols."""
    listen_power: Amount | None = None
    """The power in watts while the radio listens and no frame comes. By default it equals
    `receive_power`.
    """
    sleep_power: Amount | None = None
    """The power in watts while the radio sleeps. It is 0 if the model has no figure."""
    wake_time: Annotated[Amount, Field(le=3600)] | None = None
    """The seconds that the radio takes from sleep to listening. It is 0 if the model has no figure.
    """
    wake_power: Amount | None = None
    """The power in watts while the radio wakes. It equals `listen_power` if the model has no
    figure.
    """
    slot_energy: Amount | None = None
    """The joules that each TSCH slot with the radio on costs, beyond the radio's own energy. It is
    0 if the model has no figure.
    """
    battery: Battery | None = None
    """Each node's battery: a number of joules, text such as `"27 kJ"`, `"7.5 Wh"` or
    `"2500 mAh at 3 V"`, or `"mains"`. It may be a table by id, such as
    `{ 3 = "mains", others = "27 kJ" }`. By default no node runs out of energy.
    """
    self_discharge: Annotated[Amount, Field(lt=1)] = 0.0
    """The share of its charge that a battery loses in a year."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (
            self.model == "custom"
            and len(self._given("bitrate", "send_power", "receive_power")) < 3
        ):
            raise ValueError("a custom radio needs bitrate, send_power and receive_power")
        return self


class ProcessorSection(Section):
    """What [computing](energy.md#processors) and sensing cost each node."""

    model: Annotated[Literal["none", "msp430", "cortex-m4", "custom"], AnyCase] = "none"
    """The processor. With `none`, computing is free. To describe your own, give all of `power`,
    `clock` and `cycles`.
    """
    power: Amount | None = None
    """The power in watts while the processor computes. By default it is the model's."""
    clock: Positive | None = None
    """The clock rate in Hz. By default it is the model's."""
    cycles: Positive | None = None
    """The clock cycles that one multiply-add takes. By default it is the model's."""
    operations: Amount | None = None
    """The multiply-adds of one node in one round. By default adaptnet counts them. A number here
    also takes the place of a count of instructions.
    """
    core: Annotated[Literal["cortex-m4", "cortex-m0plus", "rv32"], AnyCase] | None = None
    """With `algorithm.arithmetic`, the core on which [instructions are
    counted](firmware.md#simulating-the-c). By default it is the model's.
    """
    cycles_per_instruction: Positive = 1.0
    """The clock cycles that one of the counted instructions takes."""
    sample_energy: Amount = 0.0
    """The joules that it takes to measure one sample."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self._given("power", "clock", "cycles")
        if len(given) < 3 and (self.model == "custom" or (self.model == "none" and given)):
            raise ValueError("your own processor needs power, clock and cycles; or name a model")
        return self

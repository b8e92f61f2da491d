"""The device protocols that the cycle drives, and the real instruments behind them."""

from drivers.devices import (
    Climate,
    ClimateReading,
    Device,
    Identity,
    LoadCell,
    Panel,
    PanelState,
    Rig,
    Samples,
    Slide,
    Tractor,
)
from drivers.errors import DeviceError, LinkLost, ReplyLost, TractorStalled

__all__ = [
    "Climate",
    "ClimateReading",
    "Device",
    "DeviceError",
    "Identity",
    "LinkLost",
    "LoadCell",
    "Panel",
    "PanelState",
    "ReplyLost",
    "Rig",
    "Samples",
    "Slide",
    "Tractor",
    "TractorStalled",
]

"""Sites, wiring, protocol and rules: data and its validation."""

from jacket_config.errors import JacketError
from jacket_config.layout import load_layout
from jacket_config.protocol import load_protocol
from jacket_config.wiring import load_wiring

__all__ = ["JacketError", "load_layout", "load_protocol", "load_wiring"]

"""Whether each sensor makes good contact, what is wrong if not, and what to do about it."""

from processing.contact.assess import assess_contact
from processing.contact.live import LiveMonitor, LiveView
from processing.contact.model import ContactModel
from processing.contact.remedies import advise

__all__ = ["ContactModel", "LiveMonitor", "LiveView", "advise", "assess_contact"]

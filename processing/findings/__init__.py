"""What is measured beside the verdict: rate, rhythm, S2 split, ECG intervals, breathing, ICG."""

from processing.findings.icg import ICG_LABELS
from processing.findings.measure import measure_findings

__all__ = ["ICG_LABELS", "measure_findings"]

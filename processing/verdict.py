"""From three screens to the one verdict that the operator acts on."""

from dataclasses import replace
from typing import TypeVar

from processing.results import Analysis, Screen, Screens, Verdict
from storage import Session
from storage.names import is_sound

NO_HEART_SOUNDS = "Nothing was recorded from a stethoscope on the front of the chest"

AnyScreen = TypeVar("AnyScreen", bound=Screen)


def one_verdict(screens: Screens) -> tuple[Verdict, tuple[str, ...]]:
    """`refer` if any screen refers, and else the heart sounds' verdict.

    The reasons are those of the screens that decide, and then which screens could not be done.
    """
    deciding = [screen for screen in screens.by_title().values() if screen.verdict == "refer"]
    if not deciding and screens.heart_sounds:
        deciding = [screens.heart_sounds]
    reasons = [reason for screen in deciding for reason in screen.reasons]
    if not screens.heart_sounds:
        reasons.append(NO_HEART_SOUNDS)
    for title, screen in screens.by_title().items():
        if screen.verdict == "inconclusive" and screen not in deciding:
            reasons.append(f"{title} not screened. {screen.reasons[0]}")
        elif screen not in deciding and screen is not screens.heart_sounds:
            reasons += screen.reasons[1:]  # what its `normal` does not cover
    return deciding[0].verdict if deciding else "inconclusive", tuple(reasons)


def not_normal(analysis: Analysis, reason: str | None) -> Analysis:
    """If there is a reason, the screens of sound are inconclusive where they were normal."""
    if reason is None:
        return analysis

    def doubted(screen: AnyScreen | None) -> AnyScreen | None:
        if screen is None or screen.verdict != "normal":
            return screen
        return replace(screen, verdict="inconclusive", reasons=(reason,))

    screens = analysis.screens
    screens = Screens(doubted(screens.heart_sounds), screens.rhythm, doubted(screens.lungs))
    verdict, reasons = one_verdict(screens)
    return replace(analysis, verdict=verdict, reasons=reasons, screens=screens)


def unheard_sound(session: Session) -> str | None:
    """Why some of the input's sound never reached a screen, if that is so."""
    if unread := session.origin.unread:
        names = ", ".join(each.name for each in unread)
        return f"Not heard: {names}. Save it as WAV, or move it away if it is not of this visit"
    for take in session.kept_takes:
        # A take's results go by site, and an importer numbers a repeated label, as in PCG#2.
        sites = [name.partition("#")[0] for name in take.names]
        if shared := [site for site in sites if sites.count(site) > 1 and is_sound(site)]:
            return (
                f"A take has several channels named {shared[0]}, and only one was heard: "
                "give each its own site, or a take of its own"
            )
    return None

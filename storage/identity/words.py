"""Words in a file's name that do not say who the patient is. Any other word may."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# A number after one of these counts people.
PEOPLE = _words(
    """patient pat pt paciente paziente subject subj participant person case id no nr mrn child kid
    baby infant adult boy girl man woman kind enfant nino niño bebe bebé bed"""
)
# A number after one of these counts visits, or the places where they are made.
VISITS = _words("visit session exam clinic day week kit dev")
TOPICS = VISITS | _words("pcg heart lung lungs auscultation")
# A number after one of these counts recordings, but after one of `TOPICS` only a small one.
RECORDINGS = TOPICS | _words(
    """rec record recording recordings take track audio aud sound sounds voice memo note file new
    untitled sample clip copy of test try run part pos position site point area valve ch channel
    mic steth stethoscope zoom ste ds ws dm vn wa ptt img vid whatsapp at chest export data final
    repeat first second third fourth aufnahme neue sprachmemo grabacion grabación nueva
    enregistrement nouvel gravação nova registrazione nuova opname запись новая 录音 新录音"""
)
# How a site was listened to, which may differ within a visit.
MANNERS = _words(
    """sup supine sit sitting standing lying lld left right front back upper lower rest exercise
    before after breathing breath hold expiration inspiration diaphragm filtered raw"""
)
BELL = "bell"  # a manner after the site, and before it perhaps a surname
PLACEHOLDERS = _words("x xx xxx unknown anonymous anon none name demo 0")
# Sites as other languages and textbooks have them. They do not name a channel.
PLACE = re.compile(r"a[oó]{1,2}rt\w*|pulm\w*|tri[ck][uú]sp\w*|mitral\w*|erbs?|[lr][lu]sb|phc|ekg")


def is_generic(word: str) -> bool:
    return any(word in words for words in (PEOPLE, RECORDINGS, MANNERS, PLACEHOLDERS))

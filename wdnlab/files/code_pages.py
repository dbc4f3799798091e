"""Which code page a list of people's names is in, if it is not in Unicode. No file says so."""

import re

WESTERN, CENTRAL, CYRILLIC = "cp1252", "cp1250", "cp1251"
NAMES = {WESTERN: "Western European", CENTRAL: "Central European", CYRILLIC: "Cyrillic"}
RIVALS = {WESTERN: CENTRAL, CENTRAL: WESTERN, CYRILLIC: "cp866"}  # the next likeliest
ALPHABETS = {  # by code page: the letters beyond a to z that each of its languages has
    WESTERN: (
        r"[àâçéêëîïôùûü]|è(?=[a-z]e|[a-z]re|s\b)",  # French
        r"[áéíóúü]|(?<=[a-z])ñ(?=[aeiouáéíóú])",  # Spanish
        r"[áàâçéêíóôú]|ã(?=[oe]|\b)|õ(?=e)",  # Portuguese
        r"é|[àèìòù]\b",  # Italian
        r"[äöüßé]",  # German
        r"[æøåäöé]",  # Danish, Norwegian and Swedish
    ),
    CENTRAL: (
        r"[áäčďéěíĺľňóôŕřšťúůýž]",  # Czech and Slovak
        r"[ąćęłńóśźż]",  # Polish
        r"[áéíóöőúüű]",  # Hungarian
        r"[čćđšž]",  # Croatian, Serbian and Slovene
        r"[ăâîşţ]",  # Romanian
    ),
}


def likely_code_page(raw: bytes) -> str:
    """Cyrillic words have no Latin letter. Otherwise one language must explain most of the accents.

    >>> likely_code_page("Příklad".encode("cp1250")), likely_code_page("Peña".encode("cp1252"))
    ('cp1250', 'cp1252')
    """
    accents = len(re.findall(rb"[\x80-\xff]", raw))
    if 2 * len(b"".join(re.findall(rb"[\x80-\xff]{4,}", raw))) > accents:
        return CYRILLIC
    explained = {}
    for page, alphabets in ALPHABETS.items():
        text = raw.decode(page, "replace").lower()
        explained[page] = max(len(re.findall(letters, text)) for letters in alphabets)
    return CENTRAL if explained[CENTRAL] > max(explained[WESTERN], 0.8 * accents) else WESTERN

"""Tell from a name whether it is a channel's, and whether that is transmitted light."""

import re


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


_TRANSMITTED = _words(
    r"bright[ _-]?(field)?|phase[ _-]?(contr(ast)?)?|trans|transm[a-z]*|translight|t-?pmt|esid"
    r"|oblique|bf|dic|dpc|ph|phc|pc|tl|td|chd|dia"
)
_SURELY_TRANSMITTED = re.compile(r"bright[ _-]?field|phase ?contrast|transmi", re.IGNORECASE)
_FLUORESCENT = _words(
    r"[a-z]{0,3}[gyrcb]fp|m?(cherry|scarlet|venus|citrine|ruby|kate|neon(green)?|turquoise|orange)"
    r"|(td)?tomato|ds-?red|dapi|hoechst|fitc|tritc|cy(?=\d)|(texas|tx) ?red|alexa[a-z]*|af(?=\d)"
    r"|atto|fam|fluo[a-z]*|rhodamine|calcofluor|sytox|draq|fret|super ?bright"
)
_COLOUR = _words(r"red|green|blue|far ?red|cyan|yellow|(405|445|488|514|555|561|594|640|647)(nm)?")
_ACIDITY = re.compile(r"pH|[pP][hH] ?\d+\.\d")


def is_transmitted(name: str) -> bool:
    """Tell whether a name says bright-field, phase contrast or DIC, and is no dye's."""
    if _SURELY_TRANSMITTED.search(name):
        return True
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)  # as in CamPhase
    return bool(_TRANSMITTED.search(words)) and not (
        _FLUORESCENT.search(name) or _ACIDITY.search(name)
    )


def is_channel(name: str) -> bool:
    """Tell whether a part of a file's name is what people call a channel."""
    return is_transmitted(name) or bool(_FLUORESCENT.search(name) or _COLOUR.fullmatch(name))


def is_only_channel(name: str) -> bool:
    """Tell whether a name is a channel's and nothing more, unlike the strain in ``Whi5-GFP``."""
    word = name.rstrip("0123456789")
    return any(each.fullmatch(word) for each in (_TRANSMITTED, _FLUORESCENT)) or word == "Cy"

"""The keywords that item detection uses. Everything else goes by position, and works in any language."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import pairwise

CODE = re.compile(r"[(\[]?([-+]?\d{1,3}|\d\.5|[A-Za-z]|DK|NA|N/A|D/K)[.)\]%]?")
VARIANT_CODE = re.compile(r"\d[ab]")  # "1a" and "1b" are two answers with one score
SPECIAL_CODES = {"DK", "NA", "R", "X", "0", "7", "8", "9", "77", "88", "97", "98", "99"}  # may follow a scale
SEVERAL = re.compile(
    r"all (?:that|which) appl|more than one (?:answer|box|option)|multiple (?:answers|responses|selections)"
    r"|(?:tick|check|mark|select|circle|choose|cross) (?:all|any|up to|as many|one or more)\b"
    r"|(?:tick|check|mark|circle) (?:only )?(?:the|those) (?:sentences|statements|items) (?:that|which)"
    r"|(?:tick|check|mark|circle) (?:each|every) \w+ (?:that|which)"
    r"|(?:tick|check|mark|circle) \w+ for any\b"
    r"|\bread a (?:sentence|statement) that describes you\b"
    r"|todas las que|todos los que|plusieurs r[ée]ponses|mehrfach(?:nennung|antwort|auswahl)"
    r"|meerdere antwoorden|tutte le risposte|todas as que",
    re.IGNORECASE,
)
ONLY_ONE = re.compile(
    r"(?:not|n't|never) (?:\w+ )?more than one|only one"
    r"|one (?:\w+ )?only|(?:tick|check|mark|circle) one\b(?! or)",
    re.IGNORECASE,
)
CIRCLE_PROMPT = re.compile(r"\b(?:circle|underline|ring)\b(?: \w+){0,5}(?:\):?|:)$", re.IGNORECASE)
RATING_PROMPT = re.compile(
    r"\b(?:rate your|please (?:rate|circle|indicate)|circle the (?:one )?number)\b", re.IGNORECASE
)
SUBJECT_LABEL = re.compile(
    r"\b(?:[Il1]D|MRN)\b|\b(?:patient|subject|participant|study|record|client) (?:no|number|code|#)",
    re.IGNORECASE,
)
DATE_LABEL = re.compile(r"\b(?:date|fecha|datum|data)\b(?!.*\b(?:birth|nacimiento|naissance))", re.IGNORECASE)
NUMBER_TITLE = re.compile(
    r"question|item|q\.?|section|no\.|#|pregunta|secci[oó]n|[ií]tem|frage|vraag|domanda|quest[aã]o|pergunta",
    re.IGNORECASE,
)
_STAFF = (
    r"(?:office|official|staff|clinic(?:ian|al)?|provider|physician|doctor|nurse|therapist|admin\w*|internal)"
)
STAFF_ONLY = re.compile(
    rf"\b{_STAFF}\S* (?:use|only)\b|\bdo not (?:write|mark) (?:below|in this)"
    rf"|(?:completed|filled (?:in|out)) by (?:\w+ ){{0,2}}{_STAFF}|\buso (?:exclusivo|interno|oficial)",
    re.IGNORECASE,
)
SCORING_HEADING = re.compile(
    r"\W*(?:[\w-]+ ){0,2}"
    r"(?:scoring|interpretation|interpreting|references|how to score|score key|puntuaci[oó]n)\b"
    r"|\W*(?:what (?:does|do) )?(?:understanding )?(?:my|your|the) (?:scores?|results?) means?\b"
    r"|\W*understanding (?:my|your|the) (?:scores?|results?)\b",
    re.IGNORECASE,
)
SCORING_TITLE = re.compile(
    r"\b(?:how to score|scoring (?:sheet|key|guide\w*|instructions|card|and interpret\w+|the)|score key)\b"
    r"|^(?:scoring|interpreting|interpretation)\b[^:]*:?$",
    re.IGNORECASE,
)
TOTAL_LABEL = re.compile(
    r"\W*(?:[\w-]+ )?(?:sub-?)?total(?:s|es)?\b"
    r"|\W*(?:[\w-]+ ){0,2}(?:scores?|sum|points)\b\W*(?:$|\(|of |for |sum )"
    r"|\W*(?:for office coding|(?:number|count) of (?:marks|ticks|checks|answers|responses))\b"
    r"|\W*(?:please |now )?add (?:up\b|(?:the |all )?(?:column|score|number|point))",
    re.IGNORECASE,
)
TOTAL_AT_END = re.compile(r"\b(?:total|score) ?[:=]$", re.IGNORECASE)
ITEM_LIST = re.compile(r"\b\d{1,2}(?:(?:,| ?\+) ?\d{1,2})+$")  # the items that a subscale adds up
EXAMPLE = re.compile(
    r"^\W*(?:for |por )?(?:examples?|ejemplo|exemple|exemplo|beispiel|sample"
    r"|practice (?:question|item))\b(?!,)"
    r"|\b(?:an|this|the|following) example\b",
    re.IGNORECASE,
)
CONSENT = re.compile(r"I (?:hereby )?(?:authori[sz]e|consent|agree to|acknowledge|certify|give permission)\b")
TICK_COLUMN = re.compile(r"\W*(?:please )?(?:tick|check|mark|x)\b.{0,12}", re.IGNORECASE)
ASKS_TO_TICK = re.compile(r"\b(?:tick|check|mark|cross)\b", re.IGNORECASE)
ASKS_TO_CIRCLE = re.compile(r"\b(?:circle|circling|ring)\b", re.IGNORECASE)
ASKS_TO_WRITE = re.compile(
    r"\b(?:write|enter|record|put|insert)\b[^.]*\b(?:number|score|rating)", re.IGNORECASE
)
CITATION = re.compile(r"\b(?:19|20)\d\d ?[;)]")
SCORE_COLUMN = re.compile(
    r"(?:your |item |patient.s |raw |scaled? |total |t-)?(?:score|points|total|mean|sum)s?:?", re.IGNORECASE
)
COMMENT_COLUMN = re.compile(
    r"(?:comments?|notes?|remarks|details|amount.*|when|date|year"
    r"|if (?:yes|so)\b.*|explain)\W*",
    re.IGNORECASE,
)
NOT_APPLICABLE = re.compile(
    r"\bn/?a\b|not (?:relevant|applicable)|(?:does not|doesn.t) apply|no aplica", re.IGNORECASE
)
INSTRUCTION = re.compile(
    r"\W*(?:if (?:yes|no|so)\b|(?:go|skip) to\b|(?:your )?score\b|comments?\b)", re.IGNORECASE
)
INSTRUCTIONS_HEADING = re.compile(r"\b(?:instructions|directions|instrucciones):?$", re.IGNORECASE)
OTHER = re.compile(r"other|otr[oa]|yes|s[ií]\b", re.IGNORECASE)  # answers that may have a line for details
CONJUNCTIONS = {"&", "and", "or", "to", "y", "o"}
FIELD_LABEL = re.compile(
    r"\b(?:name|date|dob|age|phone|address|signature|initials|nombre|fecha|edad)\b", re.IGNORECASE
)
# A number before one of these is part of an answer's wording, as in "1 or 2".
RANGE_WORD = re.compile(r"(?:or|to|o|a|and|[-\N{EN DASH}]) ?(?:\d|more\b|less\b|fewer\b|m[aá]s\b)")
_ANSWER_WORD = re.compile(
    r"\b(?:yes|no|not|none|never|rarely|seldom|sometimes|occasionally|often|frequently|usually|always|constantly"
    r"|little|slight(?:ly)?|mild(?:ly)?|somewhat|fair(?:ly)?|moderate(?:ly)?|quite|very|severe(?:ly)?"
    r"|extreme(?:ly)?|(?:dis)?agree|(?:dis)?satisfied|neutral|true|false|poor|good|excellent|better|worse"
    r"|less|more|most(?:ly)?|some|all|much|once|twice|times|daily|weekly|monthly|hardly|unable|(?:fe)?male"
    r"|unsure|unknown|know|maybe|n/a"
    r"|s[ií]|nunca|nada|poco|veces|bastante|mucho|muy|siempre|nie|oft|immer|jamais|parfois|souvent|toujours)\b",
    re.IGNORECASE,
)
# These count only as the whole label: "Patient's name" and "Date of surgery" do not.
_PATIENT_WORDS = ("patient", "participant", "client", "subject")
_PATIENT_SUFFIXES = ("", "id", "no", "number", "code")
_DATE_LABELS = (
    *("date", "today's date", "visit date", "date of visit", "date completed"),
    *("fecha", "datum", "data"),
)
_ANSWER_PAIRS = (
    *("yes no", "y n", "true false", "t f", "male female", "m f", "agree disagree", "left right", "l r"),
    *("si no", "oui non", "ja nein", "ja nee", "sim nao"),
)
_SCALE_WORDS = (
    *("never", "rarely", "seldom", "sometimes", "often", "always", "not at all", "a little"),
    *("poor", "fair", "good", "very good", "excellent", "none", "mild", "moderate", "severe"),
    *("agree", "disagree", "neutral", "strongly agree", "strongly disagree"),
    *("yes", "no", "unsure", "not sure", "don't know", "maybe", "other", "both", "n/a"),
)
_BAND = re.compile(r"(\d+) ?(?:[-\N{EN DASH}]|to) ?(\d+)\W+[A-Z]")
_NUMBERED = re.compile(r"^\d{1,2}\b|\b\d{1,2}[.)] [A-Z]")
_NEGATIONS = re.compile(r"d[il1]s|un|not|non|never|very|most|strong")
_OCR_CONFUSIONS = str.maketrans("ij10", "lllo")

MIN_LABEL_SIMILARITY = 0.88  # difflib ratio: about one wrong letter in nine
MIN_SCALE_WORDS = 3  # two scale words can meet by chance
MAX_SCORING_WORDS = 5  # a longer phrase about scoring is an instruction, and no heading
MAX_TITLE_WORDS = 10  # more make a sentence
MAX_STAFF_WORDS = 6  # a longer phrase that names the staff is no column's heading
MAX_OPTIONS = 12  # a scale from 0 to 10, and "does not apply"
MAX_ANSWER_WORDS = 7  # longer text has such words as "not" and "more" by chance


def normalize_text(text: str) -> str:
    """Keep only the letters and digits, without case or accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())


def normalize_ocr_text(text: str) -> str:
    """Normalize, and also merge the characters that OCR confuses (i, j, l and 1; o and 0)."""
    return normalize_text(text).translate(_OCR_CONFUSIONS)


_NORMALIZED_PAIRS = [set(map(normalize_ocr_text, pair.split())) for pair in _ANSWER_PAIRS]
_NORMALIZED_SCALE_WORDS = set(map(normalize_ocr_text, _SCALE_WORDS))


def is_patient_label(label: str) -> bool:
    return normalize_ocr_text(label) in {
        normalize_ocr_text(who + what) for who in _PATIENT_WORDS for what in _PATIENT_SUFFIXES
    }


def is_date_label(label: str) -> bool:
    """Whether this labels the completion date.

    A date format after the label is ignored, since it is seldom legible in a scan.
    """
    return normalize_ocr_text(re.split(r"\(|\b(?:DD|MM|YY)", label, flags=re.IGNORECASE)[0]) in map(
        normalize_ocr_text, _DATE_LABELS
    )


def parse_code(text: str) -> str:
    """The answer code that `text` spells, or "" if it is not one."""
    text = unicodedata.normalize("NFKC", text)  # converts circled and subscript digits to plain ones
    match = CODE.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))
    return match[1].replace("/", "").lstrip("+") if match else ""


def are_known_answers(texts: list[str]) -> bool:
    """Whether these are the choices of a well-known kind of question."""
    normalized = [normalize_ocr_text(text) for text in texts]
    pair = set(normalized[:2]) in _NORMALIZED_PAIRS
    scale = [text in _NORMALIZED_SCALE_WORDS for text in normalized]
    return (pair and all(scale[2:])) or (
        len(set(normalized)) == len(normalized) >= MIN_SCALE_WORDS and all(scale)
    )


def has_answer_word(text: str) -> bool:
    """Whether this is short, and has a word of degree, frequency or assent."""
    return len(text.split()) <= MAX_ANSWER_WORDS and bool(_ANSWER_WORD.search(text))


def sound_like_answers(texts: Sequence[str]) -> bool:
    """Whether most of these have an answer's word."""
    hits = sum(map(has_answer_word, texts))
    return hits >= 2 and 2 * hits > len(texts) and len(set(texts)) > 1


def is_scoring_heading(text: str) -> bool:
    heading = text.split(":")[0]
    short = len(heading.split()) <= MAX_SCORING_WORDS
    return short and not heading.islower() and bool(SCORING_HEADING.match(heading))


def is_scoring_title(text: str) -> bool:
    """Whether a page's title, which may also name the form, says that the page is for the scorer."""
    return len(text.split()) <= MAX_TITLE_WORDS and text[-1] != "." and bool(SCORING_TITLE.search(text))


def heads_spare_column(text: str) -> bool:
    """Whether this heads a column that is for staff, a score or a comment."""
    staff = len(text.split()) <= MAX_STAFF_WORDS and STAFF_ONLY.search(text)
    return bool(staff or SCORE_COLUMN.fullmatch(text) or COMMENT_COLUMN.fullmatch(text))


def is_question(text: str) -> bool:
    """Whether this has a question mark or a question's number."""
    return "?" in text or bool(_NUMBERED.search(text))


def is_total_label(text: str) -> bool:
    return bool(TOTAL_LABEL.match(text) or TOTAL_AT_END.search(text)) and "?" not in text


def same_label(printed: str, expected: str) -> bool:
    """Compare labels, allowing for a misspelling, but never matching "dissatisfied" to "satisfied"."""
    a, b = normalize_ocr_text(printed), normalize_ocr_text(expected)
    if not a or not b or _NEGATIONS.findall(a) != _NEGATIONS.findall(b):
        return False
    return a == b or (
        not re.search(r"\d", expected) and SequenceMatcher(None, a, b).ratio() >= MIN_LABEL_SIMILARITY
    )


def allows_several(text: str) -> bool:
    return bool(SEVERAL.search(text)) and not ONLY_ONE.search(text)


def are_score_bands(texts: Sequence[str]) -> bool:
    """Whether each text is a range with a name, and starts where the last ended: "0-4 None", "5-9 Mild"."""
    bands = [match for text in texts if (match := _BAND.match(text))]
    return len(bands) >= max(len(texts) - 1, 2) and all(
        int(b[1]) == int(a[2]) + 1 for a, b in pairwise(bands)
    )

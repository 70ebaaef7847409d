"""Which encoding a file's bytes are in: the one that they mark, else UTF-8, CP949 or Windows-1252."""

import codecs
import re

GUESSES = {"cp949": "CP949 (Korean)", "cp1252": "Windows-1252"}

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HANJA_AFTER_HANGUL = re.compile("[가-힣]([\u4e00-\u9fff\uf900-\ufaff])")
_ENDINGS = "驛線行發着港市郡里號特"
_NO_WESTERN_WORD = re.compile(rb"[\x80-\xff]{4,}|(?:[\x81-\x9f][\x40-\xfc]){3,}")  # the second is Shift JIS


def encoding_of(data: bytes) -> str:
    if marked := marked_encoding(data):
        return marked
    if is_utf8(data):
        return "utf-8"
    if _is_common_hangul(data):
        return "cp949"
    # UTF-8 with a stray byte is still UTF-8: a code page would garble all the rest. But two Western letters can
    # make a UTF-8 one by chance, as they do at the end of „Fuß“.
    sound = data.decode(errors="ignore").encode()
    strays = len(data) - len(sound)
    return "utf-8" if _beyond_ascii(sound) >= strays else "cp1252"


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our files are mostly ASCII, so UTF-16 without a mark shows as a zero in most of every second byte.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > max(len(data[:400]) // 8, 1):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def is_garbled(data: bytes, guess: str) -> bool:
    """Whether a guessed code page makes plain nonsense, as it does of Russian, Greek, Chinese or Japanese.

    >>> [is_garbled(text.encode(own), "cp1252") for text, own in [("Москва", "cp1251"), ("Þórð", "cp1252")]]
    [True, False]
    """
    if guess == "cp949":
        # Chinese and Russian come out as Hangul and Hanja at random. Korean has only a few endings, as in 서울驛.
        text = data.decode(guess)
        strange = set(_HANJA_AFTER_HANGUL.findall(text)) - set(_ENDINGS)
        return len(strange) > len(_syllables(text)) // 10
    # Accents are scattered among plain letters. A ruled line of dashes is one byte over and over.
    in_runs = sum(len(run) for run in _NO_WESTERN_WORD.findall(data) if len(set(run)) > 2)
    return 2 * in_runs > _beyond_ascii(data)


def _beyond_ascii(data: bytes) -> int:
    return len(data.translate(None, bytes(range(128))))


def _is_common_hangul(data: bytes) -> bool:
    # Many Western byte pairs are valid CP949 too, but as rare syllables, outside EUC-KR's 2,350.
    try:
        syllables = _syllables(data.decode("cp949"))
    except UnicodeDecodeError:
        return False
    return 2 * sum(min(letter.encode("cp949")) > 0xA0 for letter in syllables) > len(syllables)


def _syllables(text: str) -> list[str]:
    return [letter for letter in set(text) if "가" <= letter <= "힣"]

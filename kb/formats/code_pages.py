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
_SHORT = 12  # syllables
# Those of place names and plain railway words: about a fifth of the code page's. Other scripts come out as any.
_USUAL = frozenset(
    "가각간갈감갑강개객거건걸검게격견결겸경계고곡곤골곰공과곽관광괘괴교구국군굴궁권귀규균극근금급기긴길김나낙난날남납낭내너널넘"
    "네녀년녕노녹논농뇌누눌느는늘능늦니님다단달담답당대댁더덕던데도독돈돌동되두둔뒤드득들등디때라락란람랑래랜략량러런레려력련"
    "렬렴렵령례로록론롱뢰료룡루류륙륜률르른를름릉리린림립마막만말망매맥맹머먼메며면멸명모목몰몽묘무묵문물미민밀바박반발방배백"
    "버번벌범법베벽변별병보복본봉부북분불붕브블비빈빙사삭산살삼삽상새색생샛서석선설섬섭성세센셔소속손솔송쇄쇠수숙순술숭스슬습"
    "승시식신실심십쌍아악안알암압앙앞애액야약양어억언엄업없에엑엘여역연열염엽영예오옥온올옹와완왕왜외요욕용우욱운울웅원월위유"
    "육윤율융으은을음읍응의이익인일임입있자작잔잠잡장재쟁저적전절점접정제조족존졸종좌죄주죽준중즉증지직진질집징차착찬찰참창채"
    "책처척천철첨첩청체초촉촌총최추축춘출충취측층치칙친칠침칭카캠커컨케코콘쾌크클키타탁탄탈탐탑탕태택터테토톤통퇴투트특티파판"
    "팔패팽퍼페편평폐포폭표푸품풍프플피필하학한할함합항해핵행향허헌험혁현혈협형혜호혹혼홀홈홍화확환활황회획횡효후훈휘휴흑흔흘흥희"
)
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
        syllables = _syllables(text)
        is_doubtful = len(syllables) <= _SHORT and 2 * sum(one in _USUAL for one in syllables) < len(syllables)
        return is_doubtful or len(strange) > len(syllables) // 10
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

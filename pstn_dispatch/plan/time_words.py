"""The words for units of time, in the languages that plans and logs come in."""

from __future__ import annotations

import unicodedata

_WORDS = {
    "ns": "ns nsec nsecs nano nanos nanosec nanosecs нс 纳秒 奈秒 ナノ秒 나노초",
    "us": "us μs usec usecs μsec micro micros microsec microsecs мкс 微秒 マイクロ秒 마이크로초",
    "ms": "ms msec msecs msek mseg milli millis millisec millisecs millisek мс мсек 毫秒 ミリ秒 밀리초",
    "s": "s sec secs sek seg с сек sn detik giây 秒 秒钟 秒間 秒数 초",
    "min": "min mins mn minute minutes minuten minuto minutos minuti minuut minuter minutter minut minuta minuty "
    "minutt minuutti minuuttia minuutit perc dakika dk menit phút мин минут минута минуты минутах хв хвилин хвилини "
    "λεπτά 分 分钟 分鐘 分間 분",
    "h": "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore uur uren timmar godz godzin godziny "
    "hodin hodiny tuntia saat ч час часа часы часов часах 小时 小時 時間 时 시간",
    "d": "d day days tag tage tagen jour jours día días giorno giorni dag dagen dni дн день дня дней дни 天 日 일",
}
_SECONDS = (
    "second seconds sekunde sekunden seconde secondes seconden segundo segundos secondo secondi sekund sekunda sekundy "
    "sekunder sekuntia saniye másodperc секунд секунда секунды секунди секундах"
)
_PREFIXES = {"s": ("",), "ms": ("milli", "mili", "милли"), "us": ("micro", "mikro", "микро"), "ns": ("nano", "нано")}


def plain_word(word: str) -> str:
    """Without its case, its accents and the full stop of an abbreviation."""
    letters = unicodedata.normalize("NFKD", word.strip().casefold().removesuffix("."))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not "\u0300" <= c <= "\u036f"))


UNIT_OF_WORD = {plain_word(word): unit for unit, words in _WORDS.items() for word in words.split()} | {
    plain_word(prefix + word): unit
    for unit, prefixes in _PREFIXES.items()
    for prefix in prefixes
    for word in _SECONDS.split()
}


def unit_of_word(word: str) -> str | None:
    """`ns`, `us`, `ms`, `s`, `min`, `h` or `d`."""
    return UNIT_OF_WORD.get(word) or UNIT_OF_WORD.get(plain_word(word))

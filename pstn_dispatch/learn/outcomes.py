"""Whether a row of a CSV log is a failed drive, from the words that logs use for that."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from pstn_dispatch.learn.headings import heading_words

_SUCCESS = re.compile(
    r"ok(ay)?|succe\w*|done|complete\w*|finished|reached|arrived|pass(ed)?|good|erfolg(reich)?|fertig|reussi\w*|exit[oa]\w*"
    r"|sucesso|gelukt|успе\w*|成功|完成|完了|正常|성공"
)
_FAILURE = re.compile(
    r"fail\w*|abort\w*|err(or|ors|eur|ore|o)?|time(d)?out|timed|cancel\w*|reject\w*|preempt\w*|blocked|stuck|lost|fault\w*"
    r"|collision|crash\w*|unsuccess\w*|incomplete|unreachable|nok|ko|fehl\w*|abge?br\w*|abbruch|erfolglos|ech(ec|ou)\w*"
    r"|fall[oia]\w*|falh\w*|mislukt|ошибка|сбои|失败|失敗|超时|异常|실패"
)
_NEUTRAL_HEADING = re.compile(
    r"status|statut|stato|outcome|result(at|ado)?|state|ergebnis|zustand|estado|etat|esito|статус|результат|状态|状態|结果|結果"
)
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "si", "verdadero"), True)
_TRUTHS |= dict.fromkeys(("false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"), False)
_NEGATIONS = {"not", "no", "non", "nicht", "kein", "pas"}


def is_outcome_column(heading: str, cells: Sequence[str]) -> bool:
    """By its heading, or by what some of its `cells` hold."""
    filled = [cell for cell in cells if cell]
    known = sum(has_failed(heading, cell) is not None for cell in filled)
    return any(map(_NEUTRAL_HEADING.fullmatch, heading_words(heading)[-2:])) or known > 0.9 * len(filled) > 0


@lru_cache(maxsize=1024)
def has_failed(heading: str, cell: str) -> bool | None:
    """None if that cannot be told, as from a status code."""
    if (verdict := _verdict(cell)) is not None:
        return verdict
    means_failure = _verdict(heading)
    truth = _TRUTHS.get(cell.casefold())
    if means_failure is None:
        is_status = any(map(_NEUTRAL_HEADING.fullmatch, heading_words(heading)))
        return not truth if truth is not None and is_status else None
    truth = {"1": True, "0": False}.get(cell.removesuffix(".0"), truth)
    return None if truth is None else truth == means_failure


def _verdict(text: str) -> bool | None:
    words = heading_words(text[:200])
    for pattern, failed in ((_FAILURE, True), (_SUCCESS, False)):
        if any(map(pattern.fullmatch, words)):
            return failed == _NEGATIONS.isdisjoint(words)
    return None

"""The analyst's overrides: one for each guess that the reader makes."""

from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from cpd_engine.core.errors import InputError

NO_ZONE = "none"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. Whatever is left at None is worked out from the file."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None  # counted from 1, as in an editor; 0 says there is no header
    time_column: str | None = None
    time_format: str | None = None  # strptime codes
    value_columns: tuple[str, ...] | None = None
    group_columns: tuple[str, ...] | None = None  # labels that split a long table; () for none
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None
    time_zone: str | None = None  # an IANA name, or "none" for the clock as written
    stamps: Literal["start", "end"] | None = None
    unit: str | None = None
    register: bool | None = None

    def __post_init__(self) -> None:
        for field in ("value_columns", "group_columns"):
            object.__setattr__(self, field, _names(field, getattr(self, field)))
        for field in ("sheet", "encoding", "separator", "time_column", "time_format", "unit"):
            self._require(field, isinstance(getattr(self, field), str), "text")
        if self.separator is not None:
            mark = _SEPARATOR_NAMES.get(self.separator.lower(), self.separator)
            usable = len(mark) == 1 and mark.isascii() and mark not in '\r\n"\0'
            self._require("separator", usable, "one character, 'tab' or 'space'")
            object.__setattr__(self, "separator", mark)
        row = self.header_row
        self._require("header_row", type(row) is int and row >= 0, "a row number, or 0 for none")
        self._require("decimal", self.decimal in (".", ","), "'.' or ','")
        self._require("stamps", self.stamps in ("start", "end"), "'start' or 'end'")
        for field in ("day_first", "register"):
            self._require(field, isinstance(getattr(self, field), bool), "True or False")
        self._require("time_zone", _is_zone(self.time_zone), "a name like 'Europe/Paris' or 'none'")

    def _require(self, field: str, holds: bool, wanted: str) -> None:
        value = getattr(self, field)
        if value is not None and not holds:
            raise InputError(f"The {field.replace('_', ' ')} must be {wanted}, not {value!r}.")


def _names(field: str, given: object) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str):
        return (given,)
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        return tuple(given)
    raise InputError(f"The {field.replace('_', ' ')} must be column names, not {given!r}.")


def _is_zone(name: object) -> bool:
    if not isinstance(name, str):
        return False
    try:
        return name == NO_ZONE or bool(ZoneInfo(name))
    except (KeyError, ValueError, OSError):
        return False

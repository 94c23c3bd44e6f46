"""A case as bytes, for a checkpoint. Nothing in them is code."""

import json
import zlib
from base64 import b64decode, b64encode
from fractions import Fraction
from typing import Any

import numpy as np

from models.network.rows import Row
from models.search.case import Case

_ARRAYS = {"ids": "<i4", "age": "<i8", "number": "<i8"} | dict.fromkeys(
    ("alive", "working", "basic", "raised", "basic_rows"), "?"
)
_PLAIN = ("path", "written", "stand_in_basic")


def pack(case: Case) -> bytes:
    record = {key: getattr(case, key) for key in _PLAIN} | {"bound": str(case.bound)}
    record |= {
        key: _text(getattr(case, key).astype(kind).tobytes()) for key, kind in _ARRAYS.items()
    }
    record["rows"] = [
        (r.reason, list(map(_text, r.sets)), _text(r.terms), *r[3:]) for r in case.rows
    ]
    return zlib.compress(json.dumps(record).encode(), 1)


def unpack(data: bytes) -> Case:
    record = json.loads(zlib.decompress(data))
    fields: dict[str, Any] = {key: record[key] for key in _PLAIN} | {
        "bound": Fraction(record["bound"])
    }
    fields |= {
        key: np.frombuffer(b64decode(record[key]), kind).copy() for key, kind in _ARRAYS.items()
    }
    rows = (
        Row(_frozen(reason), tuple(map(b64decode, sets)), b64decode(terms), *rest)
        for reason, sets, terms, *rest in record["rows"]
    )
    return Case(rows=tuple(rows), **fields)


def _text(data: bytes) -> str:
    return b64encode(data).decode()


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value

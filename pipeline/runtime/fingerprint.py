"""Short digests of inputs and settings, which decide whether stored work is still current."""

import dataclasses
import datetime as dt
import hashlib
import json
from typing import Any

import numpy as np
from pydantic import BaseModel


def fingerprint(*parts: object) -> str:
    """A digest of plain values, dates, bytes, arrays, dataclasses and settings, the same in any process."""
    return _digest(_ENCODER.encode(parts).encode())


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=12).hexdigest()


def _plain(value: Any) -> object:
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if dataclasses.is_dataclass(value):
        return [type(value).__name__, {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}]
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [value.dtype.str, value.shape, _digest(value.tobytes())]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, bytes):
        return _digest(value)
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


_ENCODER = json.JSONEncoder(default=_plain, sort_keys=True, check_circular=False)

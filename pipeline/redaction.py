"""Keeping credentials out of messages, which end up in logs, manifests and reports."""

import os
import re

_SECRET_VARIABLES = (
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "PREFECT_API_KEY",
    "PREFECT_API_AUTH_STRING",
    "SKEWLINE_WEBHOOK",
)
_SHORTEST_SECRET = 8  # hiding a dummy key such as "test" would garble ordinary words
_URL_CREDENTIALS = re.compile(r"(?<=://)[^\s/@:]+:\S*@")
_URL_QUERY = re.compile(r"(https?://[^\s?]+\?)[^\s\"']+")


def redact(message: str) -> str:
    for name in _SECRET_VARIABLES:
        if len(secret := os.environ.get(name, "")) >= _SHORTEST_SECRET:
            message = message.replace(secret, "***")
    return _URL_QUERY.sub(r"\1***", _URL_CREDENTIALS.sub("***@", message))

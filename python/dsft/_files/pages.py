"""Web pages, which a server sends in place of a file, and which people save under its name."""

import re

_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<[^\0]*)?<(!doctype html|html|head|body|script|meta|title|div|h1)[\s>]",
    re.IGNORECASE,
)


def is_web_page(start: bytes) -> bool:
    return bool(_PAGE.match(start))

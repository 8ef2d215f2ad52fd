"""Tells a URL from a path, and says it without its secrets."""

import re
from urllib.parse import unquote

# A scheme has two letters at least, or it would be a drive.
_URL = re.compile(r"[A-Za-z][\w+.-]+(::[\w+.:-]+)?://")
_THROUGH_PATHLIB = re.compile(r"(https?|s3|gs):[/\\](?![/\\])")

# A password may hold a slash by mistake, and then looks like a port that is no number.
_LOGIN = re.compile(r"(?<=://)(?:[^/?#\s]*|[^/?#:\[]*:(?!\d*(?:[/?#]|$))\S*)@")
_QUERY = re.compile(r"\?(?:(?!::\w+://).)*|(?<=\S)#\w+=.*", re.DOTALL)


def url_in(path: object) -> str | None:
    """Return the URL that this is, if any."""
    text = str(path)
    if _THROUGH_PATHLIB.match(text):
        return text.replace("\\", "/").replace(":/", "://", 1)
    return text if _URL.match(text) else None


def shown(url: str) -> str:
    """Return it without its query, and without any user's name and password."""
    return _QUERY.sub("", _LOGIN.sub("", url))


def scrubbed(text: str, url: str) -> str:
    """Return a library's message without the secrets of this URL, in whatever form it has them."""
    logins = [part for match in _LOGIN.finditer(url) for part in match[0][:-1].split(":", 1)]
    values = [pair.split("=", 1)[-1] for query in _QUERY.findall(url) for pair in query.split("&")]
    text = re.sub(r"\S*[?@]\S+", lambda word: shown(word[0]), text)
    for secret in sorted({*logins, *values}, key=len, reverse=True):
        for form in (secret, unquote(secret)) if len(secret) > 3 else ():
            text = text.replace(form, "...")
    return text


def last_part_of(url: str) -> str:
    links = [link for link in shown(url).split("::") if "://" in link] or [shown(url)]
    is_web = links[0].lower().startswith("http")
    last = (links[0].partition("#")[0] if is_web else links[0]).rstrip("/").rpartition("/")[2]
    return unquote(last) if is_web else last


def name_in(url: str) -> str:
    """Return the last part of its path, as a name that a local file can have on any system."""
    return as_file_name(last_part_of(url)) or "download"


def as_file_name(text: str) -> str:
    return re.sub(r'[\0-\x1f/\\:*?"<>|]', "_", text)[-200:].rstrip(". ")

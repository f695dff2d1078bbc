"""XML that is safe to parse."""

import re

from ..errors import InputError
from .source import decoded


def plain_xml(data: bytes) -> str:
    """The text without its declaration, whose encoding may no longer be the true one."""
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", decoded(data))
    if "<!ENTITY" in text or "\0" in text:
        raise InputError(
            "The file defines XML entities or holds binary data. Entities can pull in other "
            "files, so they are refused. Save the mesh as plain XML."
        )
    return text

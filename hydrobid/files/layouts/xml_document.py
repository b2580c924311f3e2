"""XML as elements, and as the plain data that JSON would hold."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from hydrobid.errors import InputError
from hydrobid.files.text import FilePath

XML_START = re.compile(r"\s*<(\?xml|!|[\w:.-]+[\s>/])")


def parse_xml(text: str, source: FilePath) -> Any:
    from defusedxml import DefusedXmlException, ElementTree

    if re.match(r"(?i)\s*<(!doctype html|html|table)", text):
        problem = "this is a web page. Open it in a spreadsheet, and save it as xlsx or CSV."
        raise InputError.single(source, "", problem)
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text), forbid_dtd=True)
    except DefusedXmlException:
        problem = "it declares XML entities, which are never expanded. Download it again."
    except ElementTree.ParseError as error:
        problem = f"this is not whole XML ({error}). Download it again."
    raise InputError.single(source, "", problem)


def plain_data(element: Any, depth: int) -> dict[str, Any]:
    """Return an element's attributes and children by name, down to this depth.

    A child that is only text is a value. Any other joins a list, also where it is alone.
    """
    data: dict[str, Any] = {_name(key): value for key, value in element.attrib.items()}
    if text := (element.text or "").strip():
        data[_name(element.tag)] = text
    counts = Counter(child.tag for child in element)
    lists: dict[str, list[dict[str, Any]]] = {}
    for child in element:
        if counts[child.tag] == 1 and not (len(child) or child.attrib):
            data[_name(child.tag)] = (child.text or "").strip()
        elif depth > 0:
            lists.setdefault(_name(child.tag), []).append(plain_data(child, depth - 1))
    return data | lists


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]

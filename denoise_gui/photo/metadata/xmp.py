"""Editing XMP by whole properties. What cannot be parsed is left as it is."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"
_NOT_PROPERTIES = RDF, "http://www.w3.org/2000/xmlns/", "http://www.w3.org/XML/1998/namespace", None
_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}"/></x:xmpmeta>'.encode()
_EXTENSION_ID = re.compile(rb"""(HasExtendedXMP\s*(?:=\s*["']|>)\s*)([0-9A-Fa-f]{32})""")
_NO_ID = "0" * 32

# Takes a property's namespace and its name.
Choice = Callable[[str, str], bool]


def _parsed(packet: bytes) -> Any:
    if b"<!DOCTYPE" not in packet.replace(b"\0", b""):  # XMP forbids it, and entities can explode.
        in_16_bits = packet.startswith((b"\xff\xfe", b"\xfe\xff"))
        with suppress(ExpatError, LookupError, ValueError, RecursionError):
            document = minidom.parseString(packet if in_16_bits else packet.strip(b"\0 \t\r\n"))
            return document if document.getElementsByTagNameNS(RDF, "RDF") else None
    return None


def is_valid(packet: bytes) -> bool:
    return _parsed(packet) is not None


def _root(document: Any) -> Any:
    return document.getElementsByTagNameNS(RDF, "RDF")[0]


def _properties(document: Any) -> Iterator[tuple[Any, Any]]:
    """Each description and each of its properties, whether an attribute or an element."""
    for description in list(_root(document).childNodes):
        if description.nodeType == description.ELEMENT_NODE:
            for node in [*description.attributes.values(), *description.childNodes]:
                if node.namespaceURI not in _NOT_PROPERTIES:
                    yield description, node


def _remove(document: Any, unwanted: Choice) -> bool:
    found = [pair for pair in _properties(document) if unwanted(*_name(pair[1]))]
    for description, node in found:
        if node.nodeType == node.ATTRIBUTE_NODE:
            description.removeAttributeNode(node)
        else:
            description.removeChild(node)
    return bool(found)


def _name(node: Any) -> tuple[str, str]:
    return node.namespaceURI, node.localName


def _written(document: Any) -> bytes:
    """Without the declarations that nothing uses any more: readers search for some of those."""
    elements = document.getElementsByTagName("*")
    used = {node.prefix for one in elements for node in (one, *one.attributes.values())}
    for element in elements:
        for node in list(element.attributes.values()):
            if node.prefix == "xmlns" and node.localName not in used:
                element.removeAttributeNode(node)
    # As a plain character, a line break in an attribute would be read back as a space.
    for _, node in _properties(document):
        if node.nodeType == node.ATTRIBUTE_NODE:
            node.value = node.value.replace("\n", "\0")
    return b"".join(node.toxml().encode() for node in document.childNodes).replace(b"\0", b"&#xA;")


def without(packet: bytes, unwanted: Choice) -> bytes:
    document = _parsed(packet)
    return _written(document) if document and _remove(document, unwanted) else packet


def merged(packet: bytes, other: bytes, wanted: Choice = lambda *_: True) -> bytes:
    """With the wanted properties of `other`, which win."""
    if (source := _parsed(other)) is None:
        return packet
    _remove(source, lambda space, name: not wanted(space, name))
    if not (names := {_name(node) for _, node in _properties(source)}):
        return packet
    document = _parsed(packet) or _parsed(_EMPTY)
    _remove(document, lambda space, name: (space, name) in names)
    for description in dict.fromkeys(one for one, _ in _properties(source)):
        copy = _root(document).appendChild(document.importNode(description, True))
        while (description := description.parentNode) is not source:
            for key, value in description.attributes.items():
                if key.startswith("xmlns") and not copy.hasAttribute(key):
                    copy.setAttributeNS(_NOT_PROPERTIES[1], key, value)
    return _written(document)


def extension_id(packet: bytes) -> bytes:
    """The digest by which a JPEG's standard XMP names its extension."""
    return found[2] if (found := _EXTENSION_ID.search(packet)) else b""


def with_extension_id(packet: bytes, digest: bytes) -> bytes:
    return _EXTENSION_ID.sub(lambda found: found[1] + digest, packet)


def joined(packet: bytes, extension: bytes) -> bytes:
    """As one packet, for a format with no limit on its size."""
    if not extension_id(packet):
        return packet
    return without(merged(packet, extension), lambda space, _: space == _NOTE)


def split(packet: bytes, room: int) -> tuple[bytes, bytes] | None:
    """A standard part that fits, and an extension with the largest properties."""
    if (document := _parsed(packet)) is None:
        return None
    sizes = {
        _name(node): len((node.nodeValue or node.toxml()).encode())
        if node.nodeType != node.ATTRIBUTE_NODE or node.nodeValue
        else 0
        for _, node in _properties(document)
    }
    link = f'<rdf:RDF xmlns:rdf="{RDF}"><rdf:Description rdf:about="" xmlns:xmpNote="{_NOTE}" '
    link += f'xmpNote:HasExtendedXMP="{_NO_ID}"/></rdf:RDF>'
    moved, standard = set(), merged(packet, link.encode())
    for largest in sorted(sizes, key=lambda name: -sizes[name]):
        moved.add(largest)
        if len(standard := without(standard, lambda *name: name in moved)) <= room:
            return standard, merged(b"", packet, lambda *name: name in moved)
    return None

"""Editing XMP by whole properties. What cannot be parsed is left as it is.

A packet is XMP's text, as bytes. Documents, descriptions and nodes are minidom's.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

# Namespaces.
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"  # that of the link from a JPEG's XMP to its extension
_XMLNS = "http://www.w3.org/2000/xmlns/"
_NOT_PROPERTIES = RDF, _XMLNS, "http://www.w3.org/XML/1998/namespace", None

_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}"/></x:xmpmeta>'.encode()
_EXTENSION_ID = re.compile(rb"""(HasExtendedXMP\s*(?:=\s*["']|>)\s*)([0-9A-Fa-f]{32})""")
_NO_ID = "0" * 32  # It keeps the place for an extension's digest.

# Says whether a property is meant, from its namespace and its name.
Choice = Callable[[str, str], bool]


def _parsed(packet: bytes) -> Any:
    """A packet as a document; None if it is not sound XMP."""
    if b"<!DOCTYPE" in packet.replace(b"\0", b""):  # XMP forbids it, and entities can explode.
        return None
    is_utf_16 = packet.startswith((b"\xff\xfe", b"\xfe\xff"))
    with suppress(ExpatError, LookupError, ValueError, RecursionError):
        document = minidom.parseString(packet if is_utf_16 else packet.strip(b"\0 \t\r\n"))
        return document if document.getElementsByTagNameNS(RDF, "RDF") else None
    return None


def is_valid(packet: bytes) -> bool:
    """Whether a packet can be parsed as XMP."""
    return _parsed(packet) is not None


def _root(document: Any) -> Any:
    """The rdf:RDF element, whose children are the descriptions."""
    return document.getElementsByTagNameNS(RDF, "RDF")[0]


def _properties(document: Any) -> Iterator[tuple[Any, Any]]:
    """Pairs of a description and one of its properties, whether an attribute or an element."""
    for description in list(_root(document).childNodes):
        if description.nodeType == description.ELEMENT_NODE:
            for node in [*description.attributes.values(), *description.childNodes]:
                if node.namespaceURI not in _NOT_PROPERTIES:
                    yield description, node


def _remove(document: Any, unwanted: Choice) -> bool:
    """Remove the unwanted properties from a document, and return whether there were any."""
    removals = [
        (description, node) for description, node in _properties(document) if unwanted(*_name(node))
    ]
    for description, node in removals:
        if node.nodeType == node.ATTRIBUTE_NODE:
            description.removeAttributeNode(node)
        else:
            description.removeChild(node)
    return bool(removals)


def _name(node: Any) -> tuple[str, str]:
    """A property's namespace, and its name in that."""
    return node.namespaceURI, node.localName


def _size(node: Any) -> int:
    """The bytes that a property takes: an attribute's value, or the whole of an element."""
    if node.nodeValue:
        return len(node.nodeValue.encode())
    return 0 if node.nodeType == node.ATTRIBUTE_NODE else len(node.toxml().encode())


def _written(document: Any) -> bytes:
    """A document as a packet. The document is changed on the way, and is of no further use.

    Declarations that nothing uses any more are left out, since readers search for some of those.
    """
    elements = document.getElementsByTagName("*")
    used_prefixes = set()
    for element in elements:
        used_prefixes.add(element.prefix)
        used_prefixes.update(attribute.prefix for attribute in element.attributes.values())
    for element in elements:
        for attribute in list(element.attributes.values()):
            if attribute.prefix == "xmlns" and attribute.localName not in used_prefixes:
                element.removeAttributeNode(attribute)
    # As a plain character, a line break in an attribute would be read back as a space.
    for _, node in _properties(document):
        if node.nodeType == node.ATTRIBUTE_NODE:
            node.value = node.value.replace("\n", "\0")
    return b"".join(node.toxml().encode() for node in document.childNodes).replace(b"\0", b"&#xA;")


def without(packet: bytes, unwanted: Choice) -> bytes:
    """A packet less its unwanted properties; the very same bytes if it has none."""
    document = _parsed(packet)
    if document and _remove(document, unwanted):
        return _written(document)
    return packet


def _append_copy(document: Any, description: Any, source: Any) -> None:
    """Copy a description from `source` to `document`, with the declarations that it inherits."""
    copy = _root(document).appendChild(document.importNode(description, True))
    ancestor = description.parentNode
    while ancestor is not source:
        for key, value in ancestor.attributes.items():
            if key.startswith("xmlns") and not copy.hasAttribute(key):
                copy.setAttributeNS(_XMLNS, key, value)
        ancestor = ancestor.parentNode


def merged(packet: bytes, other: bytes, wanted: Choice = lambda *_: True) -> bytes:
    """`packet` with the wanted properties of `other`, which replace any of the same name.

    If there are some, a `packet` that cannot be parsed counts as empty.
    """
    source = _parsed(other)
    if source is None:
        return packet
    _remove(source, lambda namespace, name: not wanted(namespace, name))
    names = {_name(node) for _, node in _properties(source)}
    if not names:
        return packet
    document = _parsed(packet) or _parsed(_EMPTY)
    _remove(document, lambda namespace, name: (namespace, name) in names)
    descriptions = dict.fromkeys(description for description, _ in _properties(source))
    for description in descriptions:
        _append_copy(document, description, source)
    return _written(document)


def extension_id(packet: bytes) -> bytes:
    """The digest by which a JPEG's standard XMP names its extension; empty if it names none."""
    match = _EXTENSION_ID.search(packet)
    return match[2] if match else b""


def with_extension_id(packet: bytes, digest: bytes) -> bytes:
    """A packet that names its extension by `digest`; unchanged if it names no extension."""
    return _EXTENSION_ID.sub(lambda match: match[1] + digest, packet)


def joined(packet: bytes, extension: bytes) -> bytes:
    """A JPEG's standard XMP and its extension as one packet, for a format with no limit on size."""
    if not extension_id(packet):
        return packet
    return without(merged(packet, extension), lambda namespace, _: namespace == _NOTE)


def split(packet: bytes, room: int) -> tuple[bytes, bytes] | None:
    """A standard packet that fits `room` bytes, and an extension with the largest properties.

    Returns None if the packet cannot be parsed, or cannot be made to fit.
    """
    document = _parsed(packet)
    if document is None:
        return None
    sizes = {_name(node): _size(node) for _, node in _properties(document)}
    link = f'<rdf:RDF xmlns:rdf="{RDF}"><rdf:Description rdf:about="" xmlns:xmpNote="{_NOTE}" '
    link += f'xmpNote:HasExtendedXMP="{_NO_ID}"/></rdf:RDF>'
    standard = merged(packet, link.encode())
    moved: set[tuple[str, str]] = set()

    def is_moved(namespace: str, name: str) -> bool:
        return (namespace, name) in moved

    for largest in sorted(sizes, key=lambda name: -sizes[name]):
        moved.add(largest)
        standard = without(standard, is_moved)
        if len(standard) <= room:
            return standard, merged(b"", packet, is_moved)
    return None

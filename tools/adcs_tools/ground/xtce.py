"""The packet dictionary as XTCE 1.2. It describes space packets, so a ground system removes the SLIP framing first."""

import struct
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from adcs.link import framing
from adcs.link.codec import MAX_TEXT_BYTES
from adcs.link.dictionary import JSON, TELECOMMANDS, TELEMETRY, TEXT, VERSION
from adcs_sim.ground.packets import Field, fields
from adcs_tools.ground.comments import packet_comments

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
_HEADER_BITS = {
    "ccsds_version": 3,
    "ccsds_type": 1,
    "ccsds_has_secondary_header": 1,
    "ccsds_apid": 11,
    "ccsds_sequence_flags": 2,
    "ccsds_sequence_count": 14,
    "ccsds_length": 16,
    "format_version": 8,
    "ticks_ms": 32,
}
_UNITS = {
    "_deg_s": "deg/s",
    "_deg": "deg",
    "_uT": "uT",
    "_rpm": "rpm",
    "_A_m2": "A m2",
    "_km": "km",
    "_us": "us",
    "_ms": "ms",
    "_s": "s",
    "_bytes": "bytes",
}
_CRC = Field("crc32", "I", None, None)


def document() -> str:
    root = Element("SpaceSystem", xmlns=_NAMESPACE, name="ADCS")
    _add(root, "Header", version=VERSION, validationStatus="Released")
    comments = packet_comments()
    _telemetry(_add(root, "TelemetryMetaData"), comments)
    _telecommands(_add(root, "CommandMetaData"), comments)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def _telemetry(parent: Element, comments: dict[tuple[str, ...], str]) -> None:
    types, parameters, containers = (_add(parent, tag) for tag in ("ParameterTypeSet", "ParameterSet", "ContainerSet"))

    def declare(entries: Element, name: str, description: str = "") -> None:
        _add(parameters, "Parameter", name=name, parameterTypeRef=f"{name}_type", shortDescription=description)
        _add(entries, "ParameterRefEntry", parameterRef=name)

    entries = _add(_add(containers, "SequenceContainer", name="CCSDSPacket", abstract="true"), "EntryList")
    for name, bits in _HEADER_BITS.items():
        header_type = _add(types, "IntegerParameterType", name=f"{name}_type", signed="false")
        _add(header_type, "IntegerDataEncoding", sizeInBits=bits, encoding="unsigned")
        declare(entries, name)
    for packet, declaration in TELEMETRY.items():
        container = _add(containers, "SequenceContainer", name=packet, shortDescription=comments[packet,])
        entries = _add(container, "EntryList")
        for field in [*_wire_fields(declaration), _CRC]:
            name = f"{packet}_{field.name}"
            _type(types, "Parameter", name, field, length_name=f"{name}_length")
            declare(entries, name, comments.get((packet, field.name), ""))
        base = _add(container, "BaseContainer", containerRef="CCSDSPacket")
        comparisons = _add(_add(base, "RestrictionCriteria"), "ComparisonList")
        for name, value in (("ccsds_type", 0), ("ccsds_apid", declaration[0]), ("format_version", VERSION)):
            _add(comparisons, "Comparison", parameterRef=name, value=value, useCalibratedValue="false")


def _telecommands(parent: Element, comments: dict[tuple[str, ...], str]) -> None:
    types, commands = _add(parent, "ArgumentTypeSet"), _add(parent, "MetaCommandSet")
    for packet, declaration in TELECOMMANDS.items():
        command = _add(commands, "MetaCommand", name=packet, shortDescription=comments[packet,])
        declared = _wire_fields(declaration)
        arguments = _add(command, "ArgumentList") if declared else command
        entries = _add(_add(command, "CommandContainer", name=f"{packet}_packet"), "EntryList")
        # The ground system's link layer fills in the sequence count and the length, and appends the CRC.
        for name, value in (
            ("ccsds_packet_id", f"{framing.TELECOMMAND_ID | declaration[0]:04X}"),
            ("ccsds_sequence", "C000"),
            ("ccsds_length", "0000"),
            ("format_version", f"{VERSION:02X}"),
        ):
            _add(entries, "FixedValueEntry", name=name, binaryValue=value, sizeInBits=4 * len(value))
        for field in declared:
            name = f"{packet}_{field.name}"
            _type(types, "Argument", name, field, length_name=f"{field.name}_length")
            argument = _add(arguments, "Argument", name=field.name, argumentTypeRef=f"{name}_type")
            argument.set("shortDescription", comments.get((packet, field.name), ""))
            if field.default is not None:
                argument.set("initialValue", str(field.default).lower())
            _add(entries, "ArgumentRefEntry", argumentRef=field.name)


def _wire_fields(declaration: tuple) -> list[Field]:
    """To XTCE, a text's length byte is a field of its own."""
    found = []
    for field in fields(declaration):
        if field.kind in (TEXT, JSON):
            found.append(Field(f"{field.name}_length", "B", None, None))
        found.append(field)
    return found


def _type(types: Element, role: str, name: str, field: Field, length_name: str) -> None:
    """Declares the type of a "Parameter" or an "Argument"."""
    kind = field.kind
    if isinstance(kind, tuple):
        element = _add(types, f"Enumerated{role}Type", name=f"{name}_type")
        _add(element, "IntegerDataEncoding", sizeInBits=8, encoding="unsigned")
        labels = _add(element, "EnumerationList")
        for index, choice in enumerate(kind):
            _add(labels, "Enumeration", value=index, label=str(choice).lower())
    elif kind in (TEXT, JSON):
        encoding = _add(_add(types, f"String{role}Type", name=f"{name}_type"), "StringDataEncoding", encoding="UTF-8")
        size = _add(_add(encoding, "Variable", maxSizeInBits=8 * MAX_TEXT_BYTES), "DynamicValue")
        _add(size, f"{role}InstanceRef", **{f"{role.lower()}Ref": length_name})
        _add(size, "LinearAdjustment", slope=8, intercept=0)
    else:
        element = _add(types, f"{'Float' if kind == 'f' else 'Integer'}{role}Type", name=f"{name}_type")
        if unit := next((unit for suffix, unit in _UNITS.items() if name.endswith(suffix)), None):
            _add(_add(element, "UnitSet"), "Unit").text = unit
        if kind == "f":
            _add(element, "FloatDataEncoding", sizeInBits=32, encoding="IEEE754_1985")
        else:
            element.set("signed", str(kind.islower()).lower())
            signs = "twosComplement" if kind.islower() else "unsigned"
            _add(element, "IntegerDataEncoding", sizeInBits=8 * struct.calcsize(">" + kind), encoding=signs)
        if field.limits:
            low, high = field.limits
            _add(_add(element, "ValidRangeSet"), "ValidRange", minInclusive=low, maxInclusive=high)


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return ElementTree.SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})

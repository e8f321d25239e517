"""Name the formats that are not read, so that a sound file is not called damaged."""

import re

_SIGNATURES = {
    "JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "JPEG XR": rb"II\xbc",
    "Photoshop's format": rb"8BPS",
    "GIMP's format": rb"gimp xcf",
    "OpenEXR": rb"v/1\x01",
    "Radiance HDR": rb"#\?(RADIANCE|RGBE)",
    "PDF": rb"%PDF",
    "PostScript": rb"%!PS|\xc5\xd0\xd3\xc6",
    "SVG": rb"(<\?xml.{0,400})?<svg",
    "DICOM": rb".{128}DICM",
    "FITS": rb"SIMPLE  =",
    "HDF5": rb"\x89HDF",
    "Zeiss CZI": rb"ZISRAWFILE",
    "Nikon ND2": rb"\xda\xce\xbe\x0a",
    "Leica LIF": rb"\x70\0\0\0.{4}\x2a",
    "NumPy's format": rb"\x93NUMPY",
    "QOI": rb"qoif",
    "PAM": rb"P7\s",
    "PFM in colour": rb"PF\s",
    "DirectDraw Surface": rb"DDS ",
    "an icon file": rb"\0\0\x01\0[^\0]\0|icns",
    "PCX": rb"\x0a[\0\2\3\5]\x01",
    "Sigma X3F": rb"FOVb",
    "video": rb"....(ftyp|moov)|RIFF....AVI |\x1a\x45\xdf\xa3",
}


def identify(header: bytes) -> str | None:
    """The name of the format that starts with these bytes."""
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, header, re.DOTALL)), None)

"""Decode HEIC and HEIF, with the heif extra."""

import numpy as np

from ...model.photo import Photo
from . import boxes, items
from .decoding import TRUNCATED, Admit, Refusal, fill_type, optional, straightened, turned, undoing, unsupported

SUFFIXES = (".heic", ".heif", ".hif")
BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"mif2", b"msf1"}

_OTHER_CODECS = {b"avcC": "H.264", b"vvcC": "H.266", b"j2kH": "JPEG 2000", b"jpgC": "JPEG", b"uncC": "no compression"}


def decode(data: bytes, admit: Admit) -> Photo:
    """The primary picture. The decoder crops and turns it as the container says."""
    pillow_heif = optional("pillow_heif", "pillow-heif", "heif", "HEIC")
    # The decoder leaves missing tiles blank. Only these boxes count, as phones append trailers that are none.
    if any(box.kind in (b"meta", b"mdat") and box.end > len(data) for box in boxes.walk(data)):
        raise Refusal(TRUNCATED)
    try:
        image = pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        admit(*image.size)
        pixels = fill_type(np.array(image)[:, : image.size[0]], image.info["bit_depth"])
    except (ValueError, RuntimeError, SyntaxError, EOFError):
        for kind in items.main(data).properties:
            if kind in _OTHER_CODECS:
                raise unsupported(f"HEIF with {_OTHER_CODECS[kind]}") from None
        raise
    info, code = image.info, image.info.get("nclx_profile", {})
    pixels = turned(
        straightened(pixels) if image.premultiplied_alpha else pixels, undoing(items.orientation(items.main(data)))
    )
    stored = Photo(pixels, icc_profile=info.get("icc_profile"), exif=info.get("exif"), xmp=info.get("xmp"))
    return items.described(stored, data, code.get("color_primaries", 0), code.get("transfer_characteristics", 0))

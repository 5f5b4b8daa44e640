"""Reading of still pictures."""

from __future__ import annotations

import warnings

import av
import numpy as np
from PIL import Image, UnidentifiedImageError

from metrics.media.files import MediaError, MediaFile, MediaInfo, check_size
from metrics.media.picture import Picture, Plane

_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "JPEG2000", "PPM", "AVIF")
_DEEP_DECODERS = {"PNG": "png", "TIFF": "tiff", "JPEG2000": "jpeg2000", "PPM": "ppm"}
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51")
_EXIF_ORIENTATION = 274
# Orientation: (swap the axes, then flip the rows, flip the columns).
_TURNS = {2: (0, 0, 1), 3: (0, 1, 1), 4: (0, 1, 0), 5: (1, 0, 0), 6: (1, 0, 1), 7: (1, 1, 1), 8: (1, 1, 0)}


def is_still(file: MediaFile) -> bool:
    with file.path.open("rb") as stream:
        head = stream.read(16)
    return (
        head.startswith(_SIGNATURES)
        or head[8:12] in (b"WEBP", b"avif")
        or (head[:2] == b"BM" and head[6:10] == bytes(4))
        or (head[:2] in (b"P5", b"P6") and head[2:3].isspace())
    )


def read_still(file: MediaFile) -> tuple[Picture, MediaInfo]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's size warning is replaced by check_size
            with Image.open(file.path, formats=_FORMATS) as image:
                check_size(file.name, *image.size)
                codec = (image.format or "").lower()
                pixels, notes = _decode(file, image)
    except Image.DecompressionBombError:
        raise MediaError(file.name, "the picture is past the limit of 8K (8192×4352).") from None
    except UnidentifiedImageError:
        raise MediaError(file.name, "the picture is cut short or damaged: its header cannot be read.") from None
    except (OSError, SyntaxError, ValueError, EOFError, av.FFmpegError) as error:
        raise MediaError(file.name, f"the picture is cut short or damaged ({error}).") from None
    picture = Picture.from_array(pixels)
    info = MediaInfo(*picture.size, picture.layout, codec, coded_bytes=file.path.stat().st_size, notes=tuple(notes))
    return picture, info


def _decode(file: MediaFile, image: Image.Image) -> tuple[Plane, list[str]]:
    notes = []
    if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
        raise MediaError(file.name, "it holds several pictures. Give one still, or a video file.")
    if image.mode == "F" or (image.mode == "I" and image.format != "PPM"):
        raise MediaError(file.name, "its samples are 32-bit or signed; 8 to 16 bits, unsigned, can be measured.")
    if image.mode == "CMYK":
        notes.append("CMYK was converted to RGB without a colour profile.")
    if image.info.get("icc_profile"):
        notes.append("Its colour profile is ignored: code values are measured and shown as stored.")
    orientation = image.getexif().get(_EXIF_ORIENTATION, 1)
    pixels = _deep_colour(file, image)
    if pixels is None:
        pixels = _pillow_pixels(image)
        # Pillow turns a TIFF itself as it loads, and drops the flag.
        pending = image.getexif().get(_EXIF_ORIENTATION, 1)
    else:
        pending = orientation
    if orientation in _TURNS:
        notes.append("It was turned as its orientation flag asks.")
    if pending in _TURNS:
        pixels = turn(pixels, *_TURNS[pending])
    if pixels.ndim == 3 and pixels.shape[2] in (2, 4):
        if pixels[..., -1].min() < np.iinfo(pixels.dtype).max:
            notes.append("Its transparent parts were laid on mid-grey.")
        pixels = _on_mid_grey(pixels)
    return pixels, notes


def turn(pixels: Plane, swap: int, flip_rows: int, flip_columns: int) -> Plane:
    pixels = pixels.swapaxes(0, 1) if swap else pixels
    return pixels[:: -1 if flip_rows else 1, :: -1 if flip_columns else 1]


def _pillow_pixels(image: Image.Image) -> Plane:
    if image.mode.startswith("I"):
        return np.asarray(image).astype(np.uint16)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return np.asarray(image.convert(mode + "A" if image.has_transparency_data else mode))


def _deep_colour(file: MediaFile, image: Image.Image) -> Plane | None:
    """Pillow cuts 16-bit colour to 8 bits without a word, so FFmpeg decodes that. None for anything else."""
    if image.format not in _DEEP_DECODERS or image.mode not in ("RGB", "RGBA", "LA"):
        return None
    data = file.path.read_bytes()
    if _stored_bits(data, image) <= 8:
        return None
    decoder = av.CodecContext.create(_DEEP_DECODERS[image.format], "r")
    assert isinstance(decoder, av.VideoCodecContext)
    frames = decoder.decode(av.Packet(data)) or decoder.decode(None)
    if not frames:
        raise ValueError("it holds no picture")
    image.load()  # FFmpeg is lenient with a file that is cut short; Pillow is not
    return frames[0].to_ndarray(format="rgb48le" if image.mode == "RGB" else "rgba64le")


def _stored_bits(data: bytes, image: Image.Image) -> int:
    if image.format == "PNG":
        return data[24]
    if image.format == "TIFF":
        return int(np.max(image.getexif().get(258, 8)))
    if image.format == "PPM":
        return 8 if image.tile[0].codec_name == "raw" else int(image.tile[0].args[-1]).bit_length()  # type: ignore[attr-defined]
    # The first component's depth, in the code stream's SIZ segment (ISO 15444-1, A.5.1).
    return (data[data.index(b"\xff\x4f\xff\x51") + 42] & 127) + 1


def _on_mid_grey(pixels: Plane) -> Plane:
    peak = np.iinfo(pixels.dtype).max
    opacity = pixels[..., -1:] / peak
    flat = np.rint(pixels[..., :-1] * opacity + (peak + 1) // 2 * (1 - opacity)).astype(pixels.dtype)
    return flat[..., 0] if flat.shape[2] == 1 else flat

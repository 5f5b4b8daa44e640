"""Reading of still pictures."""

from __future__ import annotations

import warnings
from contextlib import closing
from dataclasses import replace

import av
import numpy as np
from PIL import Image, UnidentifiedImageError

from metrics.media.files import MediaError, MediaFile, MediaInfo, check_size
from metrics.media.picture import Picture, Plane, turn
from metrics.media.reading import headers, video

_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "JPEG2000", "PPM", "AVIF")
_HEIF_BRANDS, _JXL_STARTS = (b"heic", b"heix", b"heim", b"heis", b"mif1"), (b"\xff\x0a", b"\0\0\0\x0cJXL ")
_DEEP_DECODERS = {"PNG": "png", "TIFF": "tiff", "JPEG2000": "jpeg2000", "PPM": "ppm"}
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51")
_EXIF_ORIENTATION = 274
# Orientation: (swap the axes, then flip the rows, flip the columns).
_TURNS = {2: (0, 0, 1), 3: (0, 1, 1), 4: (0, 1, 0), 5: (1, 0, 0), 6: (1, 0, 1), 7: (1, 1, 1), 8: (1, 1, 0)}


def _head(file: MediaFile) -> bytes:
    with file.path.open("rb") as stream:
        return stream.read(4096)


def is_still(file: MediaFile) -> bool:
    head = _head(file)
    if head.startswith(b"\xff\xd8\xff"):
        return not headers.is_motion_jpeg(file.path)
    if head.startswith(b"\x89PNG"):
        return not headers.is_animated_png(head)
    return (
        head.startswith(_SIGNATURES + _JXL_STARTS)
        or head[8:12] in (b"WEBP", b"avif", *_HEIF_BRANDS)
        or (head[:2] == b"BM" and head[6:10] == bytes(4))
        or (head[:2] in (b"P5", b"P6") and head[2:3].isspace())
    )


def _formats_for(file: MediaFile) -> tuple[str, ...]:
    """A plugin is loaded only for a file that needs it."""
    head = _head(file)
    if head.startswith(_JXL_STARTS):
        import pillow_jxl  # noqa: F401

        # The plugin decodes as it opens, and gives colour in 8 bits whatever the file holds.
        width, height, bits, is_animated = headers.jxl_header(file.path)
        check_size(file.name, width, height)
        if is_animated:
            raise MediaError(file.name, "it is an animated JPEG XL, of which only stills can be read.")
        if bits > 8:
            raise MediaError(
                file.name, f"it is a {bits}-bit JPEG XL, which its decoder would cut to 8. Give it as a 16-bit PNG."
            )
        return ("JXL",)
    if head[8:12] in _HEIF_BRANDS and b"avif" not in head[:64]:
        import pi_heif

        pi_heif.register_heif_opener()
        return ("HEIF",)
    return _FORMATS


def read_still(file: MediaFile) -> tuple[Picture, MediaInfo]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's size warning is replaced by check_size
            with Image.open(file.path, formats=_formats_for(file)) as image:
                check_size(file.name, *image.size)
                codec = (image.format or "").lower()
                if image.format == "AVIF" and headers.avif_bits(_head(file)) > 8:
                    return _deep_avif(file)
                pixels, notes, bits = _decode(file, image)
    except Image.DecompressionBombError:
        raise MediaError(file.name, "the picture is past the limit of 8K (8192×4352).") from None
    except UnidentifiedImageError:
        raise MediaError(file.name, "the picture is cut short or damaged: its header cannot be read.") from None
    except (OSError, SyntaxError, ValueError, EOFError, RuntimeError, av.FFmpegError) as error:
        raise MediaError(file.name, f"the picture is cut short or damaged ({error}).") from None
    picture = Picture.from_array(pixels)
    picture = Picture(picture.planes, replace(picture.layout, bits=bits))
    info = MediaInfo(*picture.size, picture.layout, codec, coded_bytes=file.path.stat().st_size, notes=tuple(notes))
    return picture, info


def probe_still(file: MediaFile) -> MediaInfo:
    info = read_still(file)[1]
    if info.codec != "avif" or info.layout.bits > 8 or not _has_film_grain(file):
        return info
    if not file.film_grain:
        raise MediaError(
            file.name,
            "it is an 8-bit AVIF, whose decoder cannot leave its film grain off. Decode it without, and give that.",
        )
    return replace(info, film_grain=True)


def _has_film_grain(file: MediaFile) -> bool:
    try:
        return video.has_film_grain(file)
    except MediaError:  # Pillow reads some AVIFs that FFmpeg does not
        return False


def _deep_avif(file: MediaFile) -> tuple[Picture, MediaInfo]:
    """Pillow would cut it to 8 bits, so it is read as a video of one frame."""
    with video.open_video(file) as (container, _):
        if len(container.streams.video) > 2 or b"grid" in _head(file):
            raise MediaError(
                file.name, "it is a tiled AVIF of more than 8 bits, which cannot be read whole. Give it as a PNG."
            )
        has_alpha = len(container.streams.video) > 1
    info = video.probe_video(file)
    notes = tuple(each for each in info.notes if "turned" in each)
    if has_alpha:
        notes = ("Its transparency is ignored.", *notes)
    with closing(video.read_video(file)) as pictures:
        return next(pictures), replace(
            info, codec="avif", frames=1, fps=None, coded_bytes=file.path.stat().st_size, notes=notes
        )


def _decode(file: MediaFile, image: Image.Image) -> tuple[Plane, list[str], int]:
    notes = []
    if getattr(image, "n_frames", 1) > 1 and image.format not in ("MPO", "HEIF"):
        raise MediaError(file.name, f"it holds several pictures, as {image.format}. Give one still, or a video file.")
    if image.mode == "F" or (image.mode == "I" and image.format != "PPM"):
        raise MediaError(file.name, "its samples are 32-bit or signed; 8 to 16 bits, unsigned, can be measured.")
    if image.mode == "CMYK":
        notes.append("CMYK was converted to RGB without a colour profile.")
    if image.info.get("icc_profile"):
        notes.append("Its colour profile is ignored: code values are measured and shown as stored.")
    orientation = image.getexif().get(_EXIF_ORIENTATION, 1)
    stored, is_negative = (
        headers.stored_bits(file.path, image),
        image.format == "TIFF" and image.getexif().get(262) == 0,
    )
    key = image.info.get("transparency") if image.format == "PNG" and stored == 16 else None
    pixels = _deep_colour(file, image, stored)
    if pixels is None:
        pixels = _pillow_pixels(image)
        if pixels.dtype == np.uint16 and image.format == "TIFF":  # Pillow leaves these as stored
            pixels = ((1 << stored) - 1 - pixels if is_negative else pixels) << (16 - stored)
        # Pillow turns a TIFF itself as it loads, and drops the flag.
        pending = image.getexif().get(_EXIF_ORIENTATION, 1)
    else:
        pending = orientation
    if orientation in _TURNS:
        notes.append("It was turned as its orientation flag asks.")
    if pending in _TURNS:
        pixels = turn(pixels, *_TURNS[pending])
    if key is not None:
        pixels = np.atleast_3d(pixels)
        pixels = np.dstack([pixels, np.where((pixels == key).all(axis=2), 0, 65535).astype(np.uint16)])
    if pixels.ndim == 3 and pixels.shape[2] in (2, 4):
        if pixels[..., -1].min() < np.iinfo(pixels.dtype).max:
            notes.append("Its transparent parts were laid on mid-grey.")
        pixels = _on_mid_grey(pixels)
    if pixels.dtype == np.uint16 and stored in (9, 10, 12, 14):
        return pixels >> (16 - stored), notes, stored
    return pixels, notes, 8 * pixels.itemsize


def _pillow_pixels(image: Image.Image) -> Plane:
    if image.mode.startswith("I"):
        return np.asarray(image).astype(np.uint16)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return np.asarray(image.convert(mode + "A" if image.has_transparency_data else mode))


def _deep_colour(file: MediaFile, image: Image.Image, bits: int) -> Plane | None:
    """Pillow cuts deep colour to 8 bits without a word, so it is decoded by other means. None for anything else."""
    if bits > 8 and image.format == "HEIF":
        import pi_heif

        return np.array(pi_heif.open_heif(file.path, convert_hdr_to_8bit=False))
    if bits <= 8 or image.format not in _DEEP_DECODERS or image.mode not in ("RGB", "RGBA", "LA"):
        return None
    data = file.path.read_bytes()
    decoder = av.CodecContext.create(_DEEP_DECODERS[image.format], "r")
    assert isinstance(decoder, av.VideoCodecContext)
    frames = decoder.decode(av.Packet(data)) or decoder.decode(None)
    if not frames:
        raise ValueError("it holds no picture")
    image.load()  # FFmpeg is lenient with a file that is cut short; Pillow is not
    return frames[0].to_ndarray(format="rgb48le" if image.mode == "RGB" else "rgba64le")


def _on_mid_grey(pixels: Plane) -> Plane:
    peak = np.iinfo(pixels.dtype).max
    opacity = pixels[..., -1:] / peak
    flat = np.rint(pixels[..., :-1] * opacity + (peak + 1) // 2 * (1 - opacity)).astype(pixels.dtype)
    return flat[..., 0] if flat.shape[2] == 1 else flat

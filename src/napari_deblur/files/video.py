"""Decode the frames of a video, with the video extra."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model.photo import FilePath, Photo
from .formats import profiles
from .formats.decoding import Admit, Refusal, optional
from .read import open_input

VIDEO_SUFFIXES = (
    ".mp4",
    ".m4v",
    ".mov",
    ".3gp",
    ".mkv",
    ".webm",
    ".avi",
    ".mts",
    ".m2ts",
    ".ts",
    ".mpg",
    ".mpeg",
    ".wmv",
)
MOST_FRAMES = 60  # that are read without being asked for by number

# Playlists and the like are not among them: those make FFmpeg open other files, and addresses.
_CONTAINERS = "mov,matroska,avi,mpegts,mpeg,mpegvideo,asf,flv,ogg,mxf,dv,h264,hevc,gif,yuv4mpegpipe"


def read_frames(path: FilePath, frames: range | None, admit: Admit) -> Iterator[Photo]:
    """Upright frames, numbered from 0 as they are shown. None takes all those of a short video."""
    with open_input(path) as file:
        av, number = optional("av", "av", "video", "video"), -1
        try:
            container = av.open(file, "r", container_options={"format_whitelist": _CONTAINERS})
        except av.FFmpegError:
            raise Refusal("it is not a video, or is damaged") from None
        with container:
            if not container.streams.video:
                raise Refusal("it holds no pictures")
            stream = container.streams.best("video")
            admit(stream.width, stream.height)
            for number, frame in enumerate(container.decode(stream)):
                if frames is None and max(number + 1, stream.frames) > MOST_FRAMES:
                    raise Refusal(f"it has over {MOST_FRAMES} frames; choose some with --frames FIRST-LAST")
                if frames is None or number in frames:
                    admit(frame.width, frame.height)
                    yield replace(_photo(frame), path=Path(path).absolute())
                if frames is not None and number == frames[-1]:
                    return
        if number < (frames[0] if frames else 0):
            raise Refusal(f"its frames are numbered 0 to {number}" if number >= 0 else "it holds no pictures")
    if frames:
        warnings.warn(f"{path} ends at frame {number}.", stacklevel=2)


def _photo(frame: Any) -> Photo:
    pixels = frame.to_ndarray(format="rgb48le" if frame.format.components[0].bits > 8 else "rgb24")
    profile = profiles.coded(frame.color_primaries, frame.color_trc, grey=False)
    upright = np.ascontiguousarray(np.rot90(pixels, round(frame.rotation / 90)))
    return Photo(upright, profiles.HDR.get(frame.color_trc, "srgb"), icc_profile=profile)

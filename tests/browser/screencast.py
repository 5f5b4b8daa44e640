"""What Chromium composited, frame by frame."""

import base64
import io
import math
from contextlib import suppress
from itertools import pairwise

import numpy as np
from PIL import Image
from playwright.sync_api import Error

from assessments.models import Playback


class Screencast:
    def __init__(self, page):
        self.taken, self.session = [], page.context.new_cdp_session(page)
        self.session.on("Page.screencastFrame", self.take)
        # Chromium skips frames while too many are unacknowledged, by default three, and a grey is a single frame.
        self.session.send("Page.startScreencast", {"format": "png", "maxWidth": 220, "maxFramesInFlight": 1000})

    def take(self, frame):
        self.taken.append(frame)
        with suppress(Error):  # the last frames may come as the page closes
            self.session.send("Page.screencastFrameAck", {"sessionId": frame["sessionId"]})

    def frames(self, mode):
        """Without the showings that were voided, as one is whenever the machine stalls."""
        starts = [(each.started_at.timestamp(), each.fault) for each in Playback.objects.order_by("pk")]
        voided = [(start, end) for (start, fault), (end, _) in pairwise([*starts, (math.inf, "")]) if fault]
        return [
            np.asarray(Image.open(io.BytesIO(base64.b64decode(frame["data"]))).convert(mode), int)
            for frame in sorted(self.taken, key=time_of)
            if not any(start <= time_of(frame) < end for start, end in voided)
        ]


def time_of(frame):
    return frame["metadata"]["timestamp"]

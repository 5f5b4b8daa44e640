"""Objective picture-quality metrics and the media handling beneath them. Needs no Django.

from metrics.engine import measure
measure("source.y4m", "clip.mp4", ["psnr", "ssim"]).scores
"""

import vqweb_compat

vqweb_compat.install()

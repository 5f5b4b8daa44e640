"""vqweb's own metrics, and the headings that they are offered under."""

from __future__ import annotations

from dataclasses import replace

from metrics.metric import Metric

_EYE, _RR, _HDR = ("pixels_per_degree", "mos_curve"), ("rr_kbps",), ("transfer",)
# fmt: off
_FOR_SDR = (
    Metric("psnr", "PSNR", "dB", 1, "metrics.psnr:psnr_meter",
           "Luma error, averaged over frames in dB.", default=True),
    Metric("psnr_global", "Global PSNR", "dB", 1, "metrics.psnr:psnr_global_meter",
           "PSNR of the whole clip's mean squared error, as FFmpeg prints it."),
    Metric("psnr_color", "Colour PSNR", "dB", 1, "metrics.psnr:psnr_color_meter",
           "PSNR over red, green and blue."),
    Metric("psnr_cb", "PSNR Cb", "dB", 1, "metrics.planes:psnr_cb", "Of the blue difference."),
    Metric("psnr_cr", "PSNR Cr", "dB", 1, "metrics.planes:psnr_cr", "Of the red difference."),
    Metric("psnr_yuv", "PSNR 6:1:1", "dB", 1, "metrics.planes:psnr_yuv", "Y, Cb and Cr, weighted as JVET does."),
    Metric("snr", "SNR", "dB", 1, "metrics.psnr:snr_meter",
           "The source's variance over the error."),
    Metric("ssim", "SSIM", "", 1, "metrics.ssim:ssim_meter",
           "Structural similarity at full size.", default=True, digits=4),
    Metric("ssim_scaled", "Scaled SSIM", "", 1, "metrics.ssim:ssim_scaled_meter",
           "SSIM after reducing the picture to about 256 lines, as its authors do.", digits=4),
    Metric("ms_ssim", "MS-SSIM", "", 1, "metrics.libvmaf:ms_ssim_meter",
           "SSIM over five scales, from libvmaf. Slow.", needs=("libvmaf",), digits=4),
    Metric("ssimulacra2", "SSIMULACRA 2", "", 1, "metrics.ssimulacra2.score:ssimulacra2_meter",
           "Structure, ringing and blur, in colour and over six scales (version 2.1). 100 is no loss. Slow."),
    Metric("vmaf", "VMAF", "", 1, "metrics.libvmaf:vmaf_meter",
           "Netflix's trained metric (model 0.6.1), from libvmaf. Slow.", needs=("libvmaf",)),
    *(Metric(name, label, unit, version, f"metrics.libvmaf:{name}", summary, needs=("libvmaf",))
      for name, label, unit, version, summary in (
        ("vmaf_neg", "VMAF NEG", "", 1, "It gives no gain for sharpening, so it suits a contest of codecs."),
        ("vmaf_4k", "VMAF 4K", "", 1, "For 2160p, seen from 1.5 picture heights."),
        ("vmaf_phone", "VMAF phone", "", 1, "For a phone's screen."),
        ("vmaf_v1", "VMAF v1", "", 2,
         "The newer model (1.0.16, three picture heights), which also sees colour and banding."),
        ("psnr_hvs", "PSNR-HVS", "dB", 2, "PSNR with contrast sensitivity and masking, from libvmaf."),
        ("ciede2000", "CIEDE2000", "dB", 2, "The colour difference, on libvmaf's scale, where higher is better. Slow."),
    )),
    Metric("cambi", "CAMBI", "", 2, "metrics.cambi:cambi_meter",
           "Netflix's banding index, of the clip alone. Higher is worse.", higher_is_better=False, needs=("libvmaf",),
           needs_source=False),
    Metric("si", "SI", "", 1, "metrics.activity:spatial_meter",
           "P.910's spatial information, of the clip alone: how much detail it has.", None, needs_source=False),
    Metric("ti", "TI", "", 1, "metrics.activity:temporal_meter",
           "P.910's temporal information, of the clip alone: how much it moves.", None, needs_source=False),
    Metric("xpsnr", "XPSNR", "dB", 2, "metrics.xpsnr:xpsnr_meter",
           "PSNR weighted by the source's activity, from FFmpeg.", needs=("xpsnr",)),
    Metric("wsnr", "WSNR", "dB", 1, "metrics.wsnr:wsnr_meter",
           "PSNR with the error weighted by the eye's sensitivity. A reconstruction.", settings=_EYE),
    Metric("awsnr", "AWSNR", "dB", 1, "metrics.wsnr:awsnr_meter",
           "WSNR that forgives noise on texture, by fractal dimension. A reconstruction.", default=True, settings=_EYE),
    Metric("marker", "Marker", "dB", 1, "metrics.marker.receiver:marker_meter",
           "PSNR estimated from an invisible marker, with no reference. Needs marked sources.", estimates_psnr=True),
    Metric("rr", "RR parity", "dB", 1, "metrics.reduced_reference.meters:parity_meter",
           "PSNR estimated from parity bits of the reference: reduced reference.", settings=_RR, estimates_psnr=True),
    Metric("rr_fine", "RR fine", "dB", 1, "metrics.reduced_reference.meters:fine_meter",
           "The same from fewer, finer values.", settings=_RR, estimates_psnr=True),
    *(Metric(name, name.capitalize(), unit, version, f"metrics.artefacts.indicators:{name}", summary, False)
      for name, unit, version, summary in (
        ("blocking", "levels", 1, "Steps on a grid of any size and place."),
        ("ringing", "levels", 2, "Mosquito noise: ripples in the calm beside edges."),
        ("blur", "%", 2, "The share of the source's detail that is lost."),
        ("flicker", "levels", 1, "Jumps in brightness or detail from frame to frame."),
        ("banding", "levels", 2, "False contours in smooth parts."),
    )),
)
_FOR_HDR = (
    Metric("pu21_psnr", "PU21 PSNR", "dB", 1, "metrics.hdr.meters:pu21_psnr",
           "PSNR of the displayed luminance, on a perceptually uniform scale. For PQ and HLG.", settings=_HDR),
    Metric("pu21_ssim", "PU21 SSIM", "", 1, "metrics.hdr.meters:pu21_ssim",
           "SSIM on the same scale.", digits=4, settings=_HDR),
    Metric("delta_e_itp", "ΔE ITP", "", 1, "metrics.hdr.meters:delta_e_itp",
           "BT.2124's mean colour difference, where 1 may just be seen. Higher is worse. Slow.",
           higher_is_better=False, digits=3, settings=_HDR),
)
# fmt: on
BUILT_IN = (*(replace(each, for_sdr=True) for each in _FOR_SDR), *_FOR_HDR)

GROUPS = {
    "Error": "psnr psnr_global psnr_color psnr_cb psnr_cr psnr_yuv snr",
    "Error as the eye weighs it": "wsnr awsnr xpsnr psnr_hvs ciede2000",
    "Structure": "ssim ssim_scaled ms_ssim ssimulacra2",
    "VMAF": "vmaf vmaf_neg vmaf_4k vmaf_phone vmaf_v1",
    "HDR": "pu21_psnr pu21_ssim delta_e_itp",
    "What is wrong": "blocking ringing blur flicker banding cambi",
    "PSNR without the reference": "marker rr rr_fine",
    "What is in the clip": "si ti",
}

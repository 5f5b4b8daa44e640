"""Simulated tables in the shapes of public data sets and of codec engineers' sheets, each with its right reading.

Only the shapes are theirs, as remembered and not checked against the files. The right readings are model-labelled.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

SOURCES = ("pond", "kiln", "barge", "mill", "heath", "quay")
CLIPS = 48
_rng = np.random.default_rng(0)
_row = np.arange(CLIPS)
_source, _kind, _level = _row // 8, _row // 4 % 2, _row % 4
_name = np.array(SOURCES)[_source]
_true = np.clip(4.5 - 0.9 * _level + _rng.normal(0, 0.3, CLIPS), 1.1, 4.9)
_votes = np.clip(np.rint(_true[:, None] + _rng.normal(0, 0.7, (CLIPS, 12))), 1, 5).astype(int)
_mos, _std = _votes.mean(axis=1).round(4), _votes.std(axis=1, ddof=1).round(4)
_of_100 = (25 * (_mos - 1)).round(3)
_files = [f"{name}_{kind}_{level}.mp4" for name, kind, level in zip(_name, _kind, _level, strict=True)]
_ids = _rng.choice(10**8, CLIPS, replace=False)
_wild = [f"{each}.jpg" for each in _ids]
_originals = [f"{each}.png" for each in _name]
_counts = {grade: (_votes == grade).sum(axis=1) for grade in range(1, 6)}


@dataclass(frozen=True)
class Shape:
    """`scores` are the clips', in any order. A shape with none gives the `bd_rates` of its sources.

    It `is_plain` if a person who knows the field would need to ask nothing.
    """

    text: str
    scores: Any = None
    options: str = ""
    metrics: tuple[str, ...] = ()
    sources: int | None = None
    bd_rates: tuple[float, ...] = ()
    is_plain: bool = True


def _csv(headings: str, *columns: Any, header: bool = True, sep: str = ",") -> str:
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(headings.split(","), axis=1)
    return frame.to_csv(index=False, header=header, sep=sep)


def _lines(*rows: list[Any]) -> str:
    return "\n".join(",".join(map(str, row)) for row in rows)


def _like(low: float, high: float) -> Any:
    return (low + (high - low) * np.clip((_true - 1) / 4 + _rng.normal(0, 0.1, CLIPS), 0, 1)).round(4)


def _any(*choices: Any) -> Any:
    return _rng.choice(choices, CLIPS)


def _noise(low: float, high: float) -> Any:
    return _rng.uniform(low, high, CLIPS).round(3)


def _long(headings: str, *columns: Any) -> str:
    """A column is "who", "vote", "time" or "trial", or has a value for each clip."""
    made = {"who": np.tile(np.arange(101, 113), CLIPS), "vote": _votes.ravel(), "time": _rng.integers(800, 9000, 576)}
    made["trial"] = np.argsort(_rng.random((CLIPS, 12)), axis=0).ravel() + 1
    return _csv(headings, *(made[each] if isinstance(each, str) else np.repeat(each, 12) for each in columns))


def _curves(headings: str, *columns: str, configurations: int = 1) -> str:
    """The codec "new" saves 20 % on one source and 30 % on the other, and 10 points more in a second configuration."""
    rows = []
    for source, second, codec, step in product(range(2), range(configurations), ("old", "new"), range(4)):
        kbps = 4000 / 2**step * (1 + source / 3) * (0.8 - (source + second) / 10 if codec == "new" else 1)
        psnr = 41 - 2.9 * step - source - second / 2
        row: dict[str, Any] = {
            "source": SOURCES[source],
            "codec": codec,
            "qp": 22 + 5 * step,
            "kbps": kbps,
            "bps": 1000 * kbps,
        }
        row |= {"psnr": psnr, "u": psnr + 3, "ssim": psnr / 42, "vmaf": 2.2 * psnr, "bpp": kbps / 4000, "class": "B"}
        row |= {"bytes": round(1250 * kbps), "time": round(_rng.uniform(50, 900), 2), "step": 4 - step, "w": 1920}
        row |= {"cfg": ("RA", "LDB")[second], "preset": ("slow", "fast")[second], "mbps": kbps / 1000, "h": 1080}
        row |= {"file": f"{SOURCES[source]}_{codec}_{step}.bin", "number": source + 1}
        rows.append([row[each] for each in columns])
    return pd.DataFrame(rows, columns=headings.split(",")).to_csv(index=False)


_100, _BD, _ONE, _TWO = "--scale 0:100", "--anchor old", (-20.0, -30.0), (-20.0, -30.0, -30.0, -40.0)
_codec, _kbps = np.array(["h264", "hevc"])[_kind], 8000 // 2**_level
_people = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ida", "Jo", "Kim", "Lu"]
_sliders = (22.5 * (_votes - 1) + np.random.default_rng(1).uniform(0, 10, _votes.shape)).round(1)
SHAPES = {
    "KonIQ-10k": Shape(
        _csv(
            "image_name,c1,c2,c3,c4,c5,c_total,MOS,SD,MOS_zscore",
            _wild,
            *_counts.values(),
            12,
            _mos,
            _std,
            _like(5, 90),
        ),
        _mos,
    ),
    "KonIQ-10k, with shares and a split": Shape(
        _csv(
            "image_name,c1,c2,c3,c4,c5,c_total,MOS,SD,set",
            _wild,
            *(each / 12 for each in _counts.values()),
            12,
            _of_100,
            _std,
            _any("training", "test"),
        ),
        _mos,
    ),
    "KADID-10k": Shape(_csv("dist_img,ref_img,dmos,var", _files, _originals, _mos, _std**2), _mos, sources=6),
    "SPAQ": Shape(
        _csv(
            "Image name,MOS,Brightness,Colorfulness,Contrast,Noisiness,Sharpness",
            _wild,
            _of_100,
            *(_like(10, 90) for _ in range(5)),
        ),
        _of_100,
        _100,
        ("Brightness", "Colorfulness", "Contrast", "Noisiness", "Sharpness"),
    ),
    "LIVE-VQC": Shape(
        _csv(
            "File,MOS,width,height,pixfmt,framerate,nb_frames,bitdepth,bitrate",
            _wild,
            _of_100,
            _any(1920, 1280),
            _any(1080, 720),
            "yuv420p",
            _noise(24, 30),
            _any(300, 240, 299),
            8,
            _ids,
        ),
        _of_100,
        _100,
    ),
    "YouTube-UGC": Shape(
        _csv(
            "vid,category,resolution,MOS full,MOS chunk00,MOS chunk05,std full,std chunk00",
            [f"Gaming_1080P-{each:x}" for each in _ids],
            _any("Gaming", "Vlog"),
            _any(360, 1080),
            _mos,
            _like(1, 5),
            _like(1, 5),
            _std,
            _noise(0.4, 1),
        ),
        _mos,
        is_plain=False,
    ),
    "KoNViD-1k": Shape(_csv("flickr_id,mos", _ids, _mos), _mos),
    "AGIQA-3K": Shape(
        _csv(
            "name,prompt,adj1,adj2,style,mos_quality,std_quality,mos_align,std_align",
            _wild,
            _name,
            _any("", "hd", "soft"),
            _any("", "soft", "warm"),
            _any("", "anime"),
            _mos,
            _std,
            _like(1, 5),
            _noise(0, 1),
        ),
        _mos,
        is_plain=False,
    ),
    "AGIQA-1K": Shape(_csv("Image,Prompt,MOS", _wild, [f"a {each} at dusk" for each in _name], _mos), _mos),
    "PIPAL": Shape(_csv("a,b", _files, 1200 + 4 * _of_100, header=False), 1200 + 4 * _of_100, "--scale 900:1900"),
    "PIPAL, with references": Shape(
        _csv("ref_name,dist_name,elo_score,split", _originals, _files, 1200 + 4 * _of_100, _any("train", "val")),
        1200 + 4 * _of_100,
        "--scale 900:1900",
        sources=6,
    ),
    "CID22": Shape(
        _csv(
            "reference_img,distorted_img,encoder,setting,bpp,MCOS,RMOS,Elo,nb_pc_opinions",
            _originals,
            _files,
            _codec,
            [f"q{90 - 20 * each}" for each in _level],
            _kbps / 4000,
            _of_100,
            _like(0, 1),
            _like(900, 2000),
            _any(40, 55, 61),
        ),
        _of_100,
        _100,
        ("RMOS", "Elo"),
        6,
        is_plain=False,
    ),
    "AIC-3": Shape(
        _csv(
            "img.number,img.name,codec,quality,JND,bpp",
            _source + 1,
            _files,
            _codec,
            _level + 1,
            _of_100 / 40,
            _kbps / 4000,
        ),
        _of_100 / 40,
        "--scale 0:3",
        is_plain=False,
    ),
    "AVT, scores": Shape(
        _csv(
            "src,video_name,video_codec,video_target_bitrate,video_height,video_frame_rate,MOS,std,psnr_score,vmaf_score,niqe_value",
            _name,
            _files,
            _codec,
            _kbps,
            1080,
            60,
            _mos,
            _std,
            _like(25, 45),
            _like(5, 99),
            _like(9, 3),
        ),
        _mos,
        "",
        ("psnr_score", "vmaf_score", "niqe_value"),
        6,
    ),
    "AVT, votes": Shape(
        _csv(",".join(["video_name", *(f"user{each}" for each in range(12))]), _files, *_votes.T), _mos
    ),
    "CSIQ": Shape(
        _csv(
            "image,dst_idx,dst_type,dst_lev,dmos_std,dmos",
            _name,
            _kind + 1,
            _codec,
            _level + 1,
            _std / 9,
            _of_100 / 100,
        ),
        _of_100 / 100,
        "--scale 0:1",
        sources=6,
    ),
    "TID2013": Shape(_csv("a,b", 1.8 * _mos, _files, header=False, sep=" "), 1.8 * _mos, "--scale 0:9"),
    "LSVQ": Shape(
        _csv(
            "name,p1,p2,p3,height,width,mos_p1,mos_p2,mos_p3,mos,frame_number,is_test",
            _wild,
            *([f"{each}_{part}" for each in _ids] for part in "abc"),
            _any(720, 1080),
            1280,
            _like(5, 90),
            _like(5, 90),
            _like(5, 90),
            _of_100,
            _any(150, 200),
            _any(True, False),
        ),
        _of_100,
        _100,
        is_plain=False,
    ),
    "PaQ-2-PiQ": Shape(
        _csv("name_image,mos_image,width_image,height_image", _wild, _of_100, _any(640, 500), _any(480, 375)),
        _of_100,
        _100,
    ),
    "Waterloo SQoE": Shape(
        _csv(
            "streaming_log,content,encoding_profile,device,mos",
            [f"{each}.csv" for each in _ids],
            _name,
            _any("fixed", "per title"),
            _any("hdtv", "phone"),
            _of_100,
        ),
        _of_100,
        _100,
        sources=6,
    ),
    "MSU": Shape(
        _csv(
            "sequence,codec,preset,crf,real_bitrate,subjective score,VMAF (Y),NR Koncept,MDTVSFA,Q-Align,Spatial Q",
            _name,
            _codec,
            "offline",
            20 + 6 * _level,
            _kbps * _noise(0.9, 1.1),
            _mos,
            _like(5, 99),
            _like(1, 4),
            _like(0, 1),
            _like(1, 5),
            _like(0, 9),
        ),
        _mos,
        "",
        ("VMAF (Y)", "NR Koncept", "MDTVSFA", "Q-Align", "Spatial Q"),
        6,
    ),
    "ITS4S": Shape(
        _csv(
            "File,Scene,HRC,Subjects,MOS,SOS,NR Blur Level,S-Noise,ColorRange",
            _files,
            _name,
            [f"{kind}{level}" for kind, level in zip(_codec, _level, strict=True)],
            12,
            _mos,
            _std,
            _like(1, 0),
            _like(0, 1),
            _like(0, 1),
        ),
        _mos,
        "",
        ("NR Blur Level", "S-Noise", "ColorRange"),
        6,
    ),
    "pyiqa's results": Shape(
        _csv(
            "ref_name,dist_name,mos,std,topiq_fr,topiq_nr,clipiqa+,q_align,pi,nrqm,si_sdr",
            _originals,
            _files,
            _mos,
            _std,
            *(_like(0, 1) for _ in range(7)),
        ),
        _mos,
        "",
        ("topiq_fr", "topiq_nr", "clipiqa+", "q_align", "pi", "nrqm", "si_sdr"),
        6,
    ),
    "BVI-HD": Shape(
        _csv(
            "Sequence,Codec,QP,DMOS,STD,PSNR,VQM",
            _name,
            _codec,
            22 + 5 * _level,
            100 - _of_100,
            20 * _std,
            _like(25, 45),
            _like(1, 0),
        ),
        100 - _of_100,
        _100,
        ("PSNR", "VQM"),
        6,
    ),
    "UHD-IQA": Shape(
        _csv(
            "image_name,quality_mos,set,subset,views,likes,user",
            _wild,
            _of_100 / 100,
            _any("training", "test"),
            _any("a", "b"),
            _ids // 999,
            _ids // 10**6,
            _any("ana", "bo", "cy"),
        ),
        _of_100 / 100,
        "--scale 0:1",
        ("views", "likes"),
    ),
    "T2VQA-DB": Shape(
        _csv("a,b,c", _wild, [f"A {each} at dusk" for each in _name], _of_100, header=False, sep="|"), _of_100, _100
    ),
    "VQEG, votes": Shape(
        _csv(
            ",".join(["Experiment,SRC Num,HRC Num,File", *map(str, range(1, 13))]),
            3,
            _source + 1,
            _row % 8,
            _files,
            *_votes.T,
        ),
        _mos,
        sources=6,
    ),
    "VQEG, long": Shape(
        _long(
            "lab,test,subject #,order,scene,hrc,acr score",
            ["ntia"] * CLIPS,
            ["v1"] * CLIPS,
            "who",
            "trial",
            _name,
            _row % 8,
            "vote",
        ),
        _mos,
        sources=6,
    ),
    "a crowd's batch": Shape(
        _long("WorkerId,WorkTimeInSeconds,Input.video_url,Answer.rating", "who", "time", _files, "vote"), _mos
    ),
    "jsPsych": Shape(
        _long("rt,stimulus,response,trial_index,subject_id", "time", _files, "vote", "trial", "who"), _mos
    ),
    "PsychoPy": Shape(
        _long("imageFile,trials.thisN,slider.response,slider.rt,participant", _files, "trial", "vote", "time", "who"),
        _mos,
    ),
    "long, by settings": Shape(
        _long("participant,content,codec,bitrate,rating,duration_ms", "who", _name, _codec, _kbps, "vote", "time"),
        _mos,
        sources=6,
    ),
    "long, with the mean beside": Shape(_long("user_id,video,score,mos", "who", _files, "vote", _mos), _mos),
    "JVET": Shape(
        _curves(
            "Class,Sequence,Encoder,QPISlice,kbps,Y psnr,U psnr,Enc T [s],Dec T [s]",
            "class",
            "source",
            "codec",
            "qp",
            "kbps",
            "psnr",
            "u",
            "time",
            "time",
        ),
        None,
        _BD,
        ("Y psnr", "U psnr"),
        bd_rates=_ONE,
    ),
    "JVET, two configurations": Shape(
        _curves(
            "Config,Sequence,Codec,QP,Bitrate (kbps),PSNR-Y",
            "cfg",
            "source",
            "codec",
            "qp",
            "kbps",
            "psnr",
            configurations=2,
        ),
        None,
        _BD,
        ("PSNR-Y",),
        bd_rates=_TWO,
        is_plain=False,
    ),
    "AOM CTC": Shape(
        _curves(
            "TestCfg,EncodeMethod,CodecName,EncodePreset,Class,Name,Width,Height,QP,Bitrate(kbps),PSNR_Y,SSIM_Y(dB),VMAF_Y,EncT[s]",
            "cfg",
            "class",
            "codec",
            "preset",
            "class",
            "source",
            "w",
            "h",
            "qp",
            "kbps",
            "psnr",
            "ssim",
            "vmaf",
            "time",
        ),
        None,
        _BD,
        ("PSNR_Y", "SSIM_Y(dB)", "VMAF_Y"),
        bd_rates=_ONE,
    ),
    "CompressAI": Shape(
        _curves(
            "model,image,quality,bpp,psnr-rgb,ms-ssim-rgb,encoding_time",
            "codec",
            "source",
            "step",
            "bpp",
            "psnr",
            "ssim",
            "time",
        ),
        None,
        _BD,
        ("psnr-rgb", "ms-ssim-rgb"),
        bd_rates=_ONE,
    ),
    "JPEG AI": Shape(
        _curves("Codec,Image No,Reconstruct,BPP,MS-SSIM,VMAF", "codec", "number", "file", "bpp", "ssim", "vmaf"),
        None,
        _BD,
        ("MS-SSIM", "VMAF"),
        bd_rates=_ONE,
    ),
    "an encoder's presets": Shape(
        _curves(
            "input,encoder,preset,crf,bitrate_mbps,vmaf_mean",
            "source",
            "codec",
            "preset",
            "qp",
            "mbps",
            "vmaf",
            configurations=2,
        ),
        None,
        _BD,
        ("vmaf_mean",),
        bd_rates=_TWO,
        is_plain=False,
    ),
    "sizes in bytes": Shape(
        _curves("file,codec,q,size_bytes,ssimulacra2", "source", "codec", "qp", "bytes", "vmaf"),
        None,
        _BD,
        ("ssimulacra2",),
        bd_rates=_ONE,
        is_plain=False,
    ),
    "bits a second": Shape(
        _curves("clip,source,method,rate_bps,psnr", "file", "source", "codec", "bps", "psnr"),
        None,
        _BD,
        ("psnr",),
        bd_rates=_ONE,
    ),
    "a target and a true rate": Shape(
        _curves("video,codec,target_bitrate,actual_bitrate,vmaf", "source", "codec", "step", "kbps", "vmaf"),
        None,
        _BD,
        ("vmaf",),
        bd_rates=_ONE,
        is_plain=False,
    ),
    "LIVE Challenge": Shape(_csv("name,mos,std", _wild, _of_100, 20 * _std), _of_100, _100),
    "CVD2014": Shape(
        _csv(
            "File_name,Test,Content,Camera,Realigned MOS", _files, _kind + 1, _name, _any("D01", "D02", "D03"), _of_100
        ),
        _of_100,
        _100,
        sources=6,
    ),
    "LIVE-YT-HFR": Shape(
        _csv("Video,fps,crf,DMOS", _files, _any(24, 30, 60, 120), _any(0, 20, 40), 100 - _of_100), 100 - _of_100, _100
    ),
    "KonVid-150k": Shape(_csv("video_name,video_score", _wild, _mos), _mos),
    "DIVIDE": Shape(
        _csv("name,aesthetic,technical,overall", _wild, _like(1, 5), _like(1, 5), _mos),
        _mos,
        "",
        ("aesthetic", "technical"),
        is_plain=False,
    ),
    "AVA": Shape(_csv("image_id,vote_1,vote_2,vote_3,vote_4,vote_5", _ids, *_counts.values()), _mos),
    "TID by pyiqa": Shape(
        _csv("ref_name,dist_name,mos,std,official_split", _originals, _files, _mos, _std, _any("train", "test")),
        _mos,
        sources=6,
    ),
    "SJTU-PCQA": Shape(
        _csv(
            "pc,distortion_type,level,MOS,D1 PSNR,PCQM,GraphSIM",
            _name,
            _codec,
            _level + 1,
            _mos,
            _like(30, 70),
            _like(0.05, 0),
            _like(0, 1),
        ),
        _mos,
        "",
        ("D1 PSNR", "PCQM", "GraphSIM"),
    ),
    "CGVQD": Shape(
        _csv(
            "game,resolution,bitrate,codec,MOS,CI_low,CI_high,VMAF",
            _name,
            1080,
            _kbps,
            _codec,
            _mos,
            _mos - 0.2,
            _mos + 0.2,
            _like(5, 99),
        ),
        _mos,
        "",
        ("VMAF",),
    ),
    "UPIQ": Shape(
        _csv(
            "condition_id,dataset,is_hdr,content,distortion,distortion_level,JOD,reference_file,test_file,pix_per_deg",
            _files,
            "live",
            0,
            _name,
            _codec,
            _level,
            _mos - 5,
            _originals,
            _files,
            _any(56.55, 60.0),
        ),
        _mos - 5,
        "--scale=-5:1",
        sources=6,
    ),
    "P.1203": Shape(_csv("pvs_id,context,mos,n,sd,O46", _files, "pc", _mos, 12, _std, _like(1, 5)), _mos, "", ("O46",)),
    "names, grades": Shape(_csv(",".join(["Video", *_people]), _files, *_votes.T), _mos),
    "four friends": Shape(_csv(",".join(["Video", *_people[:4]]), _files, *_votes.T[:4]), _votes[:, :4].mean(axis=1)),
    "names, sliders": Shape(_csv(",".join(["Video", *_people]), _files, *_sliders.T), _sliders.mean(axis=1), _100),
    "subjects, sliders": Shape(
        _csv(",".join(["Video", *(f"Subject {i}" for i in range(12))]), _files, *_sliders.T),
        _sliders.mean(axis=1),
        _100,
    ),
    "bare sliders": Shape(_csv(",".join(_people), *_sliders.T, header=False), _sliders.mean(axis=1), _100),
    "votes, settings": Shape(
        _csv(
            ",".join(["content,codec,bitrate,qp", *(f"S{i}" for i in range(12)), "MOS,CI"]),
            _name,
            _codec,
            _kbps,
            22 + 5 * _level,
            *_votes.T,
            _mos,
            _std / 2,
        ),
        _mos,
        sources=6,
    ),
    "by observer": Shape(
        _lines(["ID", "Age", "Gender", *_files], *([i + 1, 20 + i, "fm"[i % 2], *_votes[:, i]] for i in range(12))),
        _mos,
    ),
    "by participant": Shape(
        _lines(
            ["Participant", "Glasses", *(f[:-4] for f in _files)],
            *([f"P{i}", "yn"[i % 2], *_votes[:, i]] for i in range(12)),
        ),
        _mos,
    ),
    "names, MOS footer": Shape(
        _lines(["Name", *_files], *([_people[i], *_votes[:, i]] for i in range(12)), ["MOS", *_mos]), _mos
    ),
    "long, ids": Shape(
        _long(
            "subject_id,content_id,distortion_id,opinion_score,response_time", "who", _source, _row % 8, "vote", "time"
        ),
        _mos,
        sources=6,
    ),
    "long, qp": Shape(
        _long("Observer,Sequence,Codec,QP,Score", "who", _name, _codec, 22 + 5 * _level, "vote"), _mos, sources=6
    ),
    "long, methods": Shape(
        _long("annotator,image_id,method,quality", "who", _source, [f"m{i}" for i in _row % 8], "vote"), _mos, sources=6
    ),
    "super-resolution": Shape(
        _csv(
            "Method,Dataset,Image,MOS,PSNR,LPIPS,NIQE,PI",
            [f"m{i}" for i in _row % 8],
            "Set14",
            _name,
            _mos,
            _like(22, 35),
            _like(0.5, 0),
            _like(9, 3),
            _like(8, 2),
        ),
        _mos,
        "",
        ("PSNR", "LPIPS", "NIQE", "PI"),
        6,
    ),
    "sub-scores": Shape(
        _csv("video,MOS,video_quality,video_appeal", _files, _mos, _like(1, 5), _like(1, 5)),
        _mos,
        "",
        ("video_quality", "video_appeal"),
    ),
    "x265 csv": Shape(
        _curves(
            "Input,Encoder,Preset,CRF,Elapsed Time,FPS,Bitrate,Global PSNR,SSIM",
            "source",
            "codec",
            "class",
            "qp",
            "time",
            "time",
            "kbps",
            "psnr",
            "ssim",
        ),
        None,
        _BD,
        ("Global PSNR", "SSIM"),
        bd_rates=_ONE,
    ),
    "MPEG PCC": Shape(
        _curves(
            "Class,Sequence,Anchor/Test,Rate,Total bits,D1 PSNR", "class", "source", "codec", "step", "bps", "psnr"
        ),
        None,
        _BD,
        ("D1 PSNR",),
        bd_rates=_ONE,
        is_plain=False,
    ),
    "DCVC": Shape(
        _curves("seq,method,rate_idx,ave_all_frame_bpp,ave_all_frame_psnr", "source", "codec", "step", "bpp", "psnr"),
        None,
        _BD,
        ("ave_all_frame_psnr",),
        bd_rates=_ONE,
    ),
    "kodak": Shape(
        _curves(
            "img,codec,lambda,bits per pixel,PSNR (dB),MS-SSIM (dB)", "source", "codec", "qp", "bpp", "psnr", "vmaf"
        ),
        None,
        _BD,
        ("PSNR (dB)", "MS-SSIM (dB)"),
        bd_rates=_ONE,
    ),
    "VVenC": Shape(
        _curves(
            "Test,Sequence,Version,QP,kbps,Y-PSNR,Y-XPSNR",
            "cfg",
            "source",
            "codec",
            "qp",
            "kbps",
            "psnr",
            "u",
            configurations=2,
        ),
        None,
        _BD,
        ("Y-PSNR", "Y-XPSNR"),
        bd_rates=_TWO,
        is_plain=False,
    ),
}

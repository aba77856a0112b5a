"""The measurements behind scripts/bench-baking. Arguments: PROGRAM FOLDER PHOTO..."""

import io
import json
import os
import shutil
import statistics
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from PIL import Image

program, work, photos = Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), sys.argv[3:]
ROUNDS = 3


def photo(n, size):
    """One of the photographs, enlarged and with grain, so that no two are alike."""
    large = Image.open(photos[n % len(photos)]).convert("RGB").resize(size, Image.BICUBIC)
    grain = np.random.default_rng(n).integers(-6, 7, (size[1], size[0], 1), dtype=np.int16)
    return Image.fromarray((np.asarray(large) + grain).clip(0, 255).astype(np.uint8))


def write_model(path, count=96):
    """A wall of quads, each with an embedded PNG of its own: 2 GiB once decoded, with mips."""
    corners = struct.pack("<20f", 0, 1, 0, 0, 0, 0, 1, 1, 0, 1, 0, 0, 0, 0, 0, 1, 1, 0, 1, 1)
    files = sorted((work / "png").iterdir())
    parts = [corners] + [files[n % len(files)].read_bytes() for n in range(count)]
    views, binary = [], io.BytesIO()
    for part in parts:
        views.append({"buffer": 0, "byteOffset": binary.tell(), "byteLength": len(part)})
        binary.write(part + bytes(-len(part) % 4))
    each = range(count)
    attributes = {"POSITION": 0, "TEXCOORD_0": 1}
    accessor = {"bufferView": 0, "componentType": 5126, "count": 4}
    text = json.dumps({
        "asset": {"version": "2.0"},
        "buffers": [{"byteLength": binary.tell()}],
        "bufferViews": views,
        "accessors": [{**accessor, "type": "VEC3"}, {**accessor, "type": "VEC2", "byteOffset": 48}],
        "images": [{"bufferView": n + 1} for n in each],
        "textures": [{"source": n} for n in each],
        "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": n}}} for n in each],
        "meshes": [{"primitives": [{"mode": 5, "material": n, "attributes": attributes}]} for n in each],
        "nodes": [{"mesh": n, "translation": [n % 12, n // 12, 0]} for n in each],
    }).encode()
    text += b" " * (-len(text) % 4)
    head = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + binary.tell(), len(text), b"JSON")
    path.write_bytes(head + text + struct.pack("<I4s", binary.tell(), b"BIN\0") + binary.getvalue())


def make_inputs():
    if not photos:
        sys.exit("name some photographs to make the inputs from")
    for kind, count, size in [("jpeg", 60, (4000, 3000)), ("png", 12, (2048, 2048))]:
        (work / kind).mkdir(parents=True, exist_ok=True)
        for n in range(count):
            photo(n, size).save(work / kind / f"{n:02}.{kind}", quality=90, compress_level=1)
    write_model(work / "wall.glb")


def run(arguments):
    command = [program, "--json", *arguments.split()]
    return json.loads(subprocess.run(command, cwd=work, check=True, stdout=subprocess.PIPE).stdout)


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def decibels(*pictures):
    a, b = (np.asarray(picture.convert("RGB"), dtype=np.float32) for picture in pictures)
    return 10 * np.log10(255**2 / np.mean((a - b) ** 2))


def read_bc7(path):
    """Level 0 of a KTX2 file, through Pillow's decoder."""
    file = path.read_bytes()
    size, (start, length) = struct.unpack_from("<2I", file, 20), struct.unpack_from("<2Q", file, 80)
    return Image.frombytes("RGBA", size, file[start : start + length], "bcn", 7)


def compression():
    plain, packed = (run(f"view png/00.png --resident --out a.png {flag}") for flag in ["", "--compress"])
    print(f"memory with --compress: {packed['texture_bytes'] / plain['texture_bytes']:.3f} of RGBA8")
    for flag in ["", "--fast"]:
        shutil.rmtree(work / "baked", ignore_errors=True)
        taken = seconds(lambda: run(f"bake png --out baked {flag}"))
        sources = sorted((work / "png").iterdir())
        scores = [decibels(Image.open(it), read_bc7(work / "baked" / f"{it.stem}.ktx2")) for it in sources]
        print(f"bake {flag:6} {taken:.2f} s, {min(scores):.1f} to {max(scores):.1f} dB")


def thumbnails():
    for path in sorted((work / "jpeg").iterdir()):
        with Image.open(path) as picture:
            picture.draft("RGB", (500, 375))
            picture.load()


def gallery():
    shutil.rmtree(work / "cache", ignore_errors=True)
    ways = {
        "libjpeg-turbo at 1/8": thumbnails,
        "view": lambda: run("view jpeg --out streamed.png"),
        "view, cached": lambda: run("view jpeg --cache cache --out a.png"),
    }
    print(f"view, filling the cache: {seconds(ways['view, cached']):.2f} s")
    rounds = [[seconds(way) for way in ways.values()] for _ in range(ROUNDS)]
    medians = [statistics.median(times) for times in zip(*rounds)]
    for name, taken in zip(ways, medians):
        print(f"{name}: {taken:.2f} s, ratio {taken / medians[0]:.2f}")
    run("view jpeg --resident --out whole.png")
    print(f"against whole decodes: {decibels(*(Image.open(work / it) for it in ['streamed.png', 'whole.png'])):.1f} dB")


def folder():
    subprocess.run([program.with_name("bindless-bench"), "folder", "png", "--cache", "cache", "--rounds", "5"], cwd=work, check=True)


def model():
    report = run("view wall.glb --budget 128 --unlit --out wall.png")
    print(f"model with {report['source_bytes'] >> 20} MiB of textures: peak process memory {report['peak_rss_mb']:.0f} MiB")


def bake_and_prune(count: int) -> tuple[float, float]:
    """The CPU seconds of baking tiny files under ten rules, and of a rebake that prunes a tenth."""
    art, file = work / "art", io.BytesIO()
    for old in [art, work / "art-out"]:
        shutil.rmtree(old, ignore_errors=True)
    Image.new("RGB", (8, 8), "teal").save(file, "png")
    sources = [art / f"set{n // 500}" / f"tile{n}_{['albedo', 'orm'][n % 2]}.png" for n in range(count)]
    for source in sources:
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_bytes(file.getvalue())
    (art / "bindless.toml").write_text("".join(f"[[rule]]\nmatch = '**/*{n}_*.png'\nfast = true\n" for n in range(10)))

    def bake() -> float:
        before = os.times()
        run("bake art --out art-out --prune")
        after = os.times()
        return after.children_user + after.children_system - before.children_user - before.children_system

    first = bake()
    for source in sources[::10]:
        source.unlink()
    return first, bake()


def scaling() -> None:
    rounds = [[*bake_and_prune(5_000), *bake_and_prune(50_000)] for _ in range(ROUNDS)]
    medians = [statistics.median(times) for times in zip(*rounds)]
    for name, few, many in zip(["first bake", "rebake that prunes"], medians[:2], medians[2:]):
        print(f"{name}: {few:.2f} CPU s for 5,000 files, {many:.2f} for 50,000, ratio {many / few:.1f}")


if __name__ == "__main__":
    if not (work / "wall.glb").exists():
        make_inputs()
    for measure in [compression, gallery, folder, model, scaling]:
        measure()

#!/usr/bin/env python3
"""Builds the archive of ready programs for one system into target/archives.

Usage: tools/release.py TARGET [FLAG ...], where TARGET is such as x86_64-unknown-linux-gnu, and the flags go to
cargo. The archive for Windows is built with MinGW. CARGO names another cargo.
"""

import json
import os
import plistlib
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CARGO = os.environ.get("CARGO", "cargo")
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text(encoding="utf-8"))["package"]["version"]
# The manual links to all of these.
MANUAL = ["README.md", "LICENSE", "assets", "docs", "examples", "models/README.md"]
LICENCE_NAMES = ("licen", "copying", "copyright", "notice", "unlicense")


def printed_by(*words: str) -> str:
    return subprocess.run(words, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def build(target: str, cargo_flags: list[str], destination: Path, *rustc_flags: str) -> None:
    """`cargo rustc` gives its flags to the small main program alone, so the library is built once."""
    is_native = f"host: {target}\n" in printed_by(CARGO, "--version", "--verbose")
    words = [CARGO, "rustc", "--release", "--locked", "--bin", "zoba", "--message-format=json-render-diagnostics"]
    words += cargo_flags + ([] if is_native else ["--target", target])
    messages = map(json.loads, printed_by(*words, "--", "-Cstrip=symbols", *rustc_flags).splitlines())
    destination.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(next(message["executable"] for message in messages if message.get("executable")), destination)


def copy(name: str, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    if (ROOT / name).is_dir():
        shutil.copytree(ROOT / name, destination, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(ROOT / name, destination)


def for_linux(target: str, flags: list[str], folder: Path) -> None:
    build(target, flags, folder / "zoba")
    copy("assets/icon/zoba.png", folder / "zoba.png")
    copy("tools/packaging/add-to-menu", folder / "add-to-menu")


def for_windows(target: str, flags: list[str], folder: Path) -> None:
    icon = folder.parent / "icon.o"
    printed_by("x86_64-w64-mingw32-windres", "tools/packaging/icon.rc", str(icon))
    build(target, flags, folder / "zoba.exe", f"-Clink-arg={icon}")
    build(target, flags, folder / "zoba-window.exe", f"-Clink-arg={icon}", "--cfg=windowed")


def for_macos(target: str, flags: list[str], folder: Path) -> None:
    contents = folder / "ZOBA.app/Contents"
    build(target, flags, contents / "MacOS/zoba")
    copy("assets/icon/zoba.icns", contents / "Resources/zoba.icns")
    about = {
        "CFBundleExecutable": "zoba",
        "CFBundleIconFile": "zoba",
        "CFBundleIdentifier": "app.zoba",
        "CFBundleName": "ZOBA",
        "CFBundlePackageType": "APPL",
        "CFBundleShortVersionString": VERSION,
        "CFBundleVersion": VERSION,
        "NSHighResolutionCapable": True,
    }
    (contents / "Info.plist").write_bytes(plistlib.dumps(about))
    # With no signature at all, macOS calls a downloaded app damaged.
    printed_by("codesign", "--force", "--sign", "-", str(contents.parent))
    (folder / "zoba").symlink_to("ZOBA.app/Contents/MacOS/zoba")


def is_licence(file: Path) -> bool:
    return file.is_file() and (file.name.lower().startswith(LICENCE_NAMES) or file.match("fonts/*.txt"))


def licences(target: str) -> str:
    """Each text once, beneath the crates that ship it."""
    tree = printed_by(CARGO, "tree", "--locked", "--target", target, "--edges", "normal", "--prefix", "none")
    used = {tuple(line.split()[:2]) for line in tree.splitlines()}
    metadata = json.loads(printed_by(CARGO, "metadata", "--locked", "--format-version=1", "--filter-platform", target))
    crates_by_text: dict[str, list[str]] = {}
    for crate in metadata["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in used:
            files = filter(is_licence, sorted(Path(crate["manifest_path"]).parent.rglob("*")))
            texts = [file.read_text(encoding="utf-8", errors="replace").strip() for file in files]
            for text in texts or ["These crates name their licence, and ship no text of it."]:
                crates_by_text.setdefault(text, []).append(f"{crate['name']} {crate['version']} ({crate['license']})")
    return "".join("\n".join(["=" * 80, *crates, "", text, "", ""]) for text, crates in crates_by_text.items())


def main() -> None:
    systems = {"linux": for_linux, "windows": for_windows, "darwin": for_macos}
    target, *flags = sys.argv[1:] or [""]
    system = next((name for name in systems if name in target), None)
    if system is None:
        sys.exit(__doc__)
    tag = os.environ.get("GITHUB_REF_NAME")
    if os.environ.get("GITHUB_REF_TYPE") == "tag" and tag != f"v{VERSION}":
        sys.exit(f"the tag is {tag}, but Cargo.toml has the version {VERSION}")
    name = f"zoba-{VERSION}-{target}"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, name)
        systems[system](target, flags, folder)
        for part in MANUAL:
            copy(part, folder / part)
        # The wheel is built next, and takes the second copy.
        notices = licences(target)
        for place in [folder, ROOT / "python/zoba"]:
            (place / "THIRD-PARTY.txt").write_text(notices, encoding="utf-8")
        form = "zip" if system == "windows" else "gztar"
        print(shutil.make_archive(str(ROOT / "target/archives" / name), form, scratch, name))


if __name__ == "__main__":
    main()

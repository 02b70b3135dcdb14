"""Exports an image classifier from Hugging Face to ONNX, with an experiment that attacks a folder of photographs.

Usage: python3 export.py MODEL PHOTOGRAPHS OUT, such as: python3 export.py timm/resnet18.a1_in1k ~/Pictures resnet
It needs: pip install timm onnx onnxscript. Then run `zoba run OUT/experiment.toml --out OUT/results`, or open that file.
"""

import json
import subprocess
import sys
from pathlib import Path

import timm
import torch
from PIL import Image, ImageOps
from timm.data import ImageNetInfo, create_transform, infer_imagenet_subset, resolve_model_data_config


def crop(photographs: Path, config: dict[str, object], out: Path) -> None:
    """Resizes and crops them as the model's authors do, and keeps their subfolders."""
    steps = create_transform(**config).transforms
    for path in sorted(photographs.rglob("*")):
        if path.suffix.lower() not in Image.registered_extensions() or out.resolve() in path.resolve().parents:
            continue
        try:
            picture = ImageOps.exif_transpose(Image.open(path)).convert("RGB")
        except OSError as error:
            print(f"{path} is left out: {error}", file=sys.stderr)
            continue
        for step in steps:
            # The steps that make a tensor of it are zoba's.
            if isinstance(changed := step(picture), Image.Image):
                picture = changed
            else:
                break
        copy = out / f"{path.relative_to(photographs)}.png"
        copy.parent.mkdir(parents=True, exist_ok=True)
        picture.save(copy)


def main(name: str, photographs: Path, out: Path) -> None:
    model = timm.create_model(f"hf-hub:{name}", pretrained=True).eval()
    config = resolve_model_data_config(model)
    out.mkdir(parents=True, exist_ok=True)
    images = torch.zeros(2, *config["input_size"])
    torch.onnx.export(model, (images,), out / "model.onnx", dynamic_shapes=({0: "batch"},), external_data=False)

    crop(photographs, config, out / "pictures")
    keys = {"model": "model.onnx", "images": "pictures", "mean": config["mean"], "std": config["std"]}
    if subset := infer_imagenet_subset(model):
        info = ImageNetInfo(subset)
        names = (info.index_to_description(index).split(",")[0] for index in range(info.num_classes()))
        (out / "classes.txt").write_text("\n".join(names), encoding="utf-8")
        keys["class_file"] = "classes.txt"
    # These values are written alike in JSON and in TOML.
    lines = "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
    preset = subprocess.run(["zoba", "presets", "attack-bounded"], check=True, capture_output=True, encoding="utf-8")
    experiment = preset.stdout.replace("epsilon = 0.3\n", f'epsilon = "10/255"\n{lines}')
    (out / "experiment.toml").write_text(experiment.replace("budget = 15000", "budget = 2000"), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]).expanduser(), Path(sys.argv[3]))

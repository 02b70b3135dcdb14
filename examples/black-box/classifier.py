"""A classifier as a program: it reads batches of images and prints their scores, a line of JSON each.

This one scores a digit by its distance from ten templates, which it learns from MNIST's test images as it starts.
Put your own model in `scores`. It may call a server, or run on any framework.
"""

import gzip
import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

MNIST = Path(__file__).parent / "../../assets/mnist"


def read(name: str, header: int) -> NDArray[np.uint8]:
    return np.frombuffer(gzip.decompress((MNIST / name).read_bytes()), np.uint8, offset=header)


DIGITS = read("t10k-images-idx3-ubyte.gz", 16).reshape(-1, 784) / 255
LABELS = read("t10k-labels-idx1-ubyte.gz", 8)
TEMPLATES = np.array([DIGITS[LABELS == digit].mean(axis=0) for digit in range(10)])


def scores(images: NDArray[np.float64]) -> NDArray[np.float64]:
    """Takes n images of 28 x 28 pixels from 0 to 1, and gives n rows of logits or probabilities."""
    nearness: NDArray[np.float64] = images.reshape(-1, 784) @ TEMPLATES.T - 0.5 * (TEMPLATES**2).sum(axis=1)
    return nearness


for line in sys.stdin:
    batch = np.array(json.loads(line)["images"])
    print(json.dumps({"scores": scores(batch).tolist()}), flush=True)

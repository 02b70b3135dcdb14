import json
import sys


def value(level, z, x, sample):
    residual = x + z - 0.5 * (1 + sample)
    return residual * residual if level == "inner" else x * x + z * z


for line in sys.stdin:
    ask = json.loads(line)
    values = [value(ask["level"], z, x, sample) for [z], [x], sample in zip(ask["z"], ask["x"], ask["sample"], strict=True)]
    print(json.dumps({"values": values}), flush=True)

"""A small problem whose every value takes 10 ms, as a simulation's might."""

import json
import sys
import time

for line in sys.stdin:
    request = json.loads(line)
    points = zip(request["z"], request["x"], strict=True)
    values = [(x + z - 1) ** 2 if request["level"] == "inner" else x * x + z * z for [z], [x] in points]
    if not request["monitor"]:
        time.sleep(0.01 * len(values))
    print(json.dumps({"values": values}), flush=True)

import os
import time


def g(k, load):
    time.sleep(float(os.environ.get("SECONDS_A_CALL", "0")))
    return 0.11 - load / k

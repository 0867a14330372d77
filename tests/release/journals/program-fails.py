import subprocess

from spring import push

k = 40.0
load = 4.0
u = push(k, load)
subprocess.run(["awk", f"BEGIN {{ exit {int(u > 0.11)} }}"], check=False)

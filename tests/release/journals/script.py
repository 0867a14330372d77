from pathlib import Path

from spring import push

k = 40.0
load = 4.0
u = push(k, load * float(Path("factor.txt").read_text()))

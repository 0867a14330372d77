import pytest
from scripts.springs import SPRING, TCL_SPRING


@pytest.fixture
def spring(write):
    write("spring.py", SPRING)
    write("spring.tcl", TCL_SPRING)

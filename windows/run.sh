#!/usr/bin/env bash
# Runs the main job on Windows' own Python, under Wine. Its arguments name the checks to run: by default, all.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$(realpath "${VENV:-.venv}")
root=$venv/windows
packages=$root/env/Lib/site-packages

export WINEPREFIX=$root/wine WINEDEBUG=-all LC_ALL=C.UTF-8
# A crash must not wait for a debugger, nor Wine offer downloads. NumPy needs Microsoft's own C library.
export WINEDLLOVERRIDES="winedbg.exe,winemenubuilder.exe,mscoree,mshtml=d;ucrtbase=n,b"
# Windows' Python has none of this shell's settings, and no screen.
unset DISPLAY WAYLAND_DISPLAY "${!PYTHON@}"

stop() {
    echo "$1" >&2
    exit 1
}

# Under Wine, Python does not start if its output is a file, so it always gets a pipe.
on_windows() {
    wine "$@" </dev/null 2>&1 | cat
}

install_wine() {
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -qq --yes --no-install-recommends wine wine64 >/dev/null
}

# Wine's services outlive the program that starts them, and must not hold its pipe open.
start_wine() {
    mkdir -p "$WINEPREFIX"
    wineserver --persistent
    # This ends the processes of our own Wine prefix, and no others.
    trap 'wineserver --kill || true' EXIT
    wine cmd /c exit </dev/null >/dev/null 2>&1 || stop "Wine does not start. To see why, run: wine cmd"
}

install_python() {
    command -v micromamba >/dev/null || stop "Windows' Python comes from conda-forge. Install micromamba first."
    rm -rf "$root"/{python,env,tools}
    micromamba create --quiet --yes --prefix "$root/python" --platform win-64 \
        --override-channels --channel conda-forge python=3.12
    # Wine 8 crashes in this module, and Python does without it.
    rm "$root/python/DLLs/_wmi.pyd"
    on_windows winecfg -v win10
    on_windows "$root/python/python.exe" -m venv "$root/env"
    "$venv/bin/python" -m venv "$root/tools"
    "$root/tools/bin/pip" install --quiet uv
    touch "$root/.installed"
}

install_wavis() {
    rm -rf "$root/wheel"
    "$root/tools/bin/pip" wheel --quiet --no-deps --wheel-dir "$root/wheel" .
    # pip would choose the dependencies for Linux. Later releases of pydantic need a library that Wine 8 lacks.
    "$root/tools/bin/uv" pip install --quiet --python "$venv/bin/python" --target "$packages" \
        --python-platform x86_64-pc-windows-msvc --python-version 3.12 \
        "$root"/wheel/*.whl psutil pydantic==2.7.0
    # Windows' own pip makes wavis.exe.
    on_windows "$root/env/Scripts/python.exe" -m pip install --quiet --no-index --no-deps --force-reinstall \
        "$root"/wheel/*.whl
    cp windows/sitecustomize.py "$packages"
}

[ "$(uname -sm)" = "Linux x86_64" ] || stop "This needs Linux on x86-64. Elsewhere, run: python windows/main_job.py"
command -v wine >/dev/null || install_wine
start_wine
[ -e "$root/.installed" ] || install_python
install_wavis
on_windows "$root/env/Scripts/python.exe" windows/main_job.py "$@"

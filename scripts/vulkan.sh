# shellcheck shell=bash
# Finds or fetches a Vulkan driver and the test tools, and points the environment at them.
# Source this file from bash, then call the `need_` functions.

project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
tools=${BINDLESS_TOOLS:-$project/.tools}
# shellcheck source=scripts/packages.sh
. "$project/scripts/packages.sh"

use_unpacked_packages() {
    local libraries
    for libraries in "$tools"/root/usr/lib/*-linux-gnu* "$tools"/root/lib/*-linux-gnu*; do
        [ -d "$libraries" ] || continue
        case :${LD_LIBRARY_PATH:-}: in *":$libraries:"*) continue ;; esac
        export LD_LIBRARY_PATH=$libraries${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    done
    case :$PATH: in *":$tools/root/usr/bin:"*) ;; *) export PATH=$PATH:$tools/root/usr/bin ;; esac
    if [ -e "$tools/layers.done" ]; then
        export VK_LAYER_PATH=$tools/root/usr/share/vulkan/explicit_layer.d
    fi
}

# fetch STAMP ADVICE PACKAGE...
fetch() {
    local stamp=$tools/$1.done advice=$2
    shift 2
    if [ ! -e "$stamp" ]; then
        if ! has_apt || ! unpack_packages "$@"; then
            echo "Please install $advice. See docs/troubleshooting.md." >&2
            return 1
        fi
        touch "$stamp"
    fi
    use_unpacked_packages
}

use_lavapipe() {
    local mesa=mesa-vulkan-drivers manifest
    if has_apt && [ "$(release_name)" = bookworm ]; then mesa=$mesa/bookworm-backports; fi
    fetch lavapipe "a Vulkan 1.3 driver: your GPU's, MoltenVK, or lavapipe from Mesa 24 or later" \
        "$mesa" libvulkan1 || return
    # The packaged manifest may name the system's library folder.
    manifest=$(find "$tools/root/usr/share/vulkan/icd.d" -name 'lvp_icd*.json' | head -n 1)
    sed 's|"[^"]*libvulkan_lvp.so"|"libvulkan_lvp.so"|' "$manifest" >"$tools/lavapipe.json.$$"
    mv "$tools/lavapipe.json.$$" "$tools/lavapipe.json"
    export VK_ICD_FILENAMES=$tools/lavapipe.json VK_DRIVER_FILES=$tools/lavapipe.json
}

# need_driver PROGRAM: keeps the system's driver if the `bindless` program accepts it.
need_driver() {
    "$1" info >/dev/null 2>&1 || use_lavapipe
}

need_validation_layers() {
    local folder
    for folder in ${VK_LAYER_PATH:-} {/usr,/usr/local,"${VULKAN_SDK:-/usr}"}/share/vulkan/explicit_layer.d; do
        if [ -e "$folder/VkLayer_khronos_validation.json" ]; then return; fi
    done
    fetch layers "the Vulkan validation layers" vulkan-validationlayers
}

need_test_tools() {
    need_validation_layers || return
    if ! command -v spirv-val >/dev/null || ! command -v glslangValidator >/dev/null; then
        fetch shader-tools "SPIRV-Tools and glslang" spirv-tools glslang-tools || return
    fi
    if [ "$(uname)" = Linux ] && { ! command -v Xvfb >/dev/null || ! command -v xdotool >/dev/null; }; then
        fetch display "Xvfb and xdotool" xvfb xdotool xkb-data x11-xkb-utils || return
        relocate_xvfb
    fi
    need_x11_libraries
}

# What a window on X11 loads at run time. A desktop has them, and a bare X server may not.
need_x11_libraries() {
    local known library
    known=$(PATH=$PATH:/sbin ldconfig -p 2>/dev/null) || return 0
    for library in libX11-xcb libXcursor libXi libxkbcommon-x11; do
        case $known in *"$library.so"*) continue ;; esac
        fetch x11 "libX11-xcb, libXcursor, libXi and libxkbcommon-x11" \
            libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0
        return
    done
}

# Xvfb has the folders of its keyboard compiler and keymaps built in. Where the system has no
# compiler, the unpacked server is edited to look on PATH, and a wrapper names the keymaps.
relocate_xvfb() {
    local bin=$tools/root/usr/bin
    if [ -x /usr/bin/xkbcomp ] || [ -e "$bin/Xvfb.real" ]; then return; fi
    perl -0777 -pe 's|\0/usr/bin\0|\0\0\0\0\0\0\0\0\0\0|g' "$bin/Xvfb" >"$bin/Xvfb.real"
    chmod +x "$bin/Xvfb.real"
    printf '#!/bin/sh\nexport XKB_CONFIG_ROOT="%s"\nexec "%s" -xkbdir "$XKB_CONFIG_ROOT" "$@"\n' \
        "$tools/root/usr/share/X11/xkb" "$bin/Xvfb.real" >"$bin/Xvfb"
}

# program_of COMMAND...: runs a cargo command that builds the `bindless` program, and prints its path.
program_of() {
    if ! command -v "${CXX:-c++}" >/dev/null; then
        echo "Please install a C++ compiler: the memory allocator is built from source." >&2
    fi
    "$@" --manifest-path "$project/Cargo.toml" --locked --message-format json-render-diagnostics | program_in
}

# Prints the path of the `bindless` program, from cargo's JSON messages on standard input.
program_in() {
    sed -n 's/.*"executable":"\([^"]*[/\\]bindless\(\.exe\)\{0,1\}\)".*/\1/p' | sed 's|\\\\|/|g'
}

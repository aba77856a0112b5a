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

# mesa PACKAGE: its name for apt. Debian 12's own lavapipe has no descriptor indexing.
mesa() {
    if has_apt && [ "$(release_name)" = bookworm ]; then echo "$1/bookworm-backports"; else echo "$1"; fi
}

# use_driver NAME LIBRARY: makes it the only driver. A packaged manifest may name the system's
# library folder, so this writes its own.
use_driver() {
    local manifest=$tools/$1.json
    printf '{"file_format_version": "1.0.0", "ICD": {"library_path": "%s", "api_version": "1.3.0"}}\n' \
        "$2" >"$manifest.$$"
    mv "$manifest.$$" "$manifest"
    export VK_ICD_FILENAMES=$manifest VK_DRIVER_FILES=$manifest
}

use_lavapipe() {
    fetch lavapipe "a Vulkan 1.3 driver: your GPU's, MoltenVK, or lavapipe from Mesa 24 or later" \
        "$(mesa mesa-vulkan-drivers)" libvulkan1 || return
    use_driver lavapipe libvulkan_lvp.so
}

# A second software driver, unrelated to Mesa, which has ETC2 and ASTC. Chromium ships it.
use_swiftshader() {
    local library=$tools/swiftshader/root/usr/lib/chromium/libvk_swiftshader.so
    fetch loader "the Vulkan loader" libvulkan1 || return
    if [ ! -e "$library" ] && ! { has_apt && tools=$tools/swiftshader unpack_bare_packages chromium-common; }; then
        echo "SwiftShader comes from Debian's chromium-common. Elsewhere, name it in VK_DRIVER_FILES." >&2
        return 1
    fi
    use_driver swiftshader "$library"
}

# AMD's real driver, on a device that executes nothing. Whatever starts after this has the shim.
use_radv() {
    fetch radv "Mesa's RADV and its no-op DRM shim" \
        "$(mesa mesa-vulkan-drivers)" "$(mesa mesa-drm-shim)" libvulkan1 || return
    use_driver radv libvulkan_radeon.so
    local timelines=$tools/radv_timelines.so source=$project/scripts/radv_timelines.c
    [ "$timelines" -nt "$source" ] || cc -shared -fPIC -o "$timelines" "$source"
    # The loader splits LD_PRELOAD at spaces, which a search path may have.
    export LD_LIBRARY_PATH=$LD_LIBRARY_PATH:$tools
    export LD_PRELOAD="radv_timelines.so libamdgpu_noop_drm_shim.so" AMDGPU_GPU_ID=navi21
}

# need_driver PROGRAM: takes the driver that BINDLESS_DRIVER names. Without one, it keeps the
# system's if the `bindless` program accepts it.
need_driver() {
    case ${BINDLESS_DRIVER:-} in
    "") "$1" info >/dev/null 2>&1 || use_lavapipe ;;
    lavapipe | swiftshader) "use_$BINDLESS_DRIVER" ;;
    *)
        echo "BINDLESS_DRIVER is \"$BINDLESS_DRIVER\", and should be lavapipe or swiftshader." >&2
        return 2
        ;;
    esac
}

# Points $tools at the layer, validator, drivers and shims of Debian unstable. They need their own
# C library, so a program is started through that library's loader, by `$tools/start PROGRAM`.
use_newest() {
    tools=$tools/newest
    if [ ! -x "$tools/start" ]; then
        has_apt && unpack_unstable_packages vulkan-validationlayers spirv-tools mesa-vulkan-drivers mesa-drm-shim ||
            return
    fi
    # The starter holds full paths, and the checkout may have moved.
    write_starter
}

write_starter() {
    local libraries
    libraries=$(echo "$tools"/root/usr/lib/*-linux-gnu*)
    printf '#!/bin/sh\nexec "%s" --library-path "%s:$LD_LIBRARY_PATH" "$@"\n' \
        "$(echo "$libraries"/ld-linux*)" "$libraries" >"$tools/start"
    chmod +x "$tools/start"
}

# wrap_program NAME: writes $tools/bin/NAME, which runs an unpacked program through the starter.
wrap_program() {
    mkdir -p "$tools/bin"
    printf '#!/bin/sh\nexec "%s" "%s" "$@"\n' "$tools/start" "$tools/root/usr/bin/$1" >"$tools/bin/$1"
    chmod +x "$tools/bin/$1"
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

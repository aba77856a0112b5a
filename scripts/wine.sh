# shellcheck shell=bash
# Fetches Wine, and starts it on a display of its own, with lavapipe and the validation layer.
# Source this file after cross.sh.

wine_root=$cross/wine/root
wine_libraries=$wine_root/usr/lib/x86_64-linux-gnu
wine_loader=$wine_libraries/ld-linux-x86-64.so.2
wine_server=$wine_root/usr/lib/wine/wineserver64

# Wine 10 comes from Debian 13, and runs on that release's C library.
unpack_wine() {
    local tools=$cross/wine program
    # The programs name their loader by its full path, so a checkout that has moved fetches them again.
    if [ "$(cat "$tools/done" 2>/dev/null)" = "$wine_loader" ]; then return; fi
    rm -rf "$wine_root" "$tools/prefix"
    echo "Fetching Wine into $tools" >&2
    use_debian_suite trixie >&2
    (cd "$tools/apt/cache/archives" && private_apt download wine64 libwine libz-mingw-w64 libc6 patchelf >&2)
    unpack_downloads
    # Wine executes its own programs again, so each has to name the loader itself.
    for program in wine64 wineserver64; do
        "$wine_loader" --library-path "$wine_libraries" "$wine_root/usr/bin/patchelf" --set-interpreter "$wine_loader" \
            --force-rpath --set-rpath "$wine_libraries" "$wine_root/usr/lib/wine/$program"
    done
    # The package expects to be in /usr: its `wineserver` script, its code pages and its zlib.
    ln -sf wineserver64 "$wine_root/usr/lib/wine/wineserver"
    ln -sfn . "$wine_root/usr/share/wine/wine"
    cp "$wine_root/usr/x86_64-w64-mingw32/lib/zlib1.dll" "$wine_libraries/wine/x86_64-windows/"
    echo "$wine_loader" >"$tools/done"
}

# Sets $wine to a program that runs a Windows program. Everything is stopped when the script exits.
start_wine() {
    local system number tool
    use_lavapipe
    need_test_tools
    unpack_wine
    wine=$cross/bin/wine
    write_script "$wine" "LD_LIBRARY_PATH=\"$wine_libraries:\$LD_LIBRARY_PATH\" exec \"$wine_root/usr/lib/wine/wine64\" \"\$@\""

    export WINEPREFIX=$cross/wine/prefix WINESERVER=$wine_server WINEDEBUG=${WINEDEBUG:--all}
    # Wine converts file names by the locale.
    export LC_ALL=C.UTF-8
    # No installer or debugger may open a dialog, and our vulkan-1.dll goes before Wine's.
    export WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;vulkan-1=n,b"
    system=$WINEPREFIX/drive_c/windows/system32
    mkdir -p "$system"

    # Runs share the prefix and its server, so a second run waits for the first.
    exec 4>"$cross/wine/lock"
    flock 4
    cp "$wine_libraries/wine/x86_64-windows/zlib1.dll" "$system/"
    exec 3< <(exec Xvfb -displayfd 1 -nolisten tcp -noreset -screen 0 1400x900x24 2>/dev/null 4>&-)
    display_server=$!
    trap '"$wine_server" --kill || true; kill "$display_server"' EXIT
    read -r number <&3
    export DISPLAY=:$number
    unset WAYLAND_DISPLAY
    # Wine's services inherit these streams, and would keep a caller's pipe open.
    { "$wine_server" --persistent && "$wine" wineboot; } </dev/null >"$cross/wine/log" 2>&1 4>&- ||
        { cat "$cross/wine/log" >&2 && return 1; }

    # Wine hides layers from Windows programs. Linux's loader inserts the layer, and the DLL lists it.
    x86_64-w64-mingw32-gcc -shared -o "$system/vulkan-1.dll" "$project/scripts/wine/vulkan.c"
    export VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation
    export VK_LAYER_ENABLES=VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT

    # The tests start glslang and SPIRV-Tools, and get Linux's.
    for tool in glslangValidator spirv-val spirv-dis; do
        x86_64-w64-mingw32-gcc -DLOADER="\"$wine_loader\"" -o "$system/$tool.exe" "$project/scripts/wine/linux_tool.c"
    done
}

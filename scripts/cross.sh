# shellcheck shell=bash
# Prepares cargo to compile for another target, and leaves the installed toolchain as it is.
# Source this file after vulkan.sh.

# Builds for other targets have a folder of their own, so they neither wait for nor outdate native builds.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$project/target}/cross CARGO_INCREMENTAL=0
# Unoptimised code compiles fastest. It also has the largest stack frames, like a game's debug build.
export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false

cross=$tools/cross
rust_version=$(rustc --version | cut -d' ' -f2)
sysroot=$cross/sysroot-$rust_version

# fetch_conda FOLDER ARGUMENT...: installs packages of conda-forge into $cross/FOLDER, once.
fetch_conda() {
    local folder=$cross/$1
    shift
    if [ -e "$folder/done" ]; then return; fi
    if ! command -v micromamba >/dev/null; then
        echo "Please install micromamba, which fetches these from conda-forge: $*" >&2
        return 1
    fi
    echo "Fetching $* into $folder" >&2
    rm -rf "$folder"
    if ! MAMBA_ROOT_PREFIX=$cross/mamba micromamba create --quiet --yes --prefix "$folder" --channel conda-forge "$@" >&2; then
        echo "micromamba could not fetch them." >&2
        return 1
    fi
    touch "$folder/done"
}

# set_for_target TARGET KEY VALUE: sets cargo's `target.TARGET.KEY`.
set_for_target() {
    local name=CARGO_TARGET_${1//-/_}_$2
    export "${name^^}=$3"
}

# write_script PATH LINE: makes a shell script of one line.
write_script() {
    mkdir -p "$(dirname "$1")"
    printf '#!/bin/sh\n%s\n' "$2" >"$1.$$"
    chmod +x "$1.$$"
    mv "$1.$$" "$1"
}

# need_std TARGET build|check: compiles the standard library into $sysroot, once. Only this step uses
# unstable options, so the project itself is compiled as a stable toolchain compiles it.
need_std() {
    local target=$1 command=$2 libraries=$sysroot/lib/rustlib/$1/lib source work object
    if [ -e "$libraries/done" ]; then return; fi
    source=$(rustc --print sysroot)/lib/rustlib/src/rust/library
    if [ ! -d "$source" ]; then
        fetch_conda "rust-src-$rust_version" --no-deps "rust-src=$rust_version"
        source=$cross/rust-src-$rust_version/lib/rustlib/src/rust/library
    fi

    echo "Compiling the standard library for $target" >&2
    work=$sysroot/empty-crate
    # An interrupted run may have left libraries of another build.
    rm -rf "$libraries" "$work/target/$target"
    mkdir -p "$work" "$libraries"
    : >"$work/empty.rs"
    cat >"$work/Cargo.toml" <<END
workspace = {}
package = { name = "empty", edition = "2024" }
lib = { path = "empty.rs" }
profile.dev = { debug-assertions = false, overflow-checks = false }
END
    RUSTC_BOOTSTRAP=1 __CARGO_TESTS_ONLY_SRC_ROOT=$source cargo "$command" --quiet --target "$target" \
        --manifest-path "$work/Cargo.toml" --target-dir "$work/target" -Zbuild-std=std,panic_unwind,test
    find "$work/target/$target/debug/deps" \( -name '*.rlib' -o -name '*.rmeta' \) ! -name 'libempty-*' \
        -exec mv -t "$libraries" {} +
    rm -r "$work/target/$target"
    # MinGW programs are linked between two start-up objects, which cargo does not build.
    if [[ $target = *-windows-gnu ]]; then
        for object in rsbegin rsend; do
            RUSTC_BOOTSTRAP=1 rustc --target "$target" --emit obj -o "$libraries/$object.o" "$source/rtstartup/$object.rs"
        done
    fi
    touch "$libraries/done"
}

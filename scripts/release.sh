# shellcheck shell=bash
# The released commit. Source this file after vulkan.sh.

release=0cccb09

# unpack_release FOLDER: puts the released tree there, in place of what the folder held.
unpack_release() {
    if ! git -C "$project" cat-file -e "$release^{commit}" 2>/dev/null; then
        echo "The released commit $release is not in the git history of $project." >&2
        echo "In a shallow clone, run \`git fetch --unshallow\`. A copy without history must be cloned." >&2
        return 1
    fi
    rm -rf "$1"
    mkdir -p "$1"
    git -C "$project" archive "$release" | tar -x -C "$1"
}

# The folder that cargo builds into.
target_folder() {
    cargo metadata --manifest-path "$project/Cargo.toml" --format-version 1 --no-deps |
        sed 's/.*"target_directory":"\([^"]*\)".*/\1/'
}

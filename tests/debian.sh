# Sourced by the build scripts. Reads Debian's archive through an apt state of its own, in a
# temporary working folder, so that the system stays as it is.
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir -p lists/partial archives/partial

# private_apt "deb|deb-src" SUITE ARGUMENTS...
private_apt() {
    local keyring=/usr/share/keyrings/debian-archive-keyring.gpg
    echo "$1 [signed-by=$keyring] http://deb.debian.org/debian $2 main" >sources.list
    apt-get -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts=/dev/null \
        -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work" "${@:3}"
}

fetch_micropython() { # Debian 13's, into ./source
    private_apt deb-src trixie update && private_apt deb-src trixie source --download-only micropython &&
        dpkg-source --extract micropython_*.dsc source
}

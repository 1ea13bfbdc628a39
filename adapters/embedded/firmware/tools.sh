# shellcheck shell=bash
# Scripts source this to get QEMU and a compiler for Cortex-M. It installs what is missing.
targets=(thumbv7em-none-eabihf thumbv6m-none-eabi)
root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../../..")
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")
export CARGO_TARGET_DIR
debian=$CARGO_TARGET_DIR/debian-rust
as_root=$([ "$(id -u)" = 0 ] || echo sudo)

# Unpacking, unlike installing, leaves the machine's own `rustc` alone.
unpack_debian_rust() (
  wanted=(rustc-web rust-web-src rust-web-clippy)
  apt-cache show rustc-web &>/dev/null || $as_root apt-get update -qq
  missing=$(apt-get install --simulate --no-install-recommends "${wanted[@]}" | awk '/^Inst/ { print $2 }')
  rm -rf "$debian" && mkdir -p "$debian" && cd "$debian"
  # shellcheck disable=SC2086
  apt-get download -qq -o APT::Sandbox::User="$(id -un)" $missing
  for package in *.deb; do dpkg --extract "$package" . && rm "$package"; done
)

use_debian_rust() {
  local linker
  [ "${RUSTC:-}" != "$debian/usr/bin/rustc" ] || return 0
  linker=$(rustc --print target-libdir)/../bin/rust-lld
  export CARGO_TARGET_THUMBV7EM_NONE_EABIHF_LINKER=$linker CARGO_TARGET_THUMBV6M_NONE_EABI_LINKER=$linker
  export RUSTC=$debian/usr/bin/rustc PATH=$debian/usr/bin:$PATH
  export LD_LIBRARY_PATH=$debian/usr/lib/$(uname -m)-linux-gnu:$debian/usr/lib
}

# Builds `core` and `alloc` once, and puts them where `rustup target add` would.
build_target_libraries() (
  mkdir -p "$debian/empty/src" && cd "$debian/empty"
  printf '[package]\nname = "empty"\nedition = "2024"\n[workspace]\n' >Cargo.toml
  echo '#![no_std]' >src/lib.rs
  RUSTC_BOOTSTRAP=1 RUSTFLAGS=-Cembed-bitcode=yes \
    cargo build --quiet --release -Zbuild-std=core,alloc --target-dir built "${targets[@]/#/--target=}"
  for target in "${targets[@]}"; do
    install -D -t "$(rustc --print target-libdir --target "$target")" "built/$target"/release/deps/*.{rlib,rmeta}
  done
  rm -r built
  touch "$debian/ready"
)

if ! command -v qemu-system-arm >/dev/null; then
  $as_root apt-get update -qq >&2
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends qemu-system-arm >&2
fi

if [ -e "$debian/ready" ]; then
  use_debian_rust
elif ! rustup --quiet target add "${targets[@]}" >&2; then
  echo "rustup cannot add the targets, so they are built from Debian's rustc-web" >&2
  unpack_debian_rust >&2
  use_debian_rust
  build_target_libraries
fi

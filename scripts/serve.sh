# shellcheck shell=bash
# Sourced by the other scripts. Starts a server on loopback with a database of its own, and stops it when they end.
# Sets `url`, and `folder` for scratch files. CESSION names the program, which is otherwise built for release.

scripts=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
if [[ -z ${CESSION:-} ]]; then
    cargo build --release --locked --manifest-path "$scripts/../Cargo.toml"
    CESSION=$scripts/../target/release/cession
fi

folder=$(mktemp -d)
touch "$folder/log"
"$CESSION" --bind 127.0.0.1:0 --database-url "sqlite://$folder/cession.db" --log info 2>"$folder/log" &
server=$!
trap 'kill "$server"; wait; grep ERROR "$folder/log" || true; rm -r "$folder"' EXIT

for _ in {1..100}; do
    url=$(grep -o 'http://127.0.0.1:[0-9]*' "$folder/log") && break
    sleep 0.1
done
if [[ -z $url ]]; then
    cat "$folder/log" >&2
    exit 1
fi

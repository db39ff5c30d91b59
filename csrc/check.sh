#!/bin/sh
# Builds the receiver without Python, under ASan and UBSan, and runs check.c. Set CC to choose the
# compiler.
set -eu
cd "$(dirname "$0")"
build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT

"${CC:-cc}" -std=c11 -O1 -g -ffp-contract=off \
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wvla -Werror \
    -fsanitize=address,undefined,float-cast-overflow,float-divide-by-zero \
    -fno-sanitize-recover=all \
    check.c demodulator.c downconverter.c kernel_*.c receiver.c relay.c -lm -o "$build/check"
"$build/check"

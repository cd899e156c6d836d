name: build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 25
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # The oldest image, so that the binary runs with an older C library too.
          - { os: ubuntu-22.04, name: linux-x86_64 }
          - { os: macos-latest, name: macos-arm64 }
          - { os: windows-latest, name: windows-x86_64, suffix: .exe }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 25
    env:
      FOLDER: wfrgrep-${{ matrix.name }}
    steps:
      - uses: actions/checkout@v4
      - if: runner.os != 'Windows'
        run: .ci/test-tools
      - run: cargo test --locked
      - run: cargo build --locked --release
      - name: Pack the command with its licences
        run: |
          mkdir "$FOLDER"
          cp -R "target/release/wfrgrep${{ matrix.suffix }}" README.md LICENSE-* completions docs "$FOLDER"
          .ci/notices >"$FOLDER/THIRD-PARTY-NOTICES.txt"
          tar -czf "$FOLDER.tar.gz" "$FOLDER"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ env.FOLDER }}
          path: ${{ env.FOLDER }}.tar.gz

  release:
    if: github.ref_type == 'tag'
    needs: [checks, build]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft ./*.tar.gz
        env:
          GH_TOKEN: ${{ github.token }}

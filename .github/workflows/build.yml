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
          # The container has an old C library, so the binary and the wheel run on older systems too.
          - name: linux-x86_64
            os: ubuntu-latest
            container: quay.io/pypa/manylinux_2_28_x86_64
            python: /opt/python/cp311-cp311/bin/python
            maturin: --compatibility manylinux_2_28
          - { name: macos-arm64, os: macos-latest, python: python }
          - { name: windows-x86_64, os: windows-latest, python: python, suffix: .exe }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    timeout-minutes: 25
    env:
      FOLDER: wfrgrep-${{ matrix.name }}
      MATURIN_PEP517_ARGS: ${{ matrix.maturin }}
      PYTHON: ${{ matrix.python }}
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@stable
      - if: runner.os != 'Linux'
        uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'macOS'
        run: .ci/test-tools
      # On Linux the other job runs these.
      - if: runner.os != 'Linux'
        run: cargo test --locked
      - name: Build and test the wheel, with the licences in it
        run: |
          .ci/notices >NOTICES-THIRD-PARTY.txt
          .ci/python dist
      - run: cargo build --locked --release
      - name: Pack the command with its licences
        run: |
          mkdir "$FOLDER"
          cp -R "target/release/wfrgrep${{ matrix.suffix }}" README.md LICENSE-* NOTICES-* completions docs "$FOLDER"
          tar -czf "dist/$FOLDER.tar.gz" "$FOLDER"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ env.FOLDER }}
          path: dist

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
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft ./*.tar.gz ./*.whl
        env:
          GH_TOKEN: ${{ github.token }}

# A tag such as v0.2.0 gives a draft release, with ready programs and Python wheels for the three systems.
name: Release
on:
  push:
    tags: ["v*"]

jobs:
  build:
    strategy:
      matrix:
        include:
          # Clusters run RHEL 8 and its like, so the program must need no newer C library than their 2.28.
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-gnu, container: "almalinux:8" }
          - { os: ubuntu-24.04, target: x86_64-pc-windows-gnu }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: macos-latest, target: x86_64-apple-darwin }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    steps:
      - if: matrix.container
        run: |
          dnf install -y gcc gcc-c++ git python3.11
          ln -s /usr/bin/python3.11 /usr/local/bin/python
          curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --default-toolchain none
          echo "$HOME/.cargo/bin" >> "$GITHUB_PATH"
      - uses: actions/checkout@v5
      - if: ${{ !matrix.container }}
        uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - if: contains(matrix.target, 'windows')
        run: sudo apt-get update && sudo apt-get install -y gcc-mingw-w64-x86-64-win32
      - run: rustup toolchain install 1.95 --profile minimal --target ${{ matrix.target }} && rustup default 1.95
      - run: python tools/release.py ${{ matrix.target }}
      # On Linux, maturin refuses a program that needs a newer C library than this tag allows.
      - run: |
          python -m venv target/python
          target/python/bin/pip install "maturin>=1.9,<2"
          target/python/bin/maturin build --release --strip --out target/archives \
            ${{ matrix.container && '--compatibility manylinux_2_28' || format('--target {0}', matrix.target) }}
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.target }}
          path: target/archives/*

  # Each archive and wheel must work on its own system before it is offered.
  try:
    needs: build
    strategy:
      matrix:
        include:
          - { os: ubuntu-latest, target: x86_64-unknown-linux-gnu, unpack: tar -xf *.tar.gz, container: "almalinux:8" }
          - { os: windows-latest, target: x86_64-pc-windows-gnu, unpack: unzip -q *.zip }
          - { os: macos-latest, target: aarch64-apple-darwin, unpack: tar -xf *.tar.gz }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: ${{ matrix.target }}
      - run: ${{ matrix.unpack }}
      - run: zoba-*/zoba run attack-pixels --only hf-zoba-plus --set budget=5000 --out results
      - if: matrix.container
        run: dnf install -y python3.11 && ln -s /usr/bin/python3.11 /usr/local/bin/python
      - if: ${{ !matrix.container }}
        uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: |
          python -m ensurepip
          python -m pip install zoba-*.whl
          python -c "import zoba; assert zoba.solve(lambda z, x: x @ x + z @ z, lambda z, x: (x + z - 1) ** 2, 2, 0).success"

  publish:
    needs: try
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          merge-multiple: true
      - run: sha256sum zoba-* > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --generate-notes zoba-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}

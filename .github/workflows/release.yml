# Builds the wheel and a plain archive of the program, and keeps them with the workflow's run. It publishes nothing.
name: Release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.10" }
      # In a container with glibc 2.28, so that the program runs on older systems than this one.
      - uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: "1.95"
          manylinux: "2_28"
          args: --release --strip --out dist
          before-script-linux: git config --global --add safe.directory "$PWD"
      - name: Test the wheel
        run: pip install dist/*.whl pandas pytest pytest-xdist && pytest -n 2
      - name: Pack the wheel's program
        run: |
          name=cachetree-$(cachetree --version | cut -d ' ' -f 2 | cut -d + -f 1)-linux-$(uname -m)
          mkdir "$name"
          cp "$(command -v cachetree)" README.md LICENSE-* "$name"
          tar -czf "$name.tar.gz" "$name"
      - uses: actions/upload-artifact@v4
        with:
          name: cachetree-linux
          path: |
            dist/*.whl
            cachetree-*.tar.gz
          if-no-files-found: error

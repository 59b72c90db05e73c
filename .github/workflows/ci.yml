name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      # The oldest Python that the adapter supports, for .ci/setup to find.
      - uses: actions/setup-python@v5
        with: {python-version: "3.8"}
      # A fixed version, since a new clippy brings new warnings.
      - run: rustup toolchain install 1.95 --profile minimal --component clippy,rustfmt
      - run: bash .ci/run
        env:
          RUSTUP_TOOLCHAIN: "1.95"

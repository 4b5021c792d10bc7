name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    name: Everything, on Linux
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      # Node 24, Node for Windows and actionlint come from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run

  conformance:
    name: Conformance, on ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # Both versions stay on PATH, where the tests look for them.
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      # Through Node, because PowerShell would drop the "--" that npm needs before the words.
      - run: node scripts/setup.mjs scripts/test.ts conformance types

  std-async:
    name: The @std/async examples
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: node scripts/setup.mjs scripts/std_async_examples.ts

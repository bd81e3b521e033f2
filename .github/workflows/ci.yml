name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # .ci/run installs Debian packages as root.
    container:
      image: node:20-bookworm
      options: --init --shm-size=1g
    steps:
      - uses: actions/checkout@v4
        with:
          # One test installs the package from this checkout's git URL.
          fetch-depth: 0
      - name: Trust the checkout, which belongs to the runner's user
        run: git config --system --add safe.directory '*'
      - run: .ci/run

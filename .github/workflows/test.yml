name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  wheels:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.12", "3.13"]
    # Debian, because Ubuntu has Chromium only as a snap.
    container:
      image: python:${{ matrix.python }}-trixie
      options: --init --shm-size 1g
    env:
      PYTHON: /usr/local/bin/python3
    steps:
      - uses: actions/checkout@v7
      - run: .ci/run

  docker:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - run: docker build --tag biharm .
      - name: Check that a mounted checkout does not shadow the installed package
        run: |
          docker run --rm --volume "$PWD:/plates" biharm \
            python3 -P -c 'import biharm_dolfinx as bd; assert bd.__file__.startswith("/opt/")'
      - name: Solve on four ranks, in a mounted folder, as its owner
        run: |
          docker run --rm --init --shm-size 1g --user "$(id -u):$(id -g)" --volume "$PWD:/plates" \
            biharm mpirun -n 4 biharm solve meshes/l_shape.msh --probe -1 1 --output out/l_shape
          test -s out/l_shape/summary.json
      - name: Run the tests
        run: docker run --rm --init --shm-size 1g biharm make -C /opt/biharm_dolfinx pytest

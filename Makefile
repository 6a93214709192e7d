# Everything is installed into .workspace/. A sourced ROS is used if there is one, and PyPI's wheels otherwise.
SHELL := /bin/bash
PYTHON ?= python3
RECORDINGS ?= $(wildcard ../shared/recordings)
RUN := source .workspace/activate &&
LOOPBACK := ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST

.PHONY: demo test lint test-python test-colcon test-fleet bench paper setup clean

demo: setup
	@$(RUN) $(LOOPBACK) hfusion demo --out hfusion-demo --force

test: lint test-colcon test-python

lint: setup
	$(RUN) ruff check . && ruff format --check . && mypy

# Node tests mostly wait, so there are more workers than a small machine has cores.
test-python: setup
	$(RUN) $(LOOPBACK) pytest -n 4 --dist worksteal

# A few tests, to show that colcon finds and runs them all against the installed package.
test-colcon: setup
	$(RUN) cd .workspace && PYTEST_ADDOPTS="-k test_packaging" python -m colcon test --base-paths src \
	  --packages-select hfusion_ros --ctest-args --no-tests=error --return-code-on-test-failure \
	  || { python -m colcon test-result --verbose; false; }

test-fleet: setup
	$(RUN) pytest -m namespaces -s

bench: setup
	$(RUN) python benchmarks/speed.py $(if $(RECORDINGS),--recordings "$(RECORDINGS)")

paper: setup
	$(RUN) hfusion paper --out hfusion-paper --force

setup:
	@$(PYTHON) tools/setup_workspace.py

clean:
	rm -rf .workspace hfusion_ros/_loops.*.so

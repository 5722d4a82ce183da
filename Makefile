PYTHON ?= python3
BIN := .venv/bin

# A sourced ROS distribution is used as it is: the ROS wheels must never cover one.
ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
# Its message packages are compiled against its NumPy, so pip must keep that one.
PINS = numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')
else
ROS := [ros]
ROS_BUILD := ,ros-build
endif
LIGHT := .venv/demo-$(or $(ROS_DISTRO),wheels)
READY := .venv/ready-$(or $(ROS_DISTRO),wheels)

.PHONY: demo test test-slow test-oldest test-gazebo bench docs setup

demo: $(LIGHT)
	$(BIN)/mixprim demo

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal -m "not slow"

test-slow: $(READY)
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal -m slow

# The tests that need no ROS, on Humble's Python and libraries.
OLDEST := .venv-oldest
NEED_ROS := demo gazebo launch_files nodes stack

test-oldest: $(OLDEST)/ready
	PYTHONPATH=$(CURDIR) PYTHONNOUSERSITE=1 $(OLDEST)/bin/python -m pytest --numprocesses 2 \
		-m "not slow" $(NEED_ROS:%=--ignore test/%)

$(OLDEST)/ready: test/humble.yaml
	@command -v micromamba > /dev/null || { echo "This takes micromamba: see docs/tested.md."; exit 1; }
	rm -rf $(OLDEST)
	PYTHONPATH= PIP_COMPILE=false PIP_QUIET=1 micromamba create --yes --no-pyc --prefix $(CURDIR)/$(OLDEST) \
		--override-channels --channel conda-forge --file $<
	touch $@

# Each scene makes a network namespace, which takes root or a user namespace.
UNSHARE := $(if $(filter 0,$(shell id -u)),,unshare --map-root-user)

test-gazebo: $(READY)
	$(BIN)/python test/gazebo/rig/install.py
	$(UNSHARE) $(BIN)/python -m pytest --numprocesses 2 --dist worksteal test/gazebo/scenes

bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY)

docs: $(READY)
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build
	@echo "Open site/index.html"

setup: $(READY)

# Sourcing or leaving a distribution changes the marker's name, and starts .venv afresh.
$(LIGHT): setup.py
	@echo "Setting up .venv, which takes a minute or two the first time."
	test -e $@ || $(PYTHON) -m venv --clear $(VENV_FLAGS) .venv
	$(BIN)/python -m pip install --quiet --editable '.$(ROS)' $(PINS)
	touch $@

$(READY): $(LIGHT)
	@echo "Adding the other extras and the test tools."
	$(BIN)/python -m pip install --quiet --editable '.[arm,formats,docs,test,dev$(ROS_BUILD)]' $(PINS)
	touch $@

# Each target sets up what it needs. Only system-deps needs root.

PYTHON ?= python3
BIN := .venv/bin
ENV := .venv/installed
STUBS := .venv/stubs/installed
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
# Four workers suit two cores, since many tests wait for a process. Reordering would leave the longest to the end.
WORKERS := --numprocesses=4 --dist=loadscope --no-loadscope-reorder
# These take minutes, so they have a target of their own.
HEAP_TESTS := tests/firmware/ports/test_rp2_heap.py

SYSTEM_PACKAGES := chromium fonts-dejavu-core libmodbus-dev mbpoll tshark ser2net iproute2 util-linux mount procps git cmake make gcc g++ dpkg-dev debian-archive-keyring python3-venv \
	gcc-arm-none-eabi libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib \
	gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf \
	$(if $(shell command -v npm),,nodejs npm)

.PHONY: demo test test-bare test-images test-rp2350 test-circuitpython test-heap calibrate lint bench bench-host bench-page bench-profinet soak fuzz native foreign-names check-rv32 check-esp32 docs rp2040-image system-deps clean

# With nobody at a terminal to end it, it only tells its story.
demo: $(ENV)
	$(BIN)/mccsim demo $$(test -t 0 || echo --story)

# STRICT=1 turns a skip for want of a tool into a failure.
test: $(ENV)
	@$(BIN)/python -m mccsim.boards.emulator.image >/dev/null || echo "The emulated RP2040's tests need that image, or a UF2."
	$(BIN)/pytest $(WORKERS) --ignore=$(HEAP_TESTS) $(if $(STRICT),--no-skips) $(ARGS)

test-heap: $(ENV) $(if $(MCCSIM_RP2040_IMAGE),,rp2040-image)
	$(BIN)/pytest --numprocesses=2 --no-skips $(HEAP_TESTS)

test-bare: $(ENV)
	$(BIN)/python -m tools.bare_machine $(WORKERS)

test-images: $(ENV)
	$(BIN)/python -m benchmarks.images $(IMAGES)

test-rp2350: $(ENV)
	$(BIN)/pytest --no-skips tests/rp2350/on_the_chip.py

test-circuitpython: $(ENV)
	$(BIN)/pytest --no-skips tests/circuitpython/on_the_chip.py

calibrate: $(ENV)
	$(BIN)/python -m benchmarks.calibration $(or $(IMAGE),$(MCCSIM_RP2040_IMAGE))

lint: $(ENV) $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/python -m tools.foreign_names --check
	for project in typecheck/*.json; do $(BIN)/pyright --project $$project || exit; done

bench: $(ENV) $(if $(MCCSIM_RP2040_IMAGE),,rp2040-image)
	$(BIN)/python -m benchmarks $(POLLS); chip=$$?; $(BIN)/python -m benchmarks.host && exit $$chip

bench-host: $(ENV)
	$(BIN)/python -m benchmarks.host

bench-page: $(ENV) $(if $(MCCSIM_RP2040_IMAGE),,rp2040-image)
	$(BIN)/python -m benchmarks.page $(POLLS)

bench-profinet: $(ENV)
	$(BIN)/python -m benchmarks.profinet

soak: $(ENV) $(if $(MCCSIM_RP2040_IMAGE),,rp2040-image)
	$(BIN)/python -m benchmarks.soak $(REQUESTS)

fuzz: $(ENV)
	$(BIN)/pip install --quiet --disable-pip-version-check atheris
	$(BIN)/python -m tools.fuzz $(or $(FUZZ_SECONDS),60) $(TARGET)

native: $(ENV)
	$(BIN)/python -m tools.build_native

foreign-names: $(STUBS)
	$(BIN)/python -m tools.foreign_names

# Needs Debian's qemu-system-misc too.
check-rv32: $(ENV)
	$(BIN)/python -m tools.check_rv32

check-esp32: $(ENV)
	$(BIN)/python -m tools.check_esp32

docs: $(ENV)
	$(BIN)/python -m tools.reference_tables

rp2040-image: $(ENV)
	$(BIN)/python -m mccsim.boards.emulator.image

system-deps:
	$(SUDO) apt-get update
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends $(SYSTEM_PACKAGES)

clean:
	rm -rf .venv .fuzz .hypothesis .pytest_cache .ruff_cache

$(ENV): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

# The sets of stubs define the same modules, so each gets a folder of its own.
$(STUBS): $(ENV)
	for port in esp32 rp2 unix; do \
		$(BIN)/pip install --quiet --disable-pip-version-check --upgrade --target .venv/stubs/$$port \
			"micropython-$$port-stubs==1.29.0.post1" "micropython-stdlib-stubs==1.29.0.post2" || exit; \
	done
	$(BIN)/pip install --quiet --disable-pip-version-check --upgrade --target .venv/stubs/circuitpython \
		"circuitpython-stubs==10.3.1" "adafruit-circuitpython-typing==1.13.0" --no-deps
	touch $@

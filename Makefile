# Each target sets up what it needs in .venv, with only Python, make and a C compiler.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
C_FILES = $(shell find csrc tests tools -name '*.[ch]')
CORE := $(shell find csrc -type f -not -name '*.pyc') pyproject.toml setup.py

.NOTPARALLEL: # two installs into one environment would collide
.PHONY: demo test lint format clean

demo: $(VENV)/.installed
	$(BIN)/edge-dso demo

test: $(VENV)/.extra-test $(VENV)/.installed
	$(BIN)/pytest -n auto --dist loadfile $(TESTS)

lint: $(VENV)/.extra-test $(VENV)/.extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	@echo clang-format
	@$(BIN)/clang-format --dry-run --Werror $(C_FILES)

format: $(VENV)/.extra-lint
	$(BIN)/ruff format
	@echo clang-format
	@$(BIN)/clang-format -i $(C_FILES)

clean:
	rm -rf $(VENV) build dist *.egg-info edge_dso/_core*.so

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(CORE) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# Every install compiles the core, so several extras can come in one: .extra-test+lint.
$(VENV)/.extra-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$$(echo $* | tr + ,)]"
	touch $@ $(addprefix $(VENV)/.extra-,$(subst +, ,$*)) $(VENV)/.installed

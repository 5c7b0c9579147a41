# Formatting and static checks.
sources       = $(sort $(shell find $(FOLDERS) -name '$(1)'))
C_FILES       = $(call sources,*.[ch])
PYTHON_FILES  = $(call sources,*.py)
TIDY_TARGETS := $(addprefix tidy/,$(call sources,*.c))
# Other projects' headers are system headers, whose findings are not ours.
TIDY_FLAGS    = $(LANGUAGE_FLAGS) -Isrc -Itest $(patsubst -I%,-isystem %,$(PETSC_CFLAGS) $(LIBXML2_CFLAGS) $(ZLIB_CFLAGS) $(MUPARSER_CFLAGS) $(filter -I%,$(MPI_FLAGS)))

.PHONY: lint format lint-format lint-shell lint-python $(TIDY_TARGETS)

lint: ## install what is missing, and run clang-format, clang-tidy, shellcheck, flake8 and mypy
	conf/packages.sh build lint
	+$(REMAKE) --keep-going --output-sync lint-format lint-shell lint-python $(TIDY_TARGETS)
	@echo 'Lint found nothing.'

format: ## reformat the C files in place
	clang-format -i $(C_FILES)

lint-format:
	clang-format --dry-run -Werror $(C_FILES)

lint-shell:
	shellcheck .ci/run $(call sources,*.sh)

lint-python:
	$(PYTHON) -m flake8 $(PYTHON_FILES)
	$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy $(filter-out test/%,$(PYTHON_FILES))

# One file at a time: make tidy/src/sys/fault.c
$(TIDY_TARGETS): tidy/%:
	clang-tidy --quiet $* -- $(TIDY_FLAGS) -fno-caret-diagnostics

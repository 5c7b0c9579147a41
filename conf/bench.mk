# The benchmarks; docs/performance.md shows the results.
.PHONY: bench run-bench lint-bench

$(BUILD)/bench/bench: $(call objects,$(wildcard test/bench/*.c) src/cli/expression.c) $(LIBRARY)
	$(call announce,LD)
	$(LINK) $(filter %.o,$^) $(CLIENT_LIBS) $(MUPARSER_LIBS) -o $@

$(BUILD)/bench/rankclock.so: $(call objects,$(wildcard test/rankclock/*.c))
	$(call announce,LD)
	$(LINK) -shared $^ -lm -o $@

bench: ## install what is missing, build, and time the preconditioner and its rivals (BENCH=--help for options)
	conf/packages.sh build bench
	+$(REMAKE) run-bench

run-bench: $(BUILD)/bench/bench $(BUILD)/bench/rankclock.so $(PROGRAM)
	OPENBLAS_NUM_THREADS=1 $(PYTHON) -B test/bench/main.py --build $(BUILD) --mpiexec '$(MPIEXEC)' $(BENCH)

lint-python: lint-bench
lint-bench:
	$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy test/bench

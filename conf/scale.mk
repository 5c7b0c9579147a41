# Counts of traffic and memory on many ranks; docs/cluster.md draws the conclusions.
.PHONY: scale run-scale lint-scale

$(BUILD)/scale/count: $(call objects,$(wildcard test/scale/*.c)) $(LIBRARY)
	$(call announce,LD)
	$(LINK) $(filter %.o,$^) $(CLIENT_LIBS) -o $@

scale: ## install what is missing, build, and count messages, bytes and memory on 4, 16 and 64 ranks (SCALE=--help for options)
	conf/packages.sh build
	+$(REMAKE) run-scale

run-scale: $(BUILD)/scale/count
	OPENBLAS_NUM_THREADS=1 $(PYTHON) -B test/scale/main.py --program $< --mpiexec '$(MPIEXEC)' $(SCALE)

check: $(BUILD)/scale/count

lint-python: lint-scale
lint-scale:
	$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy test/scale

# The numerical tests of the paper; docs/reproduction.md shows the results.
.PHONY: study study-quick run-study lint-study

study: ## install what is missing, build, and rerun the paper's tests into the build folder (STUDY=--help for options)
	conf/packages.sh build study
	+$(REMAKE) run-study

study-quick: ## the same on small meshes
	+$(MAKE) study STUDY='--quick $(STUDY)'

run-study: all
	$(PYTHON) -B test/study/main.py --program $(BUILD)/bin/bpxthb --output $(BUILD)/study $(STUDY)

lint-python: lint-study
lint-study:
	$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy test/study

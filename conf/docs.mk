# The function reference, which Doxygen makes from the header and the manual entries.
.PHONY: docs run-doxygen

docs: ## install what is missing, and write the function reference to docs/index.html in the build folder
	conf/packages.sh docs
	+$(REMAKE) run-doxygen

run-doxygen:
	rm -rf $(BUILD)/docs && mkdir -p $(BUILD)
	BUILD='$(BUILD)' PYTHON='$(PYTHON)' VERSION=$(VERSION) doxygen conf/Doxyfile
	@echo 'Open $(BUILD)/docs/index.html in a browser.'

# The tests, and the same tests on other builds. conf/runtests.py says what a test is given.
TEST_FOLDERS  := $(patsubst src/%,test/%,$(wildcard src/*)) test/project
# The tests that a name or a pattern selects: by their own name, by folder/name, or by their folder.
tests_named    = $(filter $(addsuffix /%,$(TEST_FOLDERS)),$(wildcard $(foreach path,*/$(1) $(1) $(1)/*,$(addprefix test/$(path),.c .sh .py))))
TEST_FILES    := $(sort $(foreach name,$(or $(TESTS),*),$(call tests_named,$(name))))
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(filter %.c,$(TEST_FILES)))
TEST_OPTIONS  ?= -malloc_dump
TIMEOUT       ?= 300

.PHONY: test check test-int64 test-debug sanitize

$(BUILD)/obj/test/%.o: SOURCE_FLAGS = $(INTERNAL_FLAGS) -Itest
# With -rdynamic the library finds the stand-in for PetIGA.
$(BUILD)/test/%: $(BUILD)/obj/test/%.o $(OBJECTS)
	$(call announce,LD)
	$(LINK) -rdynamic $^ $(LIBS) -o $@

test: ## install what is missing, build, and run the tests (TESTS='name folder ...' selects some)
	conf/packages.sh build test
	+$(REMAKE) check

check: all $(TEST_PROGRAMS) ## the same without installing anything
	$(foreach name,$(TESTS),$(if $(call tests_named,$(name)),,$(error There is no test '$(name)' in test/)))
	ROOT='$(CURDIR)' BUILD='$(abspath $(BUILD))' MPIEXEC='$(MPIEXEC)' CC='$(CC)' CXX='$(CXX)' PETSC_PREFIX='$(PETSC_PREFIX)' PYTHON='$(PYTHON)' \
	  PYTHONPATH='$(CURDIR)/test:$(abspath $(BUILD))/python:$(PETSC_PREFIX)/lib/python3/dist-packages:$(PETSC_PREFIX)/lib'$${PYTHONPATH:+:$$PYTHONPATH} PETSC_OPTIONS='$(TEST_OPTIONS)' \
	  $(PYTHON) conf/runtests.py --jobs $(JOBS) --timeout $(TIMEOUT) $(TEST_FILES)

# Debian's other builds of PETSc lie beside the default one, which they do not displace.
test-int64: ## the tests on Debian's PETSc with 64-bit indices
	conf/packages.sh build test 64-bit
	+$(REMAKE) check BUILD=$(BUILD)/int64 PETSC_DIR=$$(realpath /usr/lib/petscdir/petsc64-real) PETSC_ARCH=

# The debug build has no petsc4py, but the same soname as the default build, whose petsc4py then loads it.
test-debug: ## the tests on Debian's debug build of PETSc
	conf/packages.sh build test debug
	+real=$$(realpath /usr/lib/petscdir/petsc-real); PYTHONPATH=$$real/lib/python3/dist-packages LD_LIBRARY_PATH=$$real-debug/lib \
	  $(REMAKE) check BUILD=$(BUILD)/debug PETSC_DIR=$$real-debug PETSC_ARCH= CFLAGS='-O1 -g' TIMEOUT=1200

# PETSc's tracing and coalescing of allocations would hide overruns from ASan. MPI leaks, so leaks are left to `make test`.
# Programs that were built without ASan may load the library.
sanitize: export ASAN_OPTIONS  = detect_leaks=0:verify_asan_link_order=0
sanitize: export UBSAN_OPTIONS = print_stacktrace=1
sanitize: ## the tests under AddressSanitizer and UndefinedBehaviorSanitizer
	conf/packages.sh build test
	+$(REMAKE) check BUILD=$(BUILD)/sanitize CFLAGS='-O1 -g -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all' \
	  TEST_OPTIONS='-malloc_debug 0 -malloc_coalesce 0 -no_signal_handler' TIMEOUT=1200

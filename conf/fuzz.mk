# libFuzzer on the readers of spline files, starting from the files that their tests write.
FUZZERS      ?= $(basename $(notdir $(wildcard test/fuzz/*.c)))
FUZZ_SECONDS ?= 300
FUZZ         := $(BUILD)/fuzz
FUZZ_SEEDERS := $(patsubst %.c,$(BUILD)/%,$(wildcard test/reader/read-*.c))
FUZZ_SOURCES := src/space/basis.c $(wildcard $(patsubst %,src/%/*.c,sys sparse spline mesh geometry reader))
FUZZ_COMPILE  = clang $(LANGUAGE_FLAGS) $(INTERNAL_FLAGS) $(PETSC_CFLAGS) $(filter -I%,$(MPI_FLAGS)) -O1 -g \
  -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all

.PHONY: fuzz run-fuzzers

fuzz: ## install clang, and fuzz each file parser for five minutes (FUZZERS, FUZZ_SECONDS)
	conf/packages.sh build fuzz
	+$(REMAKE) run-fuzzers

$(FUZZ)/obj/%.o: %.c $(BUILD)/flags
	$(call announce,CC)
	$(FUZZ_COMPILE) -MMD -MP -c $< -o $@

$(FUZZ)/bin/%: $(FUZZ)/obj/test/fuzz/%.o $(patsubst %.c,$(FUZZ)/obj/%.o,$(FUZZ_SOURCES))
	$(call announce,LD)
	$(FUZZ_COMPILE) $^ $(LIBS) $(filter -L% -l%,$(MPI_FLAGS)) -o $@

$(FUZZ)/seeds/%: $(BUILD)/test/reader/%
	rm -rf $@ && mkdir -p $@
	cd $@ && ROOT='$(CURDIR)' $(MPIEXEC) -n 1 $(abspath $<)

# One at a time. An input that fails is saved in $(FUZZ), and the fuzzer replays it when given its name.
run-fuzzers: $(addprefix $(FUZZ)/bin/,$(FUZZERS)) $(addprefix $(FUZZ)/seeds/,$(notdir $(FUZZ_SEEDERS)))
	for name in $(FUZZERS); do \
	  echo "Fuzzing $$name for $(FUZZ_SECONDS) s" && mkdir -p $(FUZZ)/corpus/$$name && \
	  nice $(FUZZ)/bin/$$name -max_total_time=$(FUZZ_SECONDS) -max_len=4096 -timeout=60 -verbosity=0 -print_final_stats=1 \
	    -artifact_prefix=$(FUZZ)/$$name- $(FUZZ)/corpus/$$name $(FUZZ)/seeds || exit; \
	done

-include $(wildcard $(FUZZ)/obj/*/*/*.d)

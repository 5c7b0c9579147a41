# `make help` lists the targets; docs/installing.md describes the variables.
# Only the command line changes BUILD. In the environment it means other things, as under conda.
BUILD  := build
CFLAGS ?= -O3 -g
JOBS   ?= $(shell nproc)

MAKEFLAGS += --no-builtin-rules --no-print-directory $(if $(filter 1,$(V)),,--silent)
include conf/dependencies

version  = $(shell sed -n 's/^.define *BPXTHB_VERSION_$(1) *//p' include/bpxthb.h)
MAJOR   := $(call version,MAJOR)
MINOR   := $(call version,MINOR)
VERSION := $(MAJOR).$(MINOR).$(call version,PATCH)
SONAME  := libbpxthb.so.$(MAJOR)

FOLDERS   := $(wildcard .ci conf docs include python src test tutorials)
objects    = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
OBJECTS   := $(call objects,$(filter-out src/cli/%,$(wildcard src/*/*.c)))
CLI       := $(call objects,$(wildcard src/cli/*.c))
LIBRARY   := $(BUILD)/lib/libbpxthb.so
PROGRAM   := $(if $(filter 0,$(MUPARSER)),,$(BUILD)/bin/bpxthb)
TUTORIALS := $(patsubst %.c,$(BUILD)/%,$(wildcard tutorials/*.c))

# PETSC_USE_VISIBILITY_C makes PETSC_EXTERN export a symbol even if PETSc was configured --with-visibility=0.
LANGUAGE_FLAGS := -std=gnu11 -Wall -Wextra -Wno-unused-parameter -Iinclude -DPETSC_USE_VISIBILITY_C=1
CODE_FLAGS     := -fPIC -fvisibility=hidden -fno-math-errno -ffp-contract=fast
INTERNAL_FLAGS := -Isrc $(LIBXML2_CFLAGS) $(ZLIB_CFLAGS)
COMPILE        := $(CC) $(LANGUAGE_FLAGS) $(CODE_FLAGS) $(PETSC_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(if $(filter 1,$(WERROR)),-Werror)
LINK           := $(CC) $(CFLAGS) $(LDFLAGS)
LIBS           := $(PETSC_LIBS) $(LIBXML2_LIBS) $(ZLIB_LIBS) $(ICONV_LIBS) -lm
# For programs that see the public interface only. They find the library both here and once installed.
CLIENT_LIBS    := -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/../lib' -lbpxthb $(PETSC_LIBS) -lm

# A recipe's first line: announces the target and makes its folder.
announce = @$(if $(filter 1,$(V)),,printf '  %-4s %s\n' $(1) $@;) mkdir -p $(@D)
# Makes targets after packages were installed, which only a new make can see: +$(REMAKE) TARGET
REMAKE = $(MAKE) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

.PHONY: all demo run-demo clean help FORCE
.DELETE_ON_ERROR:
.SECONDARY:

all: $(LIBRARY) $(PROGRAM) $(TUTORIALS) ## build the library, the program and the tutorials

# Rewritten only when the flags or PETSc change, which rebuilds everything.
$(BUILD)/flags: export CONFIGURATION = $(COMPILE) $(INTERNAL_FLAGS) $(MUPARSER_CFLAGS) $(LINK) $(LIBS) $(MUPARSER_LIBS) $(PETSC_CHECKSUM)
$(BUILD)/flags: FORCE
	$(if $(strip $(MISSING)),$(error $(MISSING_MESSAGE)))
	@mkdir -p $(@D)
	@echo "$$CONFIGURATION" | cmp -s - $@ || echo "$$CONFIGURATION" >$@

$(BUILD)/obj/%.o: SOURCE_FLAGS = $(INTERNAL_FLAGS)
$(BUILD)/obj/src/cli/%.o: SOURCE_FLAGS = $(MUPARSER_CFLAGS)
$(BUILD)/obj/tutorials/%.o: SOURCE_FLAGS =
$(BUILD)/obj/%.o: %.c $(BUILD)/flags
	$(call announce,CC)
	$(COMPILE) $(SOURCE_FLAGS) -MMD -MP -c $< -o $@

$(LIBRARY).$(VERSION): $(OBJECTS) conf/exports.map
	$(call announce,LD)
	$(LINK) -shared -Wl,-soname,$(SONAME) -Wl,--version-script,conf/exports.map $(OBJECTS) $(LIBS) -o $@

$(LIBRARY): $(LIBRARY).$(VERSION)
	ln -sf $(<F) $(@D)/$(SONAME)
	ln -sf $(SONAME) $@

$(BUILD)/bin/bpxthb: $(CLI) $(LIBRARY)
	$(call announce,LD)
	$(LINK) $(CLI) $(CLIENT_LIBS) $(MUPARSER_LIBS) $(ICONV_LIBS) -o $@

# This one gets the library at run time, as an application that was never recompiled does.
$(BUILD)/tutorials/exported: CLIENT_LIBS = $(PETSC_LIBS) -lm
$(BUILD)/tutorials/%: $(BUILD)/obj/tutorials/%.o $(LIBRARY)
	$(call announce,LD)
	$(LINK) $< $(CLIENT_LIBS) -o $@

demo: ## install what is missing, build, and solve on an annulus with 2 ranks
	conf/packages.sh build
	+$(REMAKE) run-demo

run-demo: DEMO = $(MPIEXEC) -n 2 $(PROGRAM) -dm_thb_geometry tutorials/geometry/annulus.txt -mesh corner -levels 8
run-demo: all
	@echo '$(DEMO)'
	@$(DEMO)

clean: ## remove the build folder
	$(if $(filter build build/%,$(BUILD))$(wildcard $(BUILD)/flags),,$(error $(BUILD) is not a build folder, so it stays))
	$(if $(wildcard $(BUILD)/makefile),$(error $(BUILD) holds sources, so it stays))
	rm -rf '$(BUILD)'

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-12s %s\n", $$1, $$2 }' makefile $(sort $(wildcard conf/*.mk))

include $(sort $(wildcard conf/*.mk))
-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d)

BUILD    ?= build
CFLAGS   ?= -O3 -g
FLAGS    := -std=gnu11 -Wall -Wextra -Wno-unused-parameter -fPIC -fvisibility=hidden -fno-math-errno -Iinclude -Isrc $(shell pkg-config --cflags PETSc hdf5-openmpi libxml-2.0)
LIBS     := $(shell pkg-config --libs PETSc hdf5-openmpi libxml-2.0) -lm
OBJECTS  := $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out src/cli/%,$(wildcard src/*/*.c)))
CLI      := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard src/cli/*.c))

all: $(BUILD)/lib/libbpxthb.so $(if $(CLI),$(BUILD)/bin/bpxthb)

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@mpicc $(FLAGS) $(CFLAGS) -MMD -c $< -o $@

$(BUILD)/lib/libbpxthb.so: $(OBJECTS)
	@mkdir -p $(@D)
	@mpicc -shared $^ $(LIBS) -o $@

$(BUILD)/bin/bpxthb: $(CLI) $(BUILD)/lib/libbpxthb.so
	@mkdir -p $(@D)
	@mpicc $(CLI) -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/../lib' -lbpxthb $(LIBS) -o $@

$(BUILD)/test/%: $(BUILD)/obj/test/%.o $(OBJECTS)
	@mkdir -p $(@D)
	@mpicc $^ $(LIBS) -o $@

.SECONDARY:
-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d)

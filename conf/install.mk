# The Python module, installing, and the source archive.
PREFIX    ?= /usr/local
PYTHONDIR ?= $(PREFIX)/lib/python3/dist-packages

DESTINATION := $(DESTDIR)$(abspath $(PREFIX))
MODULE      := $(DESTDIR)$(abspath $(PYTHONDIR))/bpxthb
SOURCES_PY  := $(wildcard python/bpxthb/*.py) python/bpxthb/py.typed
ARCHIVE     := $(BUILD)/bpxthb-$(VERSION).tar.gz
# What the compiler wrapper adds, so that a plain C compiler can build a client too.
MPI_FLAGS    = $(shell $(CC) -show 2>/dev/null)

# PETSc's flags are copied, since `Requires: PETSc` could find another PETSc than the one the library was built on.
define PKG_CONFIG_FILE
prefix=$(abspath $(PREFIX))
includedir=$${prefix}/include
libdir=$${prefix}/lib
geometrydir=$${prefix}/share/bpxthb/geometry
pythondir=$(abspath $(PYTHONDIR))
ccompiler=$(CC)
cxxcompiler=$(CXX)

Name: bpxthb
Description: BPX preconditioner for (truncated) hierarchical B-splines in PETSc
Version: $(VERSION)
Cflags: -I$${includedir} $(PETSC_CFLAGS) $(filter -I%,$(MPI_FLAGS))
Libs: -L$${libdir} -Wl,-rpath,$${libdir} -lbpxthb $(PETSC_LIBS) $(filter -L% -l% -Wl%,$(MPI_FLAGS)) -lm
endef

.PHONY: module versions install uninstall dist

# The module has beside it a link to the library, and a file that leads to the petsc4py of its PETSc. conf/pipbackend.py packs that for pip.
MODULE_CONFIGURATION := $(BUILD)/python/bpxthb/configuration.json
all: module
module: $(LIBRARY) $(MODULE_CONFIGURATION)
$(MODULE_CONFIGURATION): $(SOURCES_PY) include/bpxthb.h $(BUILD)/flags
	rm -rf $(@D)
	install -D -m 644 -t $(@D) $(SOURCES_PY)
	ln -s ../../lib/$(SONAME) $(@D)/libbpxthb.so
	echo '{"version": "$(VERSION)", "petsc": "$(PETSC_PREFIX)"}' >$@

versions: $(BUILD)/flags
	@echo $(VERSION) $(firstword $(PETSC_CHECKSUM))

install: export CONTENTS = $(PKG_CONFIG_FILE)
install: module $(PROGRAM) ## install under PREFIX (/usr/local), staged in DESTDIR if that is set
	install -D -m 644 -t '$(DESTINATION)/include' include/bpxthb.h
	install -D -m 644 -t '$(DESTINATION)/share/bpxthb/geometry' tutorials/geometry/*
	install -D -m 644 -t '$(DESTINATION)/share/bpxthb/tutorials' $(wildcard tutorials/*.*)
	install -D -m 755 -t '$(DESTINATION)/lib' $(LIBRARY).$(VERSION)
	cp -P $(LIBRARY) $(BUILD)/lib/$(SONAME) '$(DESTINATION)/lib'
	echo "$$CONTENTS" | install -D -m 644 /dev/stdin '$(DESTINATION)/lib/pkgconfig/bpxthb.pc'
	install -D -m 644 -t '$(MODULE)' $(SOURCES_PY) $(MODULE_CONFIGURATION)
	ln -sfr '$(DESTINATION)/lib/$(SONAME)' '$(MODULE)/libbpxthb.so'
	$(if $(PROGRAM),install -D -m 755 -t '$(DESTINATION)/bin' $(PROGRAM))
	@echo 'Installed bpxthb $(VERSION) in $(DESTINATION)'

uninstall: ## remove what install put under PREFIX
	rm -f $(foreach file,bin/bpxthb include/bpxthb.h lib/pkgconfig/bpxthb.pc lib/libbpxthb.so lib/$(SONAME) lib/libbpxthb.so.$(VERSION),'$(DESTINATION)/$(file)')
	rm -rf '$(DESTINATION)/share/bpxthb' '$(MODULE)'

dist: ## pack the sources into the build folder
	@mkdir -p $(BUILD)
	tar -czf $(ARCHIVE) --sort=name --owner=0 --group=0 --exclude=__pycache__ --transform='s,^,bpxthb-$(VERSION)/,S' \
	  $(FOLDERS) $(wildcard makefile pyproject.toml *.md LICENSE* CITATION* .clang-format .clang-tidy .flake8 .mypy.ini .gitignore)
	@echo $(ARCHIVE)

VERSION := 0.2.0

PREFIX ?= /usr/local
CLANG ?= clang
BPFTOOL ?= $(firstword $(shell command -v bpftool) /usr/sbin/bpftool)
PYTHON ?= /usr/bin/python3
CFLAGS ?= -O2 -g
B := build

PACKAGES := libbpf libnl-3.0 libnl-genl-3.0 jansson expat smartcols yaml-0.1 libutf8proc
WARNINGS := -Wall -Wextra -Wno-unused-parameter -Wshadow -Wmissing-prototypes -Wstrict-prototypes
# Expanded late, because the packages may be installed on the way.
BASE_FLAGS = -std=gnu11 -D_GNU_SOURCE -DSWERVE_VERSION='"$(VERSION)"' -Iinclude -isystem $(B) \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES))) $(WARNINGS)
LIBS = $(shell pkg-config --libs $(PACKAGES)) -lcsv -lev -lm -pthread
BPF_FLAGS = -target bpf -mcpu=v3 -O2 -g -idirafter /usr/include/$(shell $(CC) -print-multiarch) \
	-ffile-prefix-map=$(CURDIR)=. -Wall -Wextra -Wno-unused-parameter -Wshadow
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

SOURCES := $(wildcard userspace/*/*.c)
LIBRARY := $(filter-out userspace/cli/%,$(SOURCES))
OBJECTS := $(SOURCES:%.c=$(B)/release/%.o)
SKELETON := $(B)/swerve.skel.h

ifeq ($(filter -j%,$(MAKEFLAGS)),)
MAKEFLAGS += -j$(shell nproc)
endif
Q := $(if $(V),,@)

.PHONY: all demo clean build-packages
.DELETE_ON_ERROR:
.SECONDARY:

all: $(B)/swerve

build-packages:
	$(Q).ci/packages build

$(B)/swerve: $(OBJECTS)
	@echo "  LD    $@"
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(B)/release/%.o: %.c Makefile | build-packages $(SKELETON)
	@echo "  CC    $<"
	@mkdir -p $(@D)
	$(Q)$(CC) $(BASE_FLAGS) $(TEST_FLAGS) $(CPPFLAGS) $(CFLAGS) -MD -MP -c -o $@ $<

$(B)/bpf/%.o: bpf/%.c $(wildcard bpf/*.h) include/maps.h include/hellos.h include/obstacles.h include/trie_layout.h Makefile | build-packages
	@echo "  BPF   $<"
	@mkdir -p $(@D)
	$(Q)$(CLANG) $(BPF_FLAGS) -c -o $@ $<

$(B)/swerve.bpf.o: $(B)/bpf/xdp.bpf.o $(B)/bpf/tc.bpf.o $(B)/bpf/inspect.bpf.o
	$(Q)$(BPFTOOL) gen object $@ $^

$(B)/bpf/xdp_direct.bpf.o: bpf/xdp.bpf.c
$(B)/swerve_direct.bpf.o: $(B)/bpf/xdp_direct.bpf.o $(B)/bpf/tc.bpf.o $(B)/bpf/inspect.bpf.o
	$(Q)$(BPFTOOL) gen object $@ $^

$(B)/swerve_direct.skel.h: $(B)/swerve_direct.bpf.o
	$(Q)$(BPFTOOL) gen skeleton $< name swerve_direct_bpf > $@

$(B)/swerve.skel.h: $(B)/swerve.bpf.o $(B)/swerve_direct.skel.h
	$(Q)$(BPFTOOL) gen skeleton $< name swerve_bpf > $@
	$(Q)echo "#define BPF_COMPILER \"clang $$($(CLANG) -dumpversion)\"" >> $@

$(B)/release/userspace/audit/html.o $(B)/sanitized/userspace/audit/html.o: $(wildcard userspace/audit/page/*)

demo: $(B)/swerve
	$(B)/swerve demo

clean:
	rm -rf $(B)

-include tests/tests.mk debian/install.mk
-include $(shell find $(B) -type f -name '*.d' 2>/dev/null)

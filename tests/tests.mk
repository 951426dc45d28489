# Tests, linters and benchmarks. Included by the top Makefile.

# These are the topology fuzzer, each started from the files of its own format.
FORMAT_FUZZERS := csv graphml gml containerlab
FUZZERS := topology $(FORMAT_FUZZERS) settings igp saved request exits
FUZZ_RUNS ?= 20000
FUZZ_SECONDS ?= 120
HISTORIES ?= 10000
SOAK_HISTORIES ?= 1000000
PYTEST := $(PYTHON) -B -m pytest -q -rs -p no:cacheprovider

C_TESTS := $(patsubst %.c,$(B)/%,$(wildcard tests/unit/*_test.c tests/sim/*_test.c tests/datapath/*_test.c))
C_HELPERS := $(filter-out %_test.c,$(wildcard tests/unit/*.c tests/sim/*.c tests/datapath/*.c))
# These compile the BPF programs as plain C, which read headers at any alignment.
SHIMMED := $(addprefix tests/sim/,machine.c tc_program.c xdp_program.c)
SHIM_FLAGS := -Itests/sim/shim -Wno-unknown-pragmas -Wno-attributes -Wno-missing-prototypes \
	-fno-strict-aliasing -fno-sanitize=alignment
C_FILES := $(SOURCES) $(wildcard tests/*/*.c)
C_FILES := $(filter-out %.bpf.c $(SHIMMED),$(C_FILES))

.PHONY: test test-c test-histories test-cli test-network test-fuzz test-packages vm-packages test-vm fuzz soak bench picture lint typecheck

test-packages: build-packages
	$(Q).ci/packages test

# One after the other: the network tests want the cores to themselves.
test: test-packages
	$(Q)$(MAKE) --no-print-directory all $(C_TESTS) $(FUZZERS:%=$(B)/fuzz/%)
	$(Q)$(MAKE) --no-print-directory --output-sync test-c test-fuzz
	$(Q)$(MAKE) --no-print-directory test-histories
	$(Q)$(MAKE) --no-print-directory test-cli
	$(Q)$(MAKE) --no-print-directory test-network

test-c: $(C_TESTS:%=%.run)

$(C_TESTS:%=%.run): %.run: %
	$(Q)$<

# So many histories need the optimiser, and every core.
test-histories: $(B)/quick/out_of_step_test
	$(Q)tests/sim/spread $(HISTORIES) $<

test-cli: all
	$(PYTEST) tests/cli -n 2 --dist loadfile

# The routing daemons mostly wait for their timers, so their three groups run beside two others.
# Those that need a quiet machine come last, when CI's linters are done.
test-network: all
	$(PYTEST) tests/network -m 'xdist_group or not alone' -n 5 --dist loadgroup
	$(PYTEST) tests/network -m 'alone and not xdist_group'

$(B)/sanitized/%.o: %.c Makefile | build-packages $(SKELETON)
	@echo "  SAN   $<"
	@mkdir -p $(@D)
	$(Q)$(CC) $(BASE_FLAGS) $(SANITIZE) $(TEST_FLAGS) -MD -MP -c -o $@ $<

# Tests name the first fields of a structure by position.
$(B)/sanitized/tests/%.o $(B)/release/tests/%.o: TEST_FLAGS := -Wno-missing-field-initializers
$(SHIMMED:%.c=$(B)/sanitized/%.o) $(SHIMMED:%.c=$(B)/release/%.o): TEST_FLAGS += $(SHIM_FLAGS)

$(B)/sanitized/library.a: $(patsubst %.c,$(B)/sanitized/%.o,$(LIBRARY) $(C_HELPERS))
	$(Q)rm -f $@ && $(AR) qcs $@ $^

$(B)/tests/unit/memory_test: TEST_LINK := -Wl,--wrap=calloc,--wrap=reallocarray
$(B)/tests/unit/exit_feed_test: TEST_LINK := -Wl,--wrap=now_ns
$(B)/tests/%_test: $(B)/sanitized/tests/%_test.o $(B)/sanitized/library.a
	@mkdir -p $(@D)
	$(Q)$(CC) $(SANITIZE) $(TEST_LINK) -o $@ $^ $(LIBS) -lcmocka

$(B)/quick/library.a: $(patsubst %.c,$(B)/release/%.o,$(LIBRARY) $(C_HELPERS))
	@mkdir -p $(@D)
	$(Q)rm -f $@ && $(AR) qcs $@ $^

$(B)/quick/%: $(B)/release/tests/sim/%.o $(B)/quick/library.a
	$(Q)$(CC) $(CFLAGS) -o $@ $^ $(LIBS) -lcmocka

# SWERVE=build/sanitized/swerve runs the Python tests under the sanitizers too.
$(B)/sanitized/swerve: $(SOURCES:%.c=$(B)/sanitized/%.o)
	$(Q)$(CC) $(SANITIZE) -o $@ $^ $(LIBS)

FUZZED := $(wildcard $(addprefix userspace/,util/*.c topology/*.c plan/*.c source/*.c)) tests/unit/canned.c \
	$(addprefix userspace/,daemon/settings.c control/protocol.c) \
	$(addprefix userspace/kernel/,interfaces.c netlink.c journal.c tcx.c knobs.c links.c)

$(B)/fuzzed/%.o: %.c Makefile | build-packages
	@echo "  FUZZ  $<"
	@mkdir -p $(@D)
	$(Q)$(CLANG) $(BASE_FLAGS) -w $(SANITIZE) -fsanitize=fuzzer-no-link -MD -MP -c -o $@ $<

$(B)/fuzz/%: $(B)/fuzzed/tests/fuzz/%.o $(FUZZED:%.c=$(B)/fuzzed/%.o)
	@mkdir -p $(@D)
	$(Q)$(CLANG) $(SANITIZE) -fsanitize=fuzzer -o $@ $^ $(LIBS)

$(FORMAT_FUZZERS:%=$(B)/fuzz/%): $(B)/fuzz/topology
	$(Q)ln -f $< $@

test-fuzz: $(FUZZERS:%=$(B)/fuzz/%)
	$(Q)tests/fuzz/run "-seed=1 -runs=$(FUZZ_RUNS)" $(filter-out $(FORMAT_FUZZERS:%=$(B)/fuzz/%),$^)
	$(Q)tests/fuzz/run "-seed=1 -runs=$$(($(FUZZ_RUNS) / 4))" $(FORMAT_FUZZERS:%=$(B)/fuzz/%)

fuzz: test-packages $(FUZZERS:%=$(B)/fuzz/%) $(B)/tests/datapath/hostile_test
	$(Q)tests/fuzz/run -max_total_time=$(FUZZ_SECONDS) $(FUZZERS:%=$(B)/fuzz/%)
	FRAMES=1000000 $(B)/tests/datapath/hostile_test

soak: test-packages all $(B)/quick/out_of_step_test
	$(PYTEST) -s tests/soak/test_soak.py
	$(PYTEST) -s tests/soak/test_soak_igp.py -n 3
	$(PYTEST) tests/soak/test_full_table.py
	$(Q)tests/sim/spread $(SOAK_HISTORIES) $(B)/quick/out_of_step_test

# The programs as each compiler builds them. One object embeds them, and is linked in place of the
# library's. There are no sanitizers here, since emulation is slow enough.
CLANGS := clang-14 clang-16 clang-19
DATAPATH_TESTS := $(basename $(notdir $(wildcard tests/datapath/*_test.c)))
EMBEDDER := release/userspace/dataplane/datapath.o

$(B)/vm/%/$(EMBEDDER): $(B)/$(EMBEDDER) $(SKELETON) | vm-packages
	$(Q)$(MAKE) --no-print-directory B=$(B)/vm/$* CLANG='$* -Werror' $@
	$(Q)touch $@

$(B)/vm/%/swerve: $(B)/vm/%/$(EMBEDDER) $(filter-out $(B)/$(EMBEDDER),$(OBJECTS)) \
		$(DATAPATH_TESTS:%=$(B)/release/tests/datapath/%.o) $(B)/quick/library.a
	$(Q)$(foreach test,$(DATAPATH_TESTS),$(CC) -o $(@D)/$(test) $(B)/release/tests/datapath/$(test).o \
		$< $(B)/quick/library.a $(LIBS) -lcmocka &&) true
	$(Q)$(CC) -o $@ $< $(filter $(OBJECTS),$^) $(LIBS)

$(B)/vm/root.img: tests/vm/image | vm-packages
	tests/vm/image $(@D)

vm-packages: test-packages
	$(Q).ci/packages deb vm

test-vm: all deb $(B)/vm/root.img $(CLANGS:%=$(B)/vm/%/swerve)
	$(Q)$(foreach clang,$(CLANGS),$(PYTHON) .ci/stack $(clang) $(BPF_FLAGS) &&) true
	$(PYTEST) -s tests/vm/test_vm.py -k '$(VM_TESTS)'

$(B)/bench/%: $(B)/release/tests/bench/%.o $(patsubst %.c,$(B)/release/%.o,$(LIBRARY) tests/datapath/rig.c tests/datapath/frames.c tests/bench/common.c tests/bench/traffic.c)
	@mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) -o $@ $^ $(LIBS)

$(B)/bench/baselines.bpf.o: tests/bench/baselines.bpf.c tests/bench/frame_sets.h
	@mkdir -p $(@D)
	$(Q)$(CLANG) $(BPF_FLAGS) -c -o $@ $<

# BENCH="failover forwarding" runs only those parts.
bench: test-packages all $(addprefix $(B)/bench/,changes compute forwarding prefixes stall baselines.bpf.o)
	$(PYTHON) -B tests/bench/bench.py $(BENCH)

picture: test-packages all
	$(Q).ci/packages picture
	$(PYTHON) -B tests/picture.py

typecheck: | $(SKELETON)
	$(Q)echo $(SOURCES) | xargs -n 16 -P $$(nproc) $(CC) $(BASE_FLAGS) -Werror -fsyntax-only
	$(Q)$(CLANG) $(BPF_FLAGS) -Werror -fsyntax-only bpf/*.c

# The analyser's search is bounded, to keep CI short.
lint: $(OBJECTS)
	$(Q).ci/packages test lint
	$(Q)$(PYTHON) .ci/layers $(OBJECTS)
	$(Q)$(PYTHON) .ci/stack $(CLANG) $(BPF_FLAGS)
	clang-format --dry-run -Werror $$(find bpf include userspace tests -name '*.[ch]')
	$(Q)echo $(C_FILES) | xargs -n 1 -P $$(nproc) sh -c 'clang-tidy --quiet "$$@" -- $(subst ','\'',$(BASE_FLAGS)) -w \
		-Xclang -analyzer-config -Xclang max-nodes=50000 2>/dev/null' clang-tidy
	$(Q)clang-tidy --quiet bpf/*.c tests/bench/*.bpf.c --checks=-performance-no-int-to-ptr -- $(BPF_FLAGS) 2>/dev/null
	$(Q)clang-tidy --quiet $(SHIMMED) --checks=-performance-no-int-to-ptr,-bugprone-suspicious-include \
		--header-filter=tests/ -- $(BASE_FLAGS) $(SHIM_FLAGS) -w 2>/dev/null
	shellcheck $$(grep -lIE '^(#!/bin/(ba)?sh|# shellcheck shell)' -r .ci debian tests)
	$(PYTHON) -m flake8 --max-line-length 100 tests .ci/layers .ci/stack

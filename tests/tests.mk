# Tests, linters and benchmarks. Included by the top Makefile.

SANITIZED := $(LIBRARY:%.c=$(B)/sanitized/%.o)
UNIT_TESTS := $(patsubst %.c,$(B)/%,$(filter-out %/support.c,$(wildcard tests/unit/*.c)))

$(B)/sanitized/%.o: %.c Makefile | build-packages $(SKELETON)
	@echo "  SAN   $<"
	@mkdir -p $(@D)
	$(Q)$(CC) $(BASE_FLAGS) $(SANITIZE) -MD -MP -c -o $@ $<

$(B)/sanitized/libswerve.a: $(SANITIZED)
	$(Q)rm -f $@ && $(AR) qcs $@ $^

$(B)/tests/unit/%: $(B)/sanitized/tests/unit/%.o $(B)/sanitized/tests/unit/support.o $(B)/sanitized/libswerve.a
	@mkdir -p $(@D)
	$(Q)$(CC) $(SANITIZE) -o $@ $^ $(LIBS) -lcmocka

unit-tests: $(UNIT_TESTS)

# make install, uninstall and deb. Included by the top Makefile.

SBINDIR ?= $(PREFIX)/sbin
MANDIR ?= $(PREFIX)/share/man
UNITDIR ?= $(PREFIX)/lib/systemd/system
COMPLETION := $(PREFIX)/share/bash-completion/completions/swerve
SETTINGS := /etc/swerve/swerve.conf
PAGES := $(patsubst docs/man/%.scd,%,$(wildcard docs/man/*.scd))
page_path = $(MANDIR)/man$(subst .,,$(suffix $1))/$1

.PHONY: install uninstall deb

$(B)/man/%: docs/man/%.scd | build-packages
	@mkdir -p $(@D)
	$(Q)scdoc < $< > $@

# Settings that are there already stay as they are.
install: all $(PAGES:%=$(B)/man/%)
	install -D $(B)/swerve "$(DESTDIR)$(SBINDIR)/swerve"
	$(foreach page,$(PAGES),install -Dm644 $(B)/man/$(page) "$(DESTDIR)$(call page_path,$(page))" &&) true
	install -Dm644 debian/completion.bash "$(DESTDIR)$(COMPLETION)"
	sed 's|/usr/sbin/|$(SBINDIR)/|' debian/swerve.service > $(B)/swerve.service
	install -Dm644 $(B)/swerve.service "$(DESTDIR)$(UNITDIR)/swerve.service"
	test -e "$(DESTDIR)$(SETTINGS)" || install -Dm644 docs/swerve.conf "$(DESTDIR)$(SETTINGS)"

# And so do settings that have been edited.
uninstall:
	rm -f $(foreach file,$(SBINDIR)/swerve $(COMPLETION) $(UNITDIR)/swerve.service \
		$(foreach page,$(PAGES),$(call page_path,$(page))),"$(DESTDIR)$(file)")
	if cmp -s docs/swerve.conf "$(DESTDIR)$(SETTINGS)"; then rm "$(DESTDIR)$(SETTINGS)"; fi
	rmdir "$(DESTDIR)$(dir $(SETTINGS))" 2>/dev/null || true

# In a copy, since dpkg-buildpackage cleans the tree and writes beside it.
deb: build-packages
	$(Q).ci/packages deb
	rm -rf $(B)/deb && mkdir -p $(B)/deb/swerve
	cp -r Makefile README.md LICENSE .ci bpf debian docs include userspace $(B)/deb/swerve
	cd $(B)/deb/swerve && MAKEFLAGS= dpkg-buildpackage --build=binary --no-sign
	cp $(B)/deb/swerve_*.deb $(B)/
	@ls $(B)/swerve_*.deb

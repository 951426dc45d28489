# make install, uninstall and deb. Included by the top Makefile.

SBINDIR ?= $(PREFIX)/sbin
MANDIR ?= $(PREFIX)/share/man
UNITDIR ?= $(PREFIX)/lib/systemd/system
NETWORKDIR ?= $(PREFIX)/lib/systemd/network
LIBEXECDIR ?= $(PREFIX)/libexec
# NetworkManager reads nothing under /usr/local.
NMDIR ?= $(if $(filter /usr,$(PREFIX)),/usr/lib,/etc)/NetworkManager/conf.d
COMPLETION := $(PREFIX)/share/bash-completion/completions/swerve
SETTINGS := /etc/swerve/swerve.conf
PAGES := $(patsubst docs/man/%.scd,%,$(wildcard docs/man/*.scd))
page_path = $(MANDIR)/man$(subst .,,$(suffix $1))/$1

HELPER := $(LIBEXECDIR)/swerve/service
UNITS := swerve.service swerve-cleanup.service
# Each is a file of debian/managers, and where it goes.
DROP_INS := pair.link:$(NETWORKDIR)/00-swerve.link \
	pair.network:$(NETWORKDIR)/00-swerve.network \
	networkd.conf:$(PREFIX)/lib/systemd/networkd.conf.d/swerve.conf \
	NetworkManager.conf:$(NMDIR)/swerve.conf
drop_in_source = debian/managers/$(firstword $(subst :, ,$1))
drop_in_path = $(lastword $(subst :, ,$1))
# usage: $(call install_with_paths,MODE,SOURCE,PATH)
install_with_paths = sed 's|/usr/sbin/|$(SBINDIR)/|g; s|/usr/libexec/|$(LIBEXECDIR)/|g' $2 | \
	install -Dm$1 /dev/stdin "$(DESTDIR)$3"

.PHONY: install uninstall deb

$(B)/man/%: docs/man/%.scd | build-packages
	@mkdir -p $(@D)
	$(Q)scdoc < $< > $@

# Settings that are there already stay as they are.
install: all $(PAGES:%=$(B)/man/%)
	install -D $(B)/swerve "$(DESTDIR)$(SBINDIR)/swerve"
	$(foreach page,$(PAGES),install -Dm644 $(B)/man/$(page) "$(DESTDIR)$(call page_path,$(page))" &&) true
	install -Dm644 debian/completion.bash "$(DESTDIR)$(COMPLETION)"
	$(call install_with_paths,755,debian/service.sh,$(HELPER))
	$(foreach unit,$(UNITS),$(call install_with_paths,644,debian/$(unit),$(UNITDIR)/$(unit)) &&) true
	$(foreach one,$(DROP_INS),install -Dm644 $(call drop_in_source,$(one)) \
		"$(DESTDIR)$(call drop_in_path,$(one))" &&) true
	test -e "$(DESTDIR)$(SETTINGS)" || install -Dm644 docs/swerve.conf "$(DESTDIR)$(SETTINGS)"

# And so do settings that have been edited.
uninstall:
ifeq ($(DESTDIR),)
	if [ -d /run/systemd/system ] && [ -e "$(UNITDIR)/swerve.service" ]; then \
		systemctl disable --now swerve.service; fi
	if [ -x "$(HELPER)" ]; then "$(HELPER)" remove-all; fi
endif
	rm -f $(foreach file,$(SBINDIR)/swerve $(COMPLETION) $(HELPER) $(UNITS:%=$(UNITDIR)/%) \
		$(foreach one,$(DROP_INS),$(call drop_in_path,$(one))) \
		$(foreach page,$(PAGES),$(call page_path,$(page))),"$(DESTDIR)$(file)")
	if cmp -s docs/swerve.conf "$(DESTDIR)$(SETTINGS)"; then rm "$(DESTDIR)$(SETTINGS)"; fi
	rmdir "$(DESTDIR)$(dir $(SETTINGS))" "$(DESTDIR)$(dir $(HELPER))" 2>/dev/null || true

# In a copy, since dpkg-buildpackage cleans the tree and writes beside it.
deb: build-packages
	$(Q).ci/packages deb
	rm -rf $(B)/deb && mkdir -p $(B)/deb/swerve
	cp -r Makefile README.md LICENSE .ci bpf debian docs include userspace $(B)/deb/swerve
	cd $(B)/deb/swerve && MAKEFLAGS= dpkg-buildpackage --build=binary --no-sign
	cp $(B)/deb/swerve_*.deb $(B)/
	@ls $(B)/swerve_*.deb

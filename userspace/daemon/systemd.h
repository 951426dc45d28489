/* SPDX-License-Identifier: BSD-2-Clause */
/* systemd's notification protocol. */
#pragma once

/* Does nothing unless systemd has started the daemon. */
void notify_systemd(const char *state);

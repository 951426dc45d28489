/* SPDX-License-Identifier: BSD-2-Clause */
/* What the parts of the doctor share. */
#pragma once

#include <stdarg.h>

#include "control/doctor.h"
#include "report.h"

struct exam {
	const struct host_facts *facts;
	json_t *findings;
	uint32_t least_mtu, greatest_mtu;
	obstacle_list obstacles;
	struct rpf_links links; /* those that swerve uses, or would */
};

/* Without @fix, all is well. */
PRINTF(5, 6)
static inline void find(struct exam *exam, const char *check, bool fatal, const char *fix,
			const char *format, ...)
{
	char finding[sizeof(struct error) + 100];
	va_list args;

	va_start(args, format);
	vsnprintf(finding, sizeof(finding), format, args);
	va_end(args);
	json_array_append_new(exam->findings, json_pack("{ss ss so ss*}", "check", check, "status",
							!fix  ? "ok" :
							fatal ? "fail" :
								"warn",
							"finding", json_text(finding), "fix", fix));
}

static inline enum mode mode_of(const struct host_facts *facts)
{
	int mode =
		find_word(json_text_at(facts->running, "mode"), mode_names, ARRAY_SIZE(mode_names));

	return mode < 0 ? facts->settings->mode : (enum mode)mode;
}

/* With no topology and no XDP, the host's forwarding and its filters are not our concern. */
static inline bool is_server(const struct host_facts *facts)
{
	return facts->running ? !strcmp(json_text_at(facts->running, "source"), "kernel") :
				facts->settings->source.kind == SOURCE_KERNEL;
}

/* doctor_kernel.c */
void check_kernel(struct exam *exam);

/* doctor_ports.c */
/* How soon a cut is seen on each physical port of the link. */
void check_ports(struct exam *exam, const struct interface *link);

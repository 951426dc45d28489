// SPDX-License-Identifier: BSD-2-Clause
/*
 * Whether another GADAG root would do better. RFC 7811, 9.1 expects a central one to give shorter
 * repairs. Often it does not, and most repairs take no tree at all, so the audit is run again with
 * it.
 */
#include "audit.h"

#define LEAST_GAIN 0.01 /* in mean stretch, to be worth a change on every router */

int audit_tally(const struct topology *topo, struct plan_options options, progress_fn *progress,
		struct tally *tally, uint32_t *central, struct error *err)
{
	struct network network = {};
	struct audit audit;
	struct plan plan;
	int result;

	options.only = NONE;
	options.every_table = true;
	if (plan_make(&plan, topo, options, err))
		return -1;
	result = network_make(&network, &plan, progress, err) ||
		 audit_run(&audit, &network, progress, err);
	if (!result) {
		*tally = audit.total;
		*central = audit.central_router;
		audit_free(&audit);
	}
	network_free(&network);
	plan_free(&plan);
	return result ? -1 : 0;
}

bool tally_is_better(const struct tally *tally, const struct tally *than)
{
	bool protects_more = false;

	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++) {
		if (tally->coverage[kind].protected < than->coverage[kind].protected)
			return false;
		protects_more |= tally->coverage[kind].protected > than->coverage[kind].protected;
	}
	if (tally->loops > than->loops || tally->full_size.protected < than->full_size.protected ||
	    audit_stretch(tally) > audit_stretch(than) ||
	    audit_full_size_stretch(tally) > audit_full_size_stretch(than))
		return false;
	if (audit_worst_stretch(tally) > audit_worst_stretch(than) ||
	    tally->worst_full_size_stretch > than->worst_full_size_stretch ||
	    tally->longest.hops > than->longest.hops)
		return false;
	return protects_more ||
	       audit_full_size_stretch(tally) <= audit_full_size_stretch(than) * (1 - LEAST_GAIN);
}

/* Whether enough repairs take a tree to repay a second audit. Full-size packets may take more. */
static bool uses_trees(const struct tally *tally)
{
	double on_trees = (double)(tally->by_kind[KIND_BLUE] + tally->by_kind[KIND_RED]);

	return on_trees > LEAST_GAIN * (double)tally->coverage[FAILED_LINK].protectable ||
	       audit_full_size_stretch(tally) * (1 - LEAST_GAIN) >= audit_stretch(tally);
}

int audit_try_root(struct audit *audit, const struct plan *plan, progress_fn *progress,
		   struct error *err)
{
	struct plan_options options = plan->options;
	uint32_t central = audit->central_router;

	if (central == NONE || !uses_trees(&audit->total) ||
	    plan->islands.at[plan->nodes[central].island].root == central)
		return 0;
	options.root = central;
	if (audit_tally(plan->topo, options, progress, &audit->with_better_root, &central, err))
		return -1;
	if (tally_is_better(&audit->with_better_root, &audit->total))
		audit->better_root = central;
	return 0;
}

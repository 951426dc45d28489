// SPDX-License-Identifier: BSD-2-Clause
/* What the doctor says of hardware and kernels that no lab has. */
#include "control/doctor.h"
#include "dataplane/refusal.h"
#include "json.h"
#include "support.h"

static struct settings settings;
static struct host_facts facts;
static struct port_facts port;

static void examine_link(const struct host_facts *all, const struct interface *link,
			 struct link_facts *found)
{
	*found = (struct link_facts){ .native_xdp = port.native_xdp };
}

static void examine_port(const struct interface *link, struct port_facts *found)
{
	*found = port;
}

static void examine_firewall(enum firewall firewall, const struct rpf_links *links,
			     struct rpf_checks *found)
{
	memset(found, 0, sizeof(*found));
}

static void add_link(const char *name, const char *kind, uint32_t master, uint32_t lower)
{
	struct interface link = { facts.host.links.count + 1,
				  lower,
				  OWN_NAMESPACE,
				  master,
				  1500,
				  .carrier = true,
				  .ethernet = true };

	FORMAT(link.name, "%s", name);
	FORMAT(link.kind, "%s", kind);
	assert_true(vec_add(&facts.host.links, link));
}

static int set_up(void **state)
{
	settings_default(&settings);
	facts = (struct host_facts){ &settings,
				     "6.1.0",
				     .loads = true,
				     .reads_carrier = true,
				     .examine_link = examine_link,
				     .examine_port = examine_port,
				     .examine_firewall = examine_firewall };
	port = (struct port_facts){ "igb", true };
	add_link("eth0", "", 0, 0);
	return 0;
}

static int tear_down(void **state)
{
	interfaces_free(&facts.host);
	json_decref(facts.running);
	return 0;
}

/* One finding of that check has that status and those words. Returns how many the check has. */
static uint32_t expect(const char *check, const char *status, const char *words)
{
	json_t *findings = doctor_judge(&facts), *finding;
	uint32_t count = 0, matches = 0;
	size_t i;

	json_array_foreach(findings, i, finding) {
		if (strcmp(json_text_at(finding, "check"), check) != 0)
			continue;
		count++;
		matches += !strcmp(json_text_at(finding, "status"), status) &&
			   strstr(json_text_at(finding, "finding"), words);
	}
	if (matches != 1)
		fail_msg("no %s with '%s' in %s\n", status, words,
			 json_dumps(findings, JSON_INDENT(1)));
	json_decref(findings);
	return count;
}

static void the_driver_and_the_medium_decide_on_bfd(void **state)
{
	static const struct {
		struct port_facts port;
		const char *status, *words;
	} cases[] = {
		{ { "ixgbe", true, { MEDIUM_FIBRE, 10000 } },
		  "ok",
		  "eth0 (ixgbe, fibre, 10000 Mbit/s): the driver reports a cut at once; BFD is off" },
		{ { "ixgbe", true, { MEDIUM_TWISTED_PAIR, 10000 } },
		  "warn",
		  "750 ms to notice it; BFD is advised; attaching XDP resets the port" },
		{ { "igb", true }, "warn", "ticks late, and twisted pair" },
		{ { "igb", true, { MEDIUM_FIBRE, 1000 } }, "ok", "ticks late; BFD is off" },
		{ { "igb", true, { MEDIUM_TWISTED_PAIR, 100 } }, "ok", "ticks late; BFD is off" },
		{ { "mlx5_core", true, { MEDIUM_DIRECT_ATTACH } }, "ok", "query to the firmware" },
		{ { "sfc", true }, "ok", "attaching XDP does not reset" },
		{ { "vmxnet3", false, { MEDIUM_TWISTED_PAIR, 10000 } },
		  "warn",
		  "(vmxnet3): the driver reports a cut at once, but not a cut beyond the hypervisor" },
		{ { "hv_netvsc", true }, "warn", "seconds late" },
		{ { "veth", true, { MEDIUM_TWISTED_PAIR, 10000 } }, "ok", "(veth)" },
		{ { "novel", true }, "warn", "not known; BFD is advised; attaching XDP may reset" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		port = cases[i].port;
		expect("detection", cases[i].status, cases[i].words);
	}
	settings.bfd.interval_ms = 10;
	expect("detection", "ok", "BFD is advised, and on");
}

static void a_running_server_is_judged_by_its_sessions(void **state)
{
	static const char *const cases[][3] = {
		{ "[]", "warn", "BFD is advised;" },
		{ "[{\"state\": \"down\"}]", "warn", "has no session" },
		{ "[{\"state\": \"down\"}, {\"state\": \"up\"}]", "ok", "advised, and on" },
	};

	settings.source.kind = SOURCE_KERNEL;
	expect("detection", "warn", "eth0 (igb)");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		json_t *link = json_pack("{ss ss so}", "interface", "eth0", "state", "up", "bfd",
					 json_loads(cases[i][0], 0, NULL));

		json_decref(facts.running);
		facts.running = json_pack("{ss s[Oo]}", "source", "kernel", "links", link, link);
		assert_int_equal(expect("detection", cases[i][1], cases[i][2]), 1);
	}
}

static void a_stack_is_judged_by_its_physical_ports(void **state)
{
	facts.host.links.at[0].master = 3;
	add_link("eth1", "", 3, 0);
	add_link("bond0", "bond", 0, 0);
	add_link("vlan7", "vlan", 5, 3);
	add_link("br0", "bridge", 0, 0);
	add_link("br1", "bridge", 0, 0);
	expect("detection", "warn", "eth1 under bond0 (igb)");
	expect("detection", "warn", "eth0 under br0 (igb)");
	assert_int_equal(expect("detection", "warn", "br1 (bridge): it has no physical port"), 5);
	expect("xdp", "ok", "br0: tc");
}

static void without_native_xdp_a_port_has_tc(void **state)
{
	port = (struct port_facts){ "tg3" };
	expect("xdp", "warn", "eth0: tc, as its driver has no native XDP");
	settings.xdp = XDP_GENERIC;
	expect("xdp", "ok", "eth0: generic");
}

static void trials_decide_on_the_kernel(void **state)
{
	facts.kernel = "5.14.0-503.el9";
	expect("kernel", "ok", "5.14");
	FORMAT(facts.trial.failures[FEATURE_TBF].text, "no tbf");
	assert_int_equal(expect("features", "warn", "no tbf; with BFD"), 1);
	FORMAT(facts.trial.failures[FEATURE_TC].text, "no clsact");
	expect("features", "fail", "no clsact");
	facts.loads = facts.reads_carrier = false;
	expect("kernel", "fail", "5.14");
	facts.kernel = "6.12.0";
	expect("kernel", "ok", "6.12");
}

static void the_verifiers_verdict_is_quoted(void **state)
{
	struct error reason;

	refusal_quote("func#0 @0\n0: R1=ctx() R10=fp0\n; first();\n0: (b7) r0 = 0\n"
		      "from 4 to 9: R0=0\n; all[index]++;\n9: (79) r1 = *(u64 *)(r0 +0)\n"
		      "invalid access to map value, value_size=8 off=16 size=8\n"
		      "R0 max value is outside of the allowed memory range\n"
		      "processed 9 insns (limit 1000000)\n-- END PROG LOAD LOG --\nlibbpf: more\n",
		      &reason);
	assert_string_equal(
		reason.text,
		"invalid access to map value, value_size=8 off=16 size=8; "
		"R0 max value is outside of the allowed memory range, at 'all[index]++;'");
	refusal_quote("a\nb\nc\nd", &reason);
	assert_string_equal(reason.text, "b; c; d");
	refusal_quote("; x();\n0: (95) exit\nprocessed 1 insns", &reason);
	assert_string_equal(reason.text, "");
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
	const struct CMUnitTest tests[] = {
		TEST(the_driver_and_the_medium_decide_on_bfd),
		TEST(a_running_server_is_judged_by_its_sessions),
		TEST(a_stack_is_judged_by_its_physical_ports),
		TEST(without_native_xdp_a_port_has_tc),
		TEST(trials_decide_on_the_kernel),
		TEST(the_verifiers_verdict_is_quoted),
	};

	return cmocka_run_group_tests_name("doctor", tests, NULL, NULL) != 0;
}

/* SPDX-License-Identifier: BSD-2-Clause */
/* In the simulator the kernel's structures are just as the programs declare them. */
#pragma once

#define bpf_core_field_offset(type, field) offsetof(type, field)
#define bpf_core_field_exists(field) true
#define BPF_CORE_READ(pointer, field) ((pointer)->field)
#define BPF_CORE_READ_BITFIELD_PROBED BPF_CORE_READ
#define bpf_core_type_size(type) sizeof(type)

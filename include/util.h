/* SPDX-License-Identifier: BSD-2-Clause */
/* Errors, messages, numbers and time: what every folder needs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define PRINTF(text, first) __attribute__((format(printf, text, first)))

/* The index of nothing. */
#define NONE UINT32_MAX

#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL
/* The time of a timer that is not set. */
#define NEVER UINT64_MAX

/* A function that takes one of these returns a negative number and leaves the reason in it. */
struct error {
	char text[768];
};

PRINTF(3, 4) void error_set(struct error *err, int code, const char *format, ...);
PRINTF(2, 3) void error_prefix(struct error *err, const char *format, ...);

/* Macros, so that compilers and analysers see that the value is -1. */
#define fail(err, ...) (error_set(err, 0, __VA_ARGS__), -1)
#define fail_errno(err, code, ...) (error_set(err, code, __VA_ARGS__), -1)
#define fail_within(err, ...) (error_prefix(err, __VA_ARGS__), -1)
#define fail_memory(err) fail(err, "out of memory")

/* One line on stderr. Control characters, which could drive a terminal, become '?'. */
PRINTF(1, 2) void say(const char *format, ...);
#define warn(...) say("warning: " __VA_ARGS__)

/* Decimal digits, or hexadecimal after "0x", and nothing else. */
bool parse_number(const char *text, uint32_t min, uint32_t max, uint32_t *value);

/* The index of @word in @words, whatever its case, or -1. Entries may be NULL. */
int find_word(const char *word, const char *const *words, size_t count);

/* Always terminates @to. Returns false if the text was cut. */
PRINTF(3, 4) bool format_text(char *to, size_t size, const char *format, ...);
#define FORMAT(to, ...) format_text(to, sizeof(to), __VA_ARGS__)

uint64_t now_ns(void);

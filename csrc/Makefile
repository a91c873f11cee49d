# The one description of the core's build, for pip, the sanitisers and cross compilers alike:
#
#   make -C csrc [CC=aarch64-linux-gnu-gcc] [SANITIZE=address,undefined] [BUILD=DIR] [tests]
#
# gives BUILD/libedge_dso.a; `tests` gives a program in BUILD/tests for each tests/core/test_*.c.

BUILD ?= ../build/core
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)
TARGET := $(shell $(CC) -dumpmachine)

ifneq ($(filter x86_64-% i686-%,$(TARGET)),)
SIMD := -msse4.1
else ifneq ($(filter arm%hf,$(TARGET)),)
SIMD := -march=armv7-a -mfpu=neon-vfpv4
endif

# On ARM, GCC's first scheduling pass spills many of the kernels' vectors to the stack.
SIMD += $(if $(findstring clang,$(shell $(CC) --version)),,-fno-schedule-insns)

FLAGS := -std=c11 -D_POSIX_C_SOURCE=200809L -O3 -fno-math-errno -fopenmp-simd -fPIC -fno-semantic-interposition -pthread \
	-Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wvla $(if $(WERROR),-Werror) -I. -Iinclude -MMD -MP $(SIMD) \
	$(if $(SANITIZE),-g -fsanitize=$(SANITIZE) -fno-sanitize-recover=all) $(CFLAGS)

# Each *_kernels.c is compiled twice: for the CPU's vectors, and for the scalar back end.
SOURCES := $(wildcard *.c */*.c)
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o) \
	$(patsubst %.c,$(BUILD)/%.scalar.o,$(filter %_kernels.c,$(SOURCES)))

# One object with only the edso_ names left global, so that no other can clash with a user's.
$(BUILD)/libedge_dso.a: $(OBJECTS)
	$(CC) -r -nostdlib $^ -o $(BUILD)/linked.o
	$(OBJCOPY) --wildcard --keep-global-symbol='edso_*' $(BUILD)/linked.o
	$(AR) rcs $@ $(BUILD)/linked.o

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(FLAGS) -c $< -o $@

# Optimised and instrumented, the loops over lanes would take minutes to compile.
$(BUILD)/%.scalar.o: %.c
	@mkdir -p $(@D)
	$(CC) $(FLAGS) -DSIMD_SCALAR $(if $(SANITIZE),-O0,-O2) -fno-tree-vectorize -c $< -o $@

TESTS := $(patsubst ../tests/core/%.c,$(BUILD)/tests/%,$(wildcard ../tests/core/test_*.c))
TOOLS := $(BUILD)/tests/replay

.PHONY: tests
tests: $(BUILD)/libedge_dso.a $(TESTS) $(TOOLS)

$(BUILD)/tests/%: ../tests/core/%.c $(OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $< $(OBJECTS) $(LDFLAGS) -lm -o $@

-include $(OBJECTS:.o=.d) $(TESTS:=.d) $(TOOLS:=.d)

/* Preloaded, it makes a process see the computer sleep, as Linux shows it: in no time at all by
 * the monotonic clock, the boot clock moves on by the seconds in the file $VIRTUAL_HUB_SLEPT.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static int (*real_clock)(clockid_t, struct timespec *);
static const volatile int64_t *slept_s;

__attribute__((constructor)) static void load(void) {
    real_clock = dlsym(RTLD_NEXT, "clock_gettime");
    int fd = open(getenv("VIRTUAL_HUB_SLEPT"), O_RDONLY);
    slept_s = mmap(NULL, sizeof *slept_s, PROT_READ, MAP_SHARED, fd, 0);
    close(fd);
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    if (!real_clock) load();
    int error = real_clock(clock, time);
    if (clock == CLOCK_BOOTTIME) time->tv_sec += *slept_s;
    return error;
}

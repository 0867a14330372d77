/* Loaded ahead of the C library, it imitates a file system with no locks. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>

#define WITHOUT_LOCKS(name)                                                      \
    int name(int file, int command, ...) {                                       \
        va_list rest;                                                            \
        va_start(rest, command);                                                 \
        void *argument = va_arg(rest, void *);                                   \
        va_end(rest);                                                            \
        if (command == F_SETLK || command == F_SETLKW || command == F_GETLK) {   \
            errno = atoi(getenv("LOCK_ERRNO"));                                  \
            return -1;                                                           \
        }                                                                        \
        int (*real)(int, int, ...) = dlsym(RTLD_NEXT, #name);                    \
        return real(file, command, argument);                                    \
    }

WITHOUT_LOCKS(fcntl)
WITHOUT_LOCKS(fcntl64)

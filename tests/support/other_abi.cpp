// Makes the installed SoapySDR 0.8 look like another version. What is not defined here comes from it.

#include <cstddef>
#include <dlfcn.h>

extern "C" const char *SoapySDR_getABIVersion() { return ABI; }

#ifdef OLD
// In 0.7 the stream comes back through an argument.
extern "C" int SoapySDRDevice_setupStream(void *device, void **stream, int direction, const char *format,
                                          const size_t *channels, size_t count, const void *arguments) {
    using Setup = void *(*)(void *, int, const char *, const size_t *, size_t, const void *);
    const auto setup = reinterpret_cast<Setup>(dlsym(RTLD_NEXT, "SoapySDRDevice_setupStream"));
    *stream = setup(device, direction, format, channels, count, arguments);
    return *stream ? 0 : -1;
}
#endif

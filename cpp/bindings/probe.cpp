// Tells which instruction sets this processor and its operating system can run.
// It is a module of its own, because loading a faster one on an older processor can crash.
#include <pybind11/pybind11.h>

namespace {

bool supports([[maybe_unused]] const std::string& level) {
#if defined(__x86_64__) && defined(__GNUC__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (level == "avx2") return avx2;
  if (level == "avx512") {
    return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl");
  }
#endif
  return level == "baseline";
}

}  // namespace

PYBIND11_MODULE(_probe, module) { module.def("supports", &supports); }

// Which instruction sets can run here, and the build of the inner loop for one of them.
#include "bindings.hpp"
#include "rhobar/numeric/dense.hpp"

namespace rhobar::bindings {
namespace {

// Ask before loading a level's module, which can crash an older processor.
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

Level from_capsule(const py::object& capsule) {
  const auto* level = static_cast<Level*>(PyCapsule_GetPointer(capsule.ptr(), Level::kCapsuleName));
  if (!level) throw py::error_already_set();
  *level->dense_kernels = dense_kernels = {level->multiply, factorisations()};
  return *level;
}

}  // namespace

void bind_levels(py::module_& module) {
  module.def("supports", &supports);
  py::class_<PriorTraits>(module, "PriorTraits").def_readonly("name", &PriorTraits::name);
  using Kind = const FaultKind&;
  py::class_<FaultKind>(module, "FaultKind")
      .def_readonly("name", &FaultKind::name)
      .def_readonly("typical", &FaultKind::typical)
      .def_readonly("largest", &FaultKind::largest)
      .def_readonly("scales_rate", &FaultKind::scales_rate)
      .def("needs_singles", [](Kind kind) { return kind.needs == FaultKind::Needs::kSingles; })
      .def("needs_steady_source",
           [](Kind kind) { return kind.needs == FaultKind::Needs::kSteadySource; })
      .def("is_of_one_count", [](Kind kind) { return kind.reach == FaultKind::Reach::kOneCount; });
  py::class_<Level>(module, "Level")
      .def("fault_kinds", [](const Level& level) { return level.fault_kinds(); })
      .def(py::init(&from_capsule))
      .def("priors", [](const Level& level) { return level.priors(); });
}

}  // namespace rhobar::bindings
